"""The time that everyday tasks take."""

from __future__ import annotations

import subprocess
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import graphflow as gf
from benchmarks.clearing import existing_file
from benchmarks.isolated import isolated
from benchmarks.markets import write_market
from benchmarks.race import header, median_seconds, row, timed

STAGE_HUBS = 4_000, 40_000


def add_options(group: Any) -> None:
    group.add_argument("--scenario", type=existing_file, help="a scenario file of your own")


def report(options: Namespace, folder: Path) -> None:
    scenario = options.scenario or write_market("dense", 207, options.seed, folder)
    header("Task", "Seconds")
    for task, seconds in everyday(scenario, folder / "out").items():
        row(task, f"{seconds:.3g}")
    timings = [
        isolated(stages, write_market("sparse", hubs, options.seed, folder), folder / f"{hubs}")[0]
        for hubs in STAGE_HUBS
    ]
    header("Stage, seconds", *(f"sparse {hubs:,}" for hubs in STAGE_HUBS))
    for stage in timings[0]:
        row(stage, *(f"{timing[stage]:.2f}" for timing in timings))


def _command(*words: object) -> None:
    command = [sys.executable, "-m", "graphflow", *map(str, words)]
    subprocess.run(command, check=True, capture_output=True)


def everyday(scenario: Path, out: Path) -> dict[str, float]:
    """Seconds for each task on one market."""
    seconds = {
        "`graphflow --help`": median_seconds(lambda: _command("--help")),
        "`graphflow clear --out`, all files": median_seconds(
            lambda: _command("clear", scenario, "--out", out)
        ),
    }
    result, market = gf.read_result(out), gf.load(scenario)
    seconds["First query after loading"] = timed(result.find_paths)[0]
    hubs, used = result.hubs["id"][::10], result.flows["link"][::40]
    queries = [partial(result.find_paths, link=link) for link in used]
    for hub in hubs:
        queries += [partial(result.find_paths, **{key: hub}) for key in ("origin", "server", "via")]
        queries.append(lambda hub=hub: str(result.trace(hub, "image")))
    seconds[f"Slowest of {len(queries)} further queries and traces"] = max(
        timed(query)[0] for query in queries
    )

    bounded = market.replace(latency="path", workloads={"chat": {"max_latency_ms": 15}})
    seconds['Clearing with `latency = "path"`, chat at 15 ms'] = median_seconds(bounded.clear)

    curved = market.replace(network={"congestion_cost": 100})
    seconds["Clearing with `network.congestion_cost = 100`"] = timed(curved.clear)[0]

    scales = (market.scenario["scale"] * np.linspace(0.1, 1, 45)).tolist()
    seconds["Sweep of 45 scales"], swept = timed(lambda: gf.sweep(market, {"scale": scales}))
    seconds["The same as 45 separate clearings"], costs = timed(
        lambda: [market.replace(scale=scale).clear().cost_per_hour for scale in scales]
    )
    np.testing.assert_allclose(swept["cost_per_hour"], costs, rtol=1e-8)
    seconds["Every outage"] = timed(lambda: gf.outages(market))[0]
    seconds["An exact sweep of scale"] = timed(lambda: gf.sweep(market, exact=True))[0]
    return seconds


def stages(scenario: Path, out: Path) -> dict[str, float]:
    """Seconds for each stage around the solver, to see how they grow with the market."""
    reading, market = timed(lambda: gf.load(scenario))
    result = market.clear()
    return {
        "Reading and linking": reading,
        "Paths": timed(lambda: result.paths)[0],
        "CSV, GraphML and GeoPackage": timed(lambda: result.save(out, "csv,graphml,gpkg"))[0],
        "Report": timed(lambda: result.save(out, "html"))[0],
    }
