"""Which files a plan is saved as, and saving them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd

from graphflow.io.delimited import write_csv
from graphflow.io.folder import Location, write_file, write_files
from graphflow.io.gis import MapLayer, write_geopackage
from graphflow.io.manifest import LOOSE
from graphflow.io.plan_archive import ARCHIVE, KIND, write_plan
from graphflow.io.saving import REPORT, SUMMARY, write_json
from graphflow.io.schedules import chosen_formats
from graphflow.io.styles import Colours, Widths
from graphflow.network.tables import positions
from graphflow.palette import workload_colours
from graphflow.paths.lines import link_lines, on_map
from graphflow.planning.planned import TABLES, Planned
from graphflow.report import render_page
from graphflow.report.plan import plan_page
from graphflow.scenario.plan_fields import PLANS


def save_plan(plan: Planned, folder: Location, formats: Iterable[str] | None = None) -> list[Path]:
    writers = {name: partial(write, plan) for name, write in files_of(formats).items()}
    return write_files(folder, writers, kind=KIND, inputs=plan.inputs)


def files_of(formats: Iterable[str] | None) -> dict[str, Callable[[Planned, Path], None]]:
    """Each file's name and writer."""
    chosen = chosen_formats(formats, KIND)
    tables = [f"{name}.{kind}" for kind in ("csv", "parquet") if kind in chosen for name in TABLES]
    others = {"gpkg": ("plan.gpkg", _geopackage), "html": (REPORT, _page)}
    return {
        SUMMARY: _summary,
        ARCHIVE: write_plan,
        **dict.fromkeys(tables, _table),
        **dict(file for name, file in others.items() if name in chosen),
    }


def write_plan_report(plan: Planned, path: Path) -> Path:
    """Write the report alone. Under its usual name, it counts as one of a plan's files."""
    return write_file(
        path, partial(_page, plan), plan.inputs, KIND if path.name == REPORT else LOOSE
    )


def _page(plan: Planned, path: Path) -> None:
    path.write_text(render_page(plan_page(plan)), encoding="utf-8", newline="\n")


def _summary(plan: Planned, path: Path) -> None:
    write_json(plan.summary, path)


def _table(plan: Planned, path: Path) -> None:
    if path.suffix == ".parquet":
        plan.tables[path.stem].to_parquet(path, index=False, compression="zstd")
    else:
        write_csv(plan.tables[path.stem], path)


def _geopackage(plan: Planned, path: Path) -> None:
    network, (sites, build, leases) = (
        plan.network,
        (plan.tables[n] for n in ("sites", "build", "leases")),
    )

    def at_hubs(table: pd.DataFrame) -> gpd.GeoDataFrame:
        points = network.hubs.geometry.array.take(positions(network.hubs, table["hub"]))
        return gpd.GeoDataFrame(table, geometry=points)

    colours = workload_colours(build["fleet"])
    lines = link_lines(network, pd.Index(network.link_ids).get_indexer(pd.Index(leases["link"])))
    layers = {
        "build": MapLayer(
            at_hubs(build),
            "Each fleet in each year",
            PLANS["plan_build"],
            [Widths(mw, "fleet", colours) for mw in ("power_mw", "new_mw", "retired_mw")],
        ),
        "sites": MapLayer(
            at_hubs(sites),
            "Each hub in each year",
            PLANS["plan_sites"],
            [Widths("new_mw"), Colours("connection_usd_mw_yr")],
        ),
        "leases": MapLayer(
            on_map(leases, lines, network),
            "Each lease in each year",
            PLANS["plan_leases"],
            [Widths("leased_gbps")],
        ),
    }
    write_geopackage({name: each for name, each in layers.items() if len(each.frame)}, path)
