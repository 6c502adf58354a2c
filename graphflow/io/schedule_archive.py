"""A whole schedule in one file: its network, its series and its operation.

All else is derived and certified afresh. io/schedules.md describes the format, and a change to it
needs a new format number.
"""

from __future__ import annotations

import json
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from graphflow.clearing import clear
from graphflow.horizon.markets import Markets
from graphflow.horizon.operation import Arrays, Operation
from graphflow.horizon.scheduled import Scheduled
from graphflow.horizon.summary import FORMAT
from graphflow.horizon.windows import check_size
from graphflow.io.archive import MOST_CELLS, read_archive, write_archive
from graphflow.io.folder import Location, recover
from graphflow.io.reading import _refusal, _unless_damaged
from graphflow.io.record import conformed, from_record, to_record
from graphflow.network import ByHub, Periods
from graphflow.network.horizon import output_zone
from graphflow.scenario import Settings

ARCHIVE = "schedule.graphflow"
ABOUT, NETWORK, ARRAYS = "schedule.json", "network.graphflow", "arrays.parquet"


def write_schedule(schedule: Scheduled, path: Path) -> None:
    periods, arrays = schedule.periods, schedule.operation.pack()
    arrays |= {"start": periods.start.as_unit("s").asi8, "hours": periods.hours}
    for name, figure in periods.figures.items():
        arrays |= {f"series.{name}/{part}": values for part, values in vars(figure).items()}
    about = {
        "format": FORMAT,
        "scenario": schedule.settings.as_dict(),
        "notices": schedule.input_notices,
        "series": list(periods.figures),
        "windows": schedule.windows,
        "cost_without_waiting": schedule.cost_without_waiting,
    }
    lists = {
        name: pa.LargeListArray.from_arrays([0, v.size], v.ravel()) for name, v in arrays.items()
    }
    # A market with no demand always clears, and its record keeps every column of the network.
    idle = clear(schedule.markets.base.changed(settings=replace(schedule.settings, scale=0.0)))
    with TemporaryDirectory(dir=path.parent) as folder, ZipFile(path, "w") as archive:
        write_archive(to_record(idle), Path(folder, NETWORK))
        archive.writestr(ZipInfo(ABOUT), json.dumps(about))
        archive.writestr(ZipInfo(NETWORK), Path(folder, NETWORK).read_bytes())
        with archive.open(ZipInfo(ARRAYS), "w", force_zip64=True) as file:
            pq.write_table(pa.table(lists), file, compression="zstd")


def is_schedule(path: Location) -> bool:
    """Whether a saved folder or file is a schedule's, whatever the file has been renamed to."""
    path = Path(path)
    with _unless_damaged(path):
        recover(path if path.is_dir() else path.parent)
        if path.is_dir():
            return (path / ARCHIVE).is_file()
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(64).startswith(ABOUT.encode(), 30)  # a zip's first name starts there


def read_schedule(path: Location) -> Scheduled:
    file = Path(path, ARCHIVE) if Path(path).is_dir() else Path(path)
    with _unless_damaged(file), ZipFile(file) as archive:
        about = json.loads(_member(archive, ABOUT))
        if about["format"] > FORMAT:
            raise _refusal(
                file,
                f"saved in schedule format {about['format']} by a newer graphflow, and this one "
                f"reads up to format {FORMAT}. Upgrade graphflow to open it",
            )
        arrays = _arrays(_member(archive, ARRAYS))
        periods = _periods(about, arrays, _member(archive, NETWORK))
        check_size(len(periods), len(periods.base.hubs))
        facts = about["windows"], about["cost_without_waiting"], about["notices"]
        return Scheduled(Markets(periods), Operation.unpack(arrays), *facts)


def _periods(about: dict[str, Any], arrays: Arrays, network: bytes) -> Periods:
    with TemporaryDirectory() as folder:
        Path(folder, NETWORK).write_bytes(network)
        base = from_record(conformed(read_archive(Path(folder, NETWORK)))).network
    settings, count = Settings.of(about["scenario"]), len(arrays["hours"])
    start = pd.to_datetime(arrays["start"], unit="s", utc=True)
    figures = {
        name: ByHub(
            arrays[f"series.{name}/table"].reshape(count, -1),
            arrays[f"series.{name}/column"],
            arrays[f"series.{name}/factor"],
        )
        for name in about["series"]
    }
    return Periods(
        start.tz_convert(output_zone(settings)), arrays["hours"], base, settings, figures
    )


def _arrays(content: bytes) -> Arrays:
    file = pq.ParquetFile(BytesIO(content))
    group = file.metadata.row_group(0)
    values = sum(group.column(n).num_values for n in range(group.num_columns))
    if file.metadata.num_row_groups != 1 or values > MOST_CELLS:
        raise ValueError("too many values")
    table = file.read()
    return {name: np.array(table[name][0].values) for name in table.column_names}


def _member(archive: ZipFile, name: str) -> bytes:
    # graphflow never compresses a member, and one that is could unpack to any size.
    if archive.getinfo(name).compress_type != ZIP_STORED:
        raise BadZipFile(f"{name} is compressed")
    return archive.read(name)
