"""Data frames, and Parquet files of them."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from geodata.readers.request import Request
from geodata.table import Table, name_key


def frame_table(frame: pd.DataFrame, label: str) -> Table:
    """A frame's columns, a named index among them, and its geometry if it has one."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    table = Table.of(label, frame)
    name = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else "geometry"
    cells = table.columns.get(name)
    if cells is not None and cells.dtype.name == "geometry":
        table.shapes, table.crs = np.asarray(cells.array), cells.array.crs
        del table.columns[name]
    elif cells is not None and any(hasattr(cell, "geom_type") for cell in cells):
        table.shapes = np.array([c if hasattr(c, "geom_type") else None for c in cells], object)
        del table.columns[name]
    has_ids = not {"id", "name"}.isdisjoint(map(name_key, table.columns))
    if label == "hubs" and not has_ids and isinstance(frame.index.dtype, pd.StringDtype):
        table.columns["id"] = pd.Series(frame.index.array)
    return table


def read_parquet(request: Request) -> Table:
    with request.reading("Parquet"), request.path.open("rb") as file:
        about = pq.read_metadata(file)
        groups = map(about.row_group, range(about.num_row_groups))
        packed = sum(group.total_byte_size for group in groups)
        request.check_unzipped_size(max(packed, 8 * about.num_rows * about.num_columns))
        spatial = b"geo" in (about.metadata or {})
        frame = gpd.read_parquet(file) if spatial else pd.read_parquet(file)
    return frame_table(frame, request.label)
