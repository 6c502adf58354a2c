"""Fill the templates, and inline the styles, scripts and data."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

import jinja2

from geodata import printable
from graphflow import basemap, formatting, palette
from graphflow.clearing import Cleared
from graphflow.report.data import embed, page_data
from graphflow.report.headline import headline

MOST_BYTES = 9_500_000
STYLES = ["page", "map", "panel", "tables", "media"]
SCRIPTS = [  # each after those that it imports
    "format",
    "dom",
    "market",
    "geometry",
    "scales",
    "labels",
    "basemap",
    "scene",
    "map",
    "legend",
    "panel",
    "tables",
    "search",
    "main",
]
DATA_SLOT = '<script type="application/json" id="market-data">'


def render(result: Cleared) -> str:
    """The whole of `report.html`."""
    page = _fill(
        "report.html",
        **headline(result),
        map_colours=palette.MAP_COLOURS,
        credit=basemap.CREDIT,
        outlines=embed(basemap.packed()),
        style="\n".join(_asset(f"style/{name}.css") for name in STYLES),
        library=_asset("vendor/d3.min.js"),
        licence=_asset("vendor/LICENSE"),
        script=_script(),
    )
    data = page_data(result, room=MOST_BYTES - len(page.encode()))
    return page.replace(DATA_SLOT, DATA_SLOT + data, 1)


def notebook_summary(result: Cleared) -> str:
    """The headline alone, with no script and in the notebook's own colours."""
    return _fill("notebook.html", **headline(result))


def _script() -> str:
    """Our modules as one: an inlined module cannot import another."""
    modules = "\n".join(_asset(f"script/{name}.js") for name in SCRIPTS)
    return re.sub(r"^(import [^;]*;\n|export )", "", modules, flags=re.MULTILINE)


def _fill(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values)


def _asset(name: str) -> str:
    return files("graphflow.report").joinpath("assets", name).read_text(encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("graphflow.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "money": formatting.money,
        "rate": formatting.rate,
        "percent": formatting.percent,
        "printable": printable,
        "thousands": "{:,}".format,
    }
    return templates
