"""A market's power grid, as layers under its hubs; or as tables, if its buses have no positions."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from graphflow.clearing import Cleared
from graphflow.report.content import Figure, Layer, Table

BUS_FIGURES = {  # with their labels and units
    "price_usd_mwh": ("power price", "$/MWh"),
    "price_alone_usd_mwh": ("with no hubs", "$/MWh"),
    "load_mw": ("own load", "MW"),
    "hub_load_mw": ("hubs draw", "MW"),
    "generation_mw": ("generation", "MW"),
}
LINE_FIGURES = {
    "rent_usd_mwh": ("rent", "$/MWh"),
    "load_mw": ("load", "MW"),
    "limit_mw": ("rating", "MW"),
}


def grid(result: Cleared) -> tuple[list[Layer], list[Table]]:
    tables = result.limit_tables
    if "buses" not in tables:
        return [], []
    buses, lines = tables["buses"], tables["lines"]
    buses = buses.assign(id=buses["bus"], name=[f"bus {bus}" for bus in buses["bus"]])
    ends = zip(lines["from_bus"], lines["to_bus"], strict=True)
    lines = lines.assign(id=lines["line"], name=[f"line from bus {a} to {b}" for a, b in ends])
    if "geometry" not in buses:
        return [], [_table("Buses", buses, BUS_FIGURES), _table("Power lines", lines, LINE_FIGURES)]
    layers = [
        Layer("buses", buses, _figures(buses, BUS_FIGURES), ["price_usd_mwh"], table="Buses"),
        Layer(
            "power lines",
            lines,
            _figures(lines, LINE_FIGURES),
            size="load_mw",
            mark="rent_usd_mwh",
            marked="full power line",
            table="Power lines",
        ),
    ]
    return layers, []


def _figures(table: pd.DataFrame, figures: Mapping[str, tuple[str, str]]) -> list[Figure]:
    return [
        Figure(name, unit, table[name].to_numpy(float), label=label)
        for name, (label, unit) in figures.items()
    ]


def _table(title: str, table: pd.DataFrame, figures: Mapping[str, tuple[str, str]]) -> Table:
    return Table(
        title,
        table[["name", *figures]].sort_values(next(iter(figures)), ascending=False, kind="stable"),
        units={name: unit for name, (_, unit) in figures.items()},
        labels={name: label for name, (label, _) in figures.items()},
        key=title.lower().replace(" ", "-"),
    )
