"""GeoJSON, read as plain JSON: GDAL would fetch a linked CRS, and turn some ids into dates."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from pyproj import CRS
from shapely.errors import ShapelyError
from shapely.geometry import shape

from geodata.errors import some, unreadable_format
from geodata.geodesy import WGS84
from geodata.readers.request import Request
from geodata.table import Table, name_key, records_frame


def read_geojson(request: Request) -> Table:
    with request.reading("GeoJSON"):
        text = request.text().strip().rstrip("\x1a")
        document = json.loads(text, strict=False)
    features = _features(request, document)
    records = [_properties(feature) for feature in features]
    frame = records_frame(records, [])
    ids = [feature.get("id") for feature in features]
    # geopandas numbers features 0, 1, 2..., which says less than their names do.
    counted = [str(id_) for id_ in ids] == [str(number) for number in range(len(ids))]
    if None not in ids and not counted and "id" not in map(name_key, frame.columns):
        frame.insert(0, "id", np.array(ids, object))
    rows = np.arange(1, len(features) + 1)
    table = Table.of(request.label, frame, rows=rows, row_word="feature", crs=_crs(document))
    table.shapes = np.full(len(features), None)
    faulty = []
    for position, feature in enumerate(features):
        try:
            table.shapes[position] = shape(feature["geometry"]) if feature.get("geometry") else None
        except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, RuntimeError):
            faulty.append(position + 1)
    if faulty:
        raise request.refusal(f"the geometry of feature {some(faulty)} is not valid GeoJSON")
    return table


def _features(request: Request, document: Any) -> list[dict[str, Any]]:
    features = document
    if isinstance(document, dict) and document.get("type") == "Topology":
        raise unreadable_format(request.label, "TopoJSON")
    if isinstance(document, dict):
        features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or not all(
        isinstance(feature, dict) and isinstance(feature.get("properties") or {}, dict)
        for feature in features
    ):
        raise request.refusal('not GeoJSON: it has no list of "features"')
    if any("attributes" in each and "properties" not in each for each in features):
        raise unreadable_format(request.label, "Esri JSON, unlike GeoJSON,")
    if features and not any("geometry" in each or "properties" in each for each in features):
        return [{"properties": record} for record in features]
    return features


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    return {
        name: json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
        for name, value in (feature.get("properties") or {}).items()
    }


def _crs(document: Any) -> CRS | None:
    """The CRS that older GeoJSON may name. One that it only links to counts as unknown."""
    if not isinstance(document, dict) or not document.get("crs"):
        return WGS84
    try:
        about = document["crs"]["properties"]
        crs = CRS.from_user_input(about.get("name") or about["code"])
    except (RuntimeError, LookupError, TypeError, AttributeError):
        return None
    return WGS84 if crs.equals(WGS84, ignore_axis_order=True) else crs
