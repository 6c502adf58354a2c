"""Lose each hub's compute and each link in turn."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphflow.clearing import Cleared, clear
from graphflow.clearing.elements import labelled
from graphflow.face import Face
from graphflow.io import write_csv, write_files
from graphflow.io.answers import write_ranking
from graphflow.network import Assembly, Network
from graphflow.network.tables import is_relay
from graphflow.pricing.settlement import total_cost
from graphflow.problem import pose
from graphflow.solving import WarmStart
from graphflow.studies.journal import Journal
from graphflow.studies.points import Row, cleared, figures, plain_market
from graphflow.studies.running import Runner
from graphflow.studies.sweeping import Study

FILE, LAYERS = "outages.csv", "outages.gpkg"
FIGURES = ["feasible", "cost_per_hour", "unserved_tok_s"]
NOISE = 1e-10  # of the whole market's cost or demand


def outages(
    market: Face[Assembly],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Lose each hub's compute and each link in turn, and return a row for each, the worst first.

    A hub without compute still asks and relays. A two-way link is lost in both directions.

    Parameters
    ----------
    market : Market
        The market, not yet cleared.
    out, workers, scheduler
        As for `sweep`. The table is saved as `outages.csv`, and mapped in `outages.gpkg`.

    Returns
    -------
    pandas.DataFrame
        `kind`, `name`, `feasible`, `cost_per_hour`, `extra_cost_per_hour`, `unserved_tok_s`
        and `label`.

    Raises
    ------
    InfeasibleError
        If the market does not clear even with nothing lost.

    Examples
    --------
    >>> import graphflow as gf
    >>> gf.outages(gf.load("us5", scale=10))["kind"].value_counts().to_dict()
    {'link': 7, 'hub': 5}
    """
    return run_outages(plain_market(market), out, workers, scheduler).table


def run_outages(
    market: Assembly, out: str | os.PathLike[str] | None, workers: int, scheduler: str | None
) -> Study:
    folder = None if out is None else Path(out)
    journal = Journal(folder, "outages", [FILE, LAYERS], [market])
    with Runner(market, journal, workers, scheduler) as runner:
        whole = clear(pose(market.network, market.settings))
        table = _elements(whole)
        # Without what carries nothing, the optimum is still feasible, and so still the optimum.
        used = table[table["used"]]
        losses = used[["kind", "row", "reverse"]].to_numpy().tolist()
        rows = runner.map(_clear_without, losses, "Losing each hub and link")

    unchanged = figures(whole)
    solved = pd.DataFrame(rows, used.index, FIGURES)
    for name in FIGURES:
        table[name] = unchanged[name]
        table.loc[used.index, name] = solved[name].astype(table[name].dtype)
    table = labelled(_ranked(table, whole), market.network)
    writers = {
        FILE: partial(write_csv, table),
        LAYERS: partial(write_ranking, "outages", table, market.network),
    }
    files = write_files(folder, writers, kind="outages", inputs=journal.inputs) if folder else []
    journal.discard()
    return Study(table, files)


def _elements(whole: Cleared) -> pd.DataFrame:
    """What can be lost: its `row` in the network, its `reverse` if any, and whether it is used."""
    network, solution = whole.network, whole.solution
    row = np.arange(len(network.hub_ids))
    working = whole.priced[0].by_hub(solution.output.sum(axis=0)) > 0
    hubs = {"kind": "hub", "name": network.hub_ids, "row": row, "reverse": row, "used": working}
    elements = [pd.DataFrame(hubs)[~is_relay(network.hubs)]]
    if whole.problem.settings.model != "dispatch":
        ends = _directions(network)
        ends["used"] = solution.flow[:, ends.to_numpy()].any(axis=(0, 2))
        elements.append(ends.assign(kind="link", name=network.link_ids[ends["row"]]))
    return pd.concat(elements, ignore_index=True).astype({"kind": "str", "name": "str"})


def _directions(network: Network) -> pd.DataFrame:
    """Pair each link with one that runs the other way and has the same figures, or with itself."""
    source, target = network.source, network.target
    alike = network.links.filter(regex="^(km|latency_ms|gbps|tariff|overhead|route_cost_.*)$")
    alike = alike.assign(low=np.minimum(source, target), high=np.maximum(source, target))
    sort = alike.groupby(list(alike), dropna=False, sort=False).ngroup()
    parallel = sort.groupby([sort, source < target]).cumcount()
    rows = pd.Series(np.arange(len(source))).groupby([sort, parallel], sort=False)
    return rows.agg(row="min", reverse="max").reset_index(drop=True)


def _clear_without(market: Assembly, batch: list[Any]) -> Iterator[Row]:
    warm, settings = WarmStart(), market.settings
    for kind, row, reverse in batch:
        if kind == "hub":
            network = _without_compute(market.network, row, list(settings.workloads))
        else:
            network = _without_links(market.network, [row, reverse])
        yield figures(cleared(pose(network, settings), warm))


def _without_compute(network: Network, row: int, workloads: list[str]) -> Network:
    hubs, fleets = network.hubs.copy(), network.fleets
    hubs.loc[row, hubs.columns.intersection(["power_mw", *(f"cap_{w}" for w in workloads)])] = 0
    if fleets is not None:
        fleets = fleets.assign(power_mw=fleets["power_mw"] * (fleets["hub"] != hubs["id"][row]))
    return replace(network, hubs=hubs, fleets=fleets)


def _without_links(network: Network, rows: list[int]) -> Network:
    gbps = network.links["gbps"].to_numpy(copy=True)
    gbps[rows] = 0
    return replace(network, links=network.links.assign(gbps=gbps))


def _ranked(table: pd.DataFrame, whole: Cleared) -> pd.DataFrame:
    """Failures first, then by unserved demand and by extra cost. Rounding noise breaks no tie."""
    extra = table["cost_per_hour"] - total_cost(whole)
    table["extra_cost_per_hour"] = extra.mask(extra <= NOISE * abs(total_cost(whole)), 0.0)
    worst = (
        table["feasible"],
        -_steps(table["unserved_tok_s"], whole.summary["demand_tok_s"]),
        -_steps(table["extra_cost_per_hour"], total_cost(whole)),
    )
    columns = ["kind", "name", *FIGURES[:2], "extra_cost_per_hour", FIGURES[2]]
    return table[columns].take(np.lexsort(worst[::-1])).reset_index(drop=True)


def _steps(values: pd.Series, size: float) -> pd.Series:
    return (values / (NOISE * abs(size) or 1)).round()
