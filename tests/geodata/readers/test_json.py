"""Every kind of JSON. GDAL, which the reader does not use, is the reference for shapes."""

import json

import geopandas as gpd
import networkx as nx
import pytest
import shapely

import geodata
from geodata import max_sizes
from tests.geodata.samples import assert_clean, layer, load, refused, said, table, write

RECORDS = table().to_dict("records")
OUTER, HOLE = [[0, 0], [0, 9], [9, 9], [9, 0], [0, 0]], [[2, 2], [7, 2], [7, 7], [2, 7], [2, 2]]
TOPOLOGY = {
    "type": "Topology",
    "transform": {"scale": [0.5, 0.25], "translate": [10, 40]},
    "arcs": [[[4, 0], [0, 8]], [[4, 8], [-4, 0], [0, -8], [4, 0]], [[4, 0], [6, 0], [-6, 8]]],
}


def dumped(path, document):
    return write(path, json.dumps(document))


@pytest.mark.parametrize(
    "document",
    [RECORDS, {"data": RECORDS}, {"result": {"rows": RECORDS, "fields": [{"id": "a"}]}}],
)
def test_records(tmp_path, document):
    assert_clean(load(dumped(tmp_path / "a.json", document)))


def test_records_line_by_line_and_several_lists(tmp_path):
    assert_clean(load(write(tmp_path / "a.jsonl", "\n".join(map(json.dumps, RECORDS)))))
    path = dumped(tmp_path / "a.json", {"old": RECORDS[:1], "new": RECORDS})
    assert "several lists: old, new" in refused(path)
    assert_clean(load({"file": path, "layer": "new"}))


def test_records_that_hold_shapes(tmp_path):
    nodes = layer().rename_geometry("location").to_dict("records")
    nodes = [node | {"location": node["location"].__geo_interface__} for node in nodes]
    assert_clean(load(dumped(tmp_path / "a.json", {"networks": [{"nodes": nodes}]})))


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_node_link_graphs(tmp_path, key, kind):
    document = {
        "directed": kind().is_directed(),
        "nodes": RECORDS,
        key: [{"source": "007", "target": "NA", "gbps": 4}],
    }
    loaded = load(dumped(tmp_path / "a.json", document))
    assert_clean(loaded)
    links = loaded.links[["source", "target", "gbps", "oneway"]]
    assert links.to_numpy().tolist() == [["007", "NA", 4, kind is nx.DiGraph]]


@pytest.mark.parametrize("suffix", [".geojson", ".parquet"])
def test_nested_properties(tmp_path, suffix):
    hubs = layer(power_mw=None, specs=[{"it": {"mw": mw}} for mw in table()["power_mw"]])
    path = tmp_path / f"a{suffix}"
    if suffix == ".parquet":
        hubs.to_parquet(path)
    else:
        write(path, hubs.assign(name=[[name] for name in hubs["name"]]).to_json())
    assert_clean(load(path, columns={"power_mw": "specs.it.mw"}))


@pytest.mark.parametrize(
    "mark",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 50},
    ],
)
def test_a_download_that_was_cut_short(tmp_path, mark):
    document = json.loads(layer().to_json())
    assert "only the first 3 features" in said(load(dumped(tmp_path / "a.json", document | mark)))
    whole = document | {"exceededTransferLimit": False, "numberMatched": 3}
    assert not load(dumped(tmp_path / "a.json", whole)).notices


@pytest.mark.parametrize(
    ("kind", "geometry"),
    [
        ("Point", {"x": 5e5, "y": 4e6}),
        ("Multipoint", {"points": [[1, 2], [3, 4]]}),
        ("Polyline", {"paths": [OUTER[:3], HOLE[:2]]}),
        ("Polygon", {"rings": [OUTER, HOLE, [[x + 20, y] for x, y in OUTER]]}),
    ],
)
def test_esri_json(tmp_path, kind, geometry):
    document = {
        "geometryType": f"esriGeometry{kind}",
        "spatialReference": {"wkid": 102100, "latestWkid": 3857},
        "fields": [{"name": "MW", "type": "esriFieldTypeDouble"}],
        "features": [{"attributes": {"MW": 2.5}, "geometry": geometry}],
    }
    path = dumped(tmp_path / "a.json", document)
    ours, theirs = geodata.load_places(path).frame, gpd.read_file(path)
    assert ours.crs == theirs.crs == 3857 and ours["MW"][0] == 2.5
    assert shapely.equals(ours.geometry[0], theirs.geometry[0])


def test_topojson(tmp_path, monkeypatch):
    members = [
        {"type": "Polygon", "arcs": [[0, 1]]},
        {"type": "MultiPolygon", "arcs": [[[2, -1]]]},
        {"type": "LineString", "arcs": [-2]},
        {"type": "Point", "coordinates": [3, 5]},
    ]
    members = [each | {"properties": {"n": n}} for n, each in enumerate(members)]
    objects = {"areas": {"type": "GeometryCollection", "geometries": members}}
    path = dumped(tmp_path / "a.topojson", TOPOLOGY | {"objects": objects})
    ours, theirs = geodata.load_places(path).frame, gpd.read_file(path)
    assert ours["n"].tolist() == [0, 1, 2, 3]
    assert shapely.equals(ours.geometry.to_numpy(), theirs.geometry.to_numpy()).all()
    monkeypatch.setattr(max_sizes, "VERTICES", 8)
    assert "limit of 8 vertices" in refused(path)


def test_hubs_and_links_are_found_among_the_layers_of_topojson(tmp_path):
    sites = [
        {"type": "Point", "coordinates": at, "properties": record}
        for at, record in zip([[4, 0], [4, 8]], RECORDS, strict=False)
    ]
    objects = {
        "fibre": {"type": "LineString", "arcs": [0]},
        "sites": {"type": "GeometryCollection", "geometries": sites},
    }
    path = dumped(tmp_path / "a.topojson", TOPOLOGY | {"objects": objects})
    loaded = load(path, path)
    assert loaded.links[["source", "target"]].to_numpy().tolist() == [["NA", "007"]]
    assert 'links are the layer "fibre"' in said(loaded)
