"""One HTML page that works offline, for a market or anything else that has hubs on a map."""

from graphflow.report.content import (
    Axis,
    Bars,
    Card,
    DurationCurve,
    Figure,
    HeatMap,
    Layer,
    Line,
    Page,
    Table,
    dollars,
    workload_axis,
)
from graphflow.report.page import notebook_summary, render

__all__ = [
    "Axis",
    "Bars",
    "Card",
    "DurationCurve",
    "Figure",
    "HeatMap",
    "Layer",
    "Line",
    "Page",
    "Table",
    "dollars",
    "notebook_summary",
    "render",
    "workload_axis",
]
