"""The figures that the page's script reads, as JSON: tables of columns, within a size limit."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from graphflow import palette
from graphflow.clearing import Cleared
from graphflow.layers.layer import directed
from graphflow.network.tables import is_relay
from graphflow.paths.parts import NOBODY
from graphflow.paths.trace import Trace
from graphflow.report.excerpt import Excerpt, choose
from graphflow.report.headline import hub_titles, shown_name
from graphflow.units import GB_H, MTOK_H, Floats, Ints

MOST_TRACED_HUBS = 1500
MOST_TRACES = 6000
FIGURES_SHARE = 0.55  # of the room; the traces in words get the rest


def page_data(result: Cleared, room: int) -> str:
    """At most `room` bytes. The excerpt shrinks until it fits."""
    size = MOST_TRACED_HUBS
    while True:
        excerpt = choose(result, size)
        start = embed(_figures(result, excerpt)).removesuffix("}") + ',"traces":'
        if len(start) <= FIGURES_SHARE * room or size == 1:
            return start + embed(_traces(result, excerpt, room - len(start) - len("{}}"))) + "}"
        size = size * 2 // 3


def embed(value: object) -> str:
    """ASCII JSON in which no text can end the script element around it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _figures(result: Cleared, excerpt: Excerpt) -> dict[str, Any]:
    hubs = result.network.hubs
    return {
        "model": result.problem.settings.model,
        "placed": bool(hubs["lon"].notna().all()),
        "counts": {"hubs": len(hubs), "links": len(result.network.links)},
        "partColours": palette.PART_COLOURS,
        "priceColours": palette.PRICE_COLOURS,
        "hubs": _hubs(result, excerpt),
        "links": _links(result, excerpt),
        "fleets": _fleets(result, excerpt.hubs),
        "workloads": [_workload(result, excerpt, k) for k in range(len(result.priced))],
    }


def _hubs(result: Cleared, excerpt: Excerpt) -> dict[str, Any]:
    rows, ids = excerpt.hubs, result.network.hub_ids[excerpt.hubs]
    hubs = result.hubs.take(rows)
    lon, lat = _positions(result, excerpt)
    power = {"power_mw": result.priced[0].by_hub(result.problem.sites.mw)[rows]}
    power["power_used_mw"] = hubs["power_used_mw"]
    if result.settings.shared_power:
        power["power_rent_usd_mwh"] = hubs["power_rent_usd_mwh"]
    return {
        "id": [shown_name(hub) for hub in ids],
        "title": hub_titles(result, rows),
        **_columns({"row": rows, "lon": lon, "lat": lat, "relay": is_relay(hubs), **power}),
    }


def _positions(result: Cleared, excerpt: Excerpt) -> tuple[Floats, Floats]:
    """A graph with no positions is laid out by its links, within a degree of (0, 0)."""
    network = result.network
    places = network.hubs[["lon", "lat"]].to_numpy(float)[excerpt.hubs]
    if np.isnan(places).any():
        ends = (network.source[excerpt.links], network.target[excerpt.links])
        graph = directed(len(places), *(np.searchsorted(excerpt.hubs, end) for end in ends))
        graph = graph.as_undirected()
        # The first is the tidier, and repeatable, but takes time in the square of the hubs.
        layout = graph.layout_kamada_kawai if len(places) <= 500 else graph.layout_circle
        places = np.array(layout().coords)
        places /= np.abs(places).max() or 1
    lon, lat = places.round(6).T
    return lon, lat


def _links(result: Cleared, excerpt: Excerpt) -> dict[str, Any]:
    network, rows = result.network, excerpt.links
    links = network.links.take(rows)
    figures = {
        "row": rows,
        "source": network.source[rows],
        "target": network.target[rows],
        "km": links["km"].round(3),
        "latency_ms": links["latency_ms"].round(4),
        "gbps": links["gbps"],
        "tariff": links["tariff"],
        "rent_usd_h": (result.link_figures["rent_usd_gb"] * result.link_figures["load_gbps"])[rows]
        * GB_H,
        **{name: values[rows] for name, values in result.link_figures.items()},
    }
    lines = {"line": list(map(_line, links["geometry"]))} if "geometry" in links else {}
    return _columns(figures) | lines


def _line(line: Any) -> list[list[float]] | None:
    if pd.isna(line):
        return None
    simple = line.simplify(line.length / 300, preserve_topology=False)
    return list(shapely.get_coordinates(simple).round(6).tolist()) or None


def _fleets(result: Cleared, hubs: Ints) -> dict[str, Any] | None:
    if result.fleets is None:
        return None
    fleets = result.fleets[result.fleets["hub"].isin(result.network.hub_ids[hubs])]
    rows = {
        "hub": pd.Index(result.network.hub_ids).get_indexer(fleets["hub"]),
        "workload": pd.Index(result.workloads).get_indexer(fleets["workload"]),
    }
    figures = _columns({**dict(fleets.select_dtypes("number").items()), **rows})
    return figures | {"fleet": [shown_name(fleet) for fleet in fleets["fleet"]]}


def _workload(result: Cleared, excerpt: Excerpt, k: int) -> dict[str, Any]:
    priced, traced, rows = result.priced[k], result.traced[k], excerpt.paths[k]
    paths, name = traced.paths.take(rows), priced.layer.workload
    used = excerpt.links[priced.flow[excerpt.links] > 0]
    flow = priced.flow[used]
    by_path = {
        "origin": paths.origin,
        "server": np.where(paths.server == NOBODY, np.nan, paths.server),
        "flow_tok_s": paths.flow,
        "latency_ms": traced.latency_ms[rows].round(4),
    }
    return {
        "name": shown_name(name),
        "colour": palette.workload_colours(result.settings.workloads)[name],
        "spending": float(np.abs(np.nan_to_num(priced.price)) @ priced.layer.demand),
        "flowCount": int(np.count_nonzero(priced.flow)),
        "prices": _columns({n: v[excerpt.hubs] for n, v in result.hub_figures(k).items()}),
        "flows": _columns(
            {
                "link": used,
                "flow_tok_s": flow,
                "paid_usd_h": priced.congestion[used] * flow * MTOK_H,
            }
        ),
        "paths": _columns(by_path)
        | {"links": [paths.links_of(p).tolist() for p in range(len(paths))]},
    }


def _traces(result: Cleared, excerpt: Excerpt, room: int) -> dict[int, list[str]]:
    """Each hub's explanations by workload, busiest hub first, until the room is spent."""
    traces, workloads = {}, range(len(result.priced))
    for hub in excerpt.traced[: MOST_TRACES // len(workloads)].tolist():
        told = [str(Trace(result, k, hub)) for k in workloads]
        room -= len(embed({hub: told}))
        if room < 0:
            break
        traces[hub] = told
    return traces


def _columns(figures: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Numbers in full, so that the page rounds as the traces do."""
    return {name: _numbers(np.asarray(values, float)) for name, values in figures.items()}


def _numbers(values: Floats) -> list[Any]:
    """As JSON can hold them, and whole ones without their ".0"."""
    cells = values.astype(object)
    whole = (values == np.trunc(values)) & (abs(values) < 2**53)
    cells[whole] = values[whole].astype(np.int64)
    cells[np.isnan(values)] = None
    cells[values == np.inf], cells[values == -np.inf] = "Infinity", "-Infinity"
    return list(cells)
