"""One HTML page that works offline, for a market or anything else that has hubs on a map."""

from graphflow.report.comparison import render_comparison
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
from graphflow.report.market import notebook_summary, render
from graphflow.report.page import render_page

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
    "render_comparison",
    "render_page",
    "workload_axis",
]
