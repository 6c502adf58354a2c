"""Map layers as GeoPackage, GeoJSON and GeoParquet."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pandas.api import types
from pyogrio.errors import DataLayerError, DataSourceError

import geodata
from graphflow.clearing import Cleared
from graphflow.io.columns import distinct_names, flatten
from graphflow.paths.lines import link_lines, on_map
from graphflow.units import Ints

LAYERS = ("hubs", "links", "flows", "paths")
DECIMALS = 9  # of a degree: a tenth of a millimetre
SHAPES = {
    shapely.GeometryType.POINT: "Point",
    shapely.GeometryType.MULTILINESTRING: "MultiLineString",
}


def saved_links(result: Cleared) -> Ints:
    """The rows of the links that tables, layers and GraphML list."""
    if result.settings.links_saved == "used":
        return np.flatnonzero(result.solution.flow.any(axis=0))
    return np.arange(len(result.network.links))


def map_layer(result: Cleared, name: str) -> gpd.GeoDataFrame:
    """One of `LAYERS`, in the input's CRS."""
    network = result.network
    if name == "flows":
        links, _ = np.nonzero(result.solution.flow.T)
        return on_map(result.flows, link_lines(network, links), network)
    if name == "paths":
        return result.mapped_paths
    if name == "links":
        links = saved_links(result)
        # Each direction is a row, so read back without this flag it would count twice.
        table = result.links.take(links).reset_index(drop=True).assign(oneway=True)
        return on_map(table, link_lines(network, links), network)
    return result.hubs


def write_geopackage(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    for name, layer in layers.items():
        # Version 1.4 draws a warning from every QGIS built on GDAL before 3.7.
        options = {"layer": name, "dataset_options": {"VERSION": "1.2"}}
        write_with_gdal(portable(layer, ["fid", "geom"]), path, "GPKG", **options)


def write_geojson(layer: gpd.GeoDataFrame, path: Path) -> None:
    """In WGS84, as the standard demands, and with null for infinity, which JSON lacks."""
    layer = finite(portable(layer))
    if layer.crs is not None:
        # A Pacific projection forgets on which side of 180 degrees a cut line ended.
        shapes = layer.geometry.to_crs(4326).to_numpy()
        shapes = shapely.transform(shapes, lambda points: points.round(DECIMALS))
        layer = layer.set_geometry(geodata.to_crs(shapes, None).array)
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": DECIMALS, "AUTODETECT_JSON_STRINGS": "NO"}
    write_with_gdal(layer, path, "GeoJSON", layer_options=options)


def write_geoparquet(layer: gpd.GeoDataFrame, path: Path) -> None:
    portable(layer).to_parquet(path, index=False)


def portable(layer: gpd.GeoDataFrame, reserved: Iterable[str] = ()) -> gpd.GeoDataFrame:
    """The layer with types that every GIS has, and names that differ in more than case."""
    table = layer.drop(columns=layer.geometry.name)
    # Our own names are in lower case, and have first claim.
    claims = sorted(table, key=lambda name: str(name) != str(name).lower())
    names = dict(
        zip(claims, distinct_names(claims, ["geometry", *reserved], str.casefold), strict=True)
    )
    columns = {names[name]: _portable_column(column) for name, column in table.items()}
    return gpd.GeoDataFrame(columns, geometry=layer.geometry.rename("geometry"))


def _portable_column(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert("UTC")  # the only zone that a GeoPackage may hold
    native = column.dtype in (np.int64, np.bool_) or types.is_datetime64_dtype(column)
    return column if native else flatten(column)[0]


def finite(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    numbers = layer.select_dtypes(float)
    return layer.assign(**{name: c.mask(np.isinf(c)) for name, c in numbers.items()})


def write_with_gdal(frame: gpd.GeoDataFrame, path: Path, driver: str, **options: Any) -> None:
    shape = _shape(frame)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # a graph with no positions
        try:
            pyogrio.write_dataframe(
                frame,
                path,
                driver=driver,
                geometry_type=shape,
                promote_to_multi=shape.startswith("Multi"),
                use_arrow=True,
                **options,
            )
        except (DataSourceError, DataLayerError) as error:
            raise OSError(f"{path.name}: {error}") from None


def _shape(layer: gpd.GeoDataFrame) -> str:
    """One type for the whole layer. A line cut at 180 degrees has parts, so then all do."""
    widest = shapely.get_type_id(layer.geometry.array).max(initial=-1)
    return SHAPES.get(widest, "LineString")
