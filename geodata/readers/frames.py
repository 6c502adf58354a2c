"""Data frames as tables."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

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
    if label == "links" and not named and len(frame) and frame.index.isin(frame.columns).all():
        table.columns = {"index": pd.Series(frame.index.array)} | table.columns  # a matrix
    return table
