"""Which files a schedule is saved as, and saving them."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from graphflow.horizon.scheduled import Scheduled
from graphflow.horizon.summary import summarise
from graphflow.horizon.words import stamps
from graphflow.io.bundle import Bundle, Methods
from graphflow.io.dictionary import describe
from graphflow.io.folder import Location
from graphflow.io.gis import MapLayer
from graphflow.io.schedule_archive import KIND, write_schedule
from graphflow.io.styles import Colours
from graphflow.network import Periods
from graphflow.report.schedule import schedule_page
from graphflow.scenario.schedule_fields import END_TIME

MOST_CSV_ROWS = 1_000_000  # about what a spreadsheet can open
ON_THE_SLIDER = ("price", "demand_tok_s", "processed_tok_s", "unserved_tok_s")


def save_schedule(
    schedule: Scheduled, folder: Location, formats: Iterable[str] | None = None
) -> list[Path]:
    return SCHEDULE.save(schedule, folder, files_of(schedule.periods, formats), schedule.inputs)


def files_of(periods: Periods, formats: Iterable[str] | None) -> Methods[Scheduled]:
    pairs = len(periods.base.hubs) * len(periods.settings.enabled)
    rows = {"periods": len(periods), "prices": len(periods) * pairs, "hubs": pairs}
    return SCHEDULE.files(formats, [name for name in rows if rows[name] > MOST_CSV_ROWS])


def _table(schedule: Scheduled, path: Path) -> pd.DataFrame:
    if path.stem == "hubs":
        return schedule.hub_table
    table = schedule.price_table() if path.stem == "prices" else schedule.period_table
    if path.suffix == ".parquet":
        return table
    times = pd.array(stamps(schedule.periods.start), "str")
    return table.assign(time=times.repeat(len(table) // len(times)))


def _layers(schedule: Scheduled) -> dict[str, MapLayer]:
    workloads, slider = schedule.workloads, ("time", "end_time")
    prices, flat = ([Colours(f"{n}_{w}") for w in workloads] for n in ("price", "flat_price"))
    by_period, by_hub = (
        [*describe(workloads, table).values(), END_TIME]
        for table in ("schedule_prices", "schedule_hubs")
    )
    return {
        "hub_periods": MapLayer(
            _hub_periods(schedule), "Each hub in each period", by_period, prices, slider
        ),
        "hubs": MapLayer(_hubs(schedule), "Each hub over the whole horizon", by_hub, flat),
    }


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


SCHEDULE = Bundle(
    kind=KIND,
    single="period",
    tables=("periods", "prices", "hubs"),
    archive=write_schedule,
    summary=summarise,
    table=_table,
    layers=_layers,
    page=schedule_page,
)
