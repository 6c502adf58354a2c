"""From a file to a `Series`."""

from __future__ import annotations

from datetime import UTC

import numpy as np
import pandas as pd

from geodata.cells import as_numbers
from geodata.cleaning.columns import scaled
from geodata.errors import Log
from geodata.readers import Source, read
from geodata.series.request import Wanted
from geodata.series.values import Series


def read_series(source: Source, wanted: Wanted, log: Log) -> Series:
    table = read(source, "series", log)
    time, *keys = table.columns
    stamps = pd.to_datetime(table.columns[time], format="ISO8601", utc=True)
    starts = stamps.dt.as_unit("s").astype("int64").to_numpy()
    cells = [as_numbers(table.columns[key], table.decimal_mark).values for key in keys]
    values = scaled(np.column_stack(cells), wanted.times or 1)
    column = np.array([next((keys.index(k) for k in ks if k in keys), -1) for ks in wanted.places])
    for_all = len(keys) == 1 and not wanted.by and (column < 0).all()
    ends = starts + (np.diff(starts).min() if len(starts) > 1 else 3600)
    repeated = np.zeros(values.shape, bool)
    return Series(table.label, starts, ends, values, repeated, keys, column + for_all, for_all, UTC)
