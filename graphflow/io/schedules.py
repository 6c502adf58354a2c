"""Which files a schedule is saved as, and saving them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geodata import printable
from graphflow.errors import InputError
from graphflow.formatting import listing
from graphflow.horizon.scheduled import Scheduled
from graphflow.horizon.summary import summarise
from graphflow.horizon.words import stamps
from graphflow.io import gis
from graphflow.io.delimited import write_csv
from graphflow.io.dictionary import describe
from graphflow.io.folder import Location, write_file, write_files
from graphflow.io.manifest import LOOSE
from graphflow.io.saving import REPORT, SUMMARY, write_json
from graphflow.io.schedule_archive import ARCHIVE, write_schedule
from graphflow.io.styles import Colours
from graphflow.network import Periods
from graphflow.report import render_page
from graphflow.report.schedule import schedule_page

KIND = "schedule"  # of these files in a folder's manifest
FORMATS, DEFAULT_FORMATS = ("csv", "gpkg", "html", "parquet"), ("csv", "gpkg", "html")
MOST_CSV_ROWS = 1_000_000  # about what a spreadsheet can open
ON_THE_SLIDER = ("price", "demand_tok_s", "processed_tok_s", "unserved_tok_s")

Method = Callable[[Scheduled, Path], None]


def save_schedule(
    schedule: Scheduled, folder: Location, formats: Iterable[str] | None = None
) -> list[Path]:
    writers = {
        name: partial(w, schedule) for name, w in files_of(schedule.periods, formats).items()
    }
    return write_files(folder, writers, kind=KIND, inputs=schedule.inputs)


def write_report(schedule: Scheduled, path: Path) -> Path:
    """Write the report alone. Under its usual name, it counts as one of a schedule's files."""
    kind = KIND if path.name == REPORT else LOOSE
    return write_file(path, partial(_page, schedule), schedule.inputs, kind)


def files_of(periods: Periods, formats: Iterable[str] | None) -> dict[str, Method]:
    """Each file's name and writer."""
    chosen = chosen_formats(formats, KIND)
    files: dict[str, Method] = {SUMMARY: _summary, ARCHIVE: write_schedule}
    pairs = len(periods.base.hubs) * len(periods.settings.enabled)
    for name, rows in {
        "periods": len(periods),
        "prices": len(periods) * pairs,
        "hubs": pairs,
    }.items():
        if "csv" in chosen:
            files[f"{name}.{'csv' if rows <= MOST_CSV_ROWS else 'parquet'}"] = _table
        if "parquet" in chosen:
            files[f"{name}.parquet"] = _table
    others = {"gpkg": ("schedule.gpkg", _geopackage), "html": (REPORT, _page)}
    return files | dict(file for name, file in others.items() if name in chosen)


def chosen_formats(formats: Iterable[str] | None, kind: str) -> list[str]:
    formats = DEFAULT_FORMATS if formats is None else formats
    words = formats.split(",") if isinstance(formats, str) else formats
    names = [name for word in words if (name := str(word).strip().lower().removeprefix("."))]
    names = ["gpkg" if name == "geopackage" else name for name in names]
    if unknown := [name for name in names if name not in FORMATS]:
        raise InputError(
            printable(
                f'formats: a {kind} has no format "{unknown[0]}". Its formats are '
                f"{listing(FORMATS)}. A single market of it can be saved in any: see "
                f"`graphflow {'period' if kind == KIND else 'clear'} --help`"
            )
        )
    return names


def _summary(schedule: Scheduled, path: Path) -> None:
    write_json(summarise(schedule), path)


def _page(schedule: Scheduled, path: Path) -> None:
    path.write_text(render_page(schedule_page(schedule)), encoding="utf-8", newline="\n")


def _table(schedule: Scheduled, path: Path) -> None:
    if path.stem == "prices":
        table = schedule.price_table()
    else:
        table = schedule.hub_table if path.stem == "hubs" else schedule.period_table
    if path.suffix == ".parquet":
        table.to_parquet(path, index=False, compression="zstd")
        return
    if "time" in table:
        times = pd.array(stamps(schedule.periods.start), "str")
        table = table.assign(time=times.repeat(len(table) // len(times)))
    write_csv(table, path)


def _geopackage(schedule: Scheduled, path: Path) -> None:
    prices, flat = (
        [Colours(f"{n}_{w}") for w in schedule.workloads] for n in ("price", "flat_price")
    )
    fields, slider = list(describe(schedule.workloads).values()), ("time", "end_time")
    layers = {
        "hub_periods": gis.MapLayer(
            _hub_periods(schedule), "Each hub in each period", fields, prices, slider
        ),
        "hubs": gis.MapLayer(_hubs(schedule), "Each hub over the whole horizon", (), flat),
    }
    gis.write_geopackage(layers, path)


def _hubs(schedule: Scheduled) -> gpd.GeoDataFrame:
    table, workloads = schedule.hub_table.drop(columns=["hub", "workload"]), schedule.workloads
    figures = {
        f"{name}_{workload}": column.to_numpy()[k :: len(workloads)]
        for k, workload in enumerate(workloads)
        for name, column in table.items()
    }
    return schedule.network.hubs[["id", "name", "geometry"]].assign(**figures)


def _hub_periods(schedule: Scheduled) -> gpd.GeoDataFrame:
    """A point for each hub and period, which QGIS shows from `time` until `end_time`."""
    periods, hubs = schedule.periods, schedule.network.hubs[["id", "name", "geometry"]]
    start = periods.start.repeat(len(hubs))
    figures = {
        "time": start,
        "end_time": start + pd.Timedelta(seconds=round(schedule.hours * 3600)),
        "elec_price": periods.elec_price[:].ravel() * schedule.settings.elec_price_scale,
    }
    for k, workload in enumerate(schedule.workloads):
        names = (*ON_THE_SLIDER, "spot_price") if schedule.longest[k] else ON_THE_SLIDER
        figures |= {f"{name}_{workload}": schedule.by_hub[name][:, k].ravel() for name in names}
    rows = np.tile(np.arange(len(hubs)), len(periods))
    return hubs.take(rows).reset_index(drop=True).assign(**figures)
