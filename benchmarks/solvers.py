"""Each way of clearing a scenario. All return the seconds taken and the cost in $/h."""

from __future__ import annotations

import logging
import statistics
import warnings
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import TypeVar

import numpy as np

import graphflow as gf
from graphflow.face import unwrap
from graphflow.problem import pose
from graphflow.solving.program import Program, lift
from graphflow.units import MTOK_H, Ints

T = TypeVar("T")
Timing = tuple[float, float]


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = perf_counter()
    outcome = work()
    return perf_counter() - start, outcome


def median_seconds(work: Callable[[], object], runs: int = 3) -> float:
    return statistics.median(timed(work)[0] for _ in range(runs))


def with_graphflow(scenario: Path) -> Timing:
    """`Market.clear()` and the table of prices, which needs the paths too."""
    market, costs = gf.load(scenario), []

    def clear() -> None:
        result = market.clear()
        assert len(result.prices)
        costs.append(result.cost_per_hour)

    return median_seconds(clear, runs=1 if len(market.hubs) > 50_000 else 3), costs[0]


def _whole_program(scenario: Path) -> tuple[Program, Ints]:
    market = unwrap(gf.load(scenario))
    program = lift(pose(market.network, market.settings))
    return program, np.flatnonzero(np.isfinite(program.cost))


def with_highs(scenario: Path, method: str, limit: float) -> Timing | None:
    """The solve alone, not the building of the program. None if it ran out of time."""
    import highspy

    program, columns = _whole_program(scenario)
    matrix, lp = program.matrix(columns), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_, lp.col_cost_ = matrix.data, program.cost[columns]
    lp.col_lower_, lp.col_upper_ = np.zeros(len(columns)), program.upper[columns] * MTOK_H
    lp.row_lower_ = np.append(program.demand, np.full(len(program.limit), -np.inf)) * MTOK_H
    lp.row_upper_ = np.append(program.demand, program.limit) * MTOK_H

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solver", method)
    highs.setOptionValue("time_limit", limit)
    highs.passModel(lp)
    seconds, _ = timed(highs.run)
    if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
        return None
    return seconds, highs.getObjectiveValue()


def with_pypsa(scenario: Path, method: str) -> Timing:
    """`Network.optimize()`, with a bus for each hub and workload and the shared limits added."""
    import pypsa
    import xarray

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    program, columns = _whole_program(scenario)
    is_offer = program.head[columns] == program.root
    offers, arcs = columns[is_offer], columns[~is_offer]
    buses, plenty = np.arange(program.root).astype(str), 2 * program.demand.sum()
    network = pypsa.Network()
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=program.demand * MTOK_H)
    for component, members, ends in [
        ("Generator", offers, {"bus": buses[program.tail[offers]]}),
        ("Link", arcs, {"bus0": buses[program.head[arcs]], "bus1": buses[program.tail[arcs]]}),
    ]:
        p_nom, cost = np.minimum(program.upper[members], plenty) * MTOK_H, program.cost[members]
        network.add(component, members.astype(str), p_nom=p_nom, marginal_cost=cost, **ends)

    def share_limits(network: pypsa.Network, snapshots: object) -> None:
        for component, members in {"Generator": offers, "Link": arcs}.items():
            usage = program.usage[:, members].tocoo()
            if usage.nnz:
                names = {"name": members[usage.col].astype(str)}
                limit = xarray.DataArray(usage.row, names, name="limit")
                used = network.model[f"{component}-p"].sel(names) * limit.copy(data=usage.data)
                rows = {"limit": np.unique(usage.row)}
                room = xarray.DataArray(program.limit[rows["limit"]] * MTOK_H, rows)
                network.model.add_constraints(used.groupby(limit).sum() <= room, name=component)

    options = {"solver_options": {"solver": method, "output_flag": False}, "progress": False}
    seconds, _ = timed(lambda: network.optimize(extra_functionality=share_limits, **options))
    return seconds, network.objective
