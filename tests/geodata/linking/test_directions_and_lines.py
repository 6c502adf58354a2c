"""Which way links run, lines that cross 180 degrees or miss their hubs, and matrices."""

import networkx as nx
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from tests.geodata.linking.test_links import HUBS, A, B, C, drawn, km, pairs
from tests.geodata.samples import load, refused, said, table, write


def arcs(loaded, *more):
    return loaded.links[["source", "target", *more]].to_numpy().tolist()


@pytest.mark.parametrize(
    "column",
    [
        {"directed": [True, False]},
        {"Type": ["Directed", "Undirected"]},
        {"bidirectional": ["no", "yes"]},
    ],
)
def test_other_words_for_oneway(column):
    links = pd.DataFrame({"source": [*"ab"], "target": [*"bc"], **column})
    assert arcs(load(HUBS, links), "oneway") == [["a", "b", True], ["b", "c", False]]
    assert not load(HUBS, links, columns={"oneway": False}).links["oneway"].any()


@pytest.mark.parametrize("oneway", [["yes", "-1"], [1, -1]])
def test_minus_one_runs_against_the_drawn_direction(oneway):
    named = {"source": [*"ab"], "target": [*"bc"], "oneway": oneway}
    lines = [A, B], [B, C]
    for links in pd.DataFrame(named), drawn(*lines, **named), drawn(*lines, oneway=oneway):
        assert arcs(load(HUBS, links), "oneway") == [["a", "b", True], ["c", "b", True]]


@pytest.mark.parametrize(
    ("cut", "one_feature"),
    [((179.9999, -179.9998), True), ((179.9999, -179.9998), False), ((179.98, -180), True)],
)
def test_a_cable_that_was_cut_at_180_degrees(cut, one_feature):
    west, east = [(140, 35), (160, 42), (cut[0], 45)], [(cut[1], 45), (-150, 46), (-124, 44)]
    lines = [shapely.MultiLineString([west, east])] if one_feature else [west, east]
    loaded = load(HUBS[:2].assign(lon=[140, -124], lat=[35, 44]), drawn(*lines))
    assert pairs(loaded) == ["a-b"]
    assert loaded.links["km"][0] == pytest.approx(km(*west, *east), abs=2)


def test_two_cables_that_cross_180_degrees_side_by_side_stay_apart():
    cables = [[[(170, 0), (179.999, y)], [(-179.999, y), (-170, 0)]] for y in (1, 1.003)]
    hubs = HUBS[:2].assign(lon=[170, -170])
    assert pairs(load(hubs, drawn(*map(shapely.MultiLineString, cables)))) == ["a-b", "a-b"]


def test_a_line_that_misses_the_hub_that_it_names():
    loaded = load(HUBS, drawn([C, B], source=["a"], target=["b"]))
    assert f"row 1 starts {km(A, C):.0f} km from hub a (Zürich)" in said(loaded)
    assert loaded.links["km"][0] == pytest.approx(km(A, B))
    kept = load(HUBS, drawn([C, B], source=["a"], target=["b"]), snap_km=200)
    assert kept.links["km"][0] == pytest.approx(km(C, B)) and not kept.notices
    assert not load(HUBS, drawn([B, C, (0.05, 0)], source=["a"], target=["b"])).notices


@pytest.mark.parametrize("crs", [4326, 32631])
@pytest.mark.parametrize("axes", [("x", "y"), ("lon", "lat")])
def test_a_graphml_edge_is_as_long_as_its_line(tmp_path, crs, axes):
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    graph = nx.Graph(crs=f"EPSG:{crs}")
    for name, point in {"a": A, "b": B}.items():
        position = project(*point) if "x" in axes else point
        graph.add_node(name, power_mw=0, **dict(zip(axes, position, strict=True)))
    graph.add_edge("a", "b", geometry=shapely.LineString([project(*p) for p in (A, C, B)]).wkt)
    nx.write_graphml(graph, tmp_path / "a.graphml")
    assert load(tmp_path / "a.graphml").links["km"][0] == pytest.approx(km(A, C, B))


def test_a_matrix(tmp_path):
    path = write(tmp_path / "a.csv", ";a;b;far\na;0;32,5;9\nb;33;-;9\nMontréal;20;n/a;9\n")
    loaded = load(HUBS, {"file": path, "matrix": "latency_ms", "round_trip": True})
    assert arcs(loaded, "latency_ms") == [["a", "b", 16.25], ["b", "a", 16.5], ["c", "a", 10]]
    assert loaded.links["oneway"].all() and "not hubs: far" in said(loaded)
    assert "not one of gbps" in refused(HUBS, {"file": path, "matrix": "delay"})


def test_a_matrix_whose_names_are_not_first():
    matrix = pd.DataFrame({"b": [4, None], "site": [*"ab"], "a": [None, 5]})
    loaded = load(HUBS, {"file": matrix, "matrix": "gbps"})
    assert arcs(loaded, "gbps") == [["a", "b", 4], ["b", "a", 5]]


def test_half_a_matrix_runs_both_ways():
    half = pd.DataFrame({"a": [None, 0.02], "b": None}, index=[*"ab"])
    loaded = load(HUBS, {"file": half, "matrix": "tariff"})
    assert arcs(loaded, "tariff", "oneway") == [["b", "a", 0.02, False]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,b\na,,slow\nb,1,\n", 'row 2 (a to b): "slow" is not a number'),
        (",a,b,b\na,,1,2\nb,1,,\n", "header repeats b"),
        (",a,b\na,,1\na,,2\n", "first column repeats a"),
        (",x,y\nx,,1\ny,1,\n", "names hubs in its first column"),
    ],
)
def test_a_faulty_matrix(tmp_path, text, cause):
    assert cause in refused(HUBS, {"file": write(tmp_path / "a.csv", text), "matrix": "latency_ms"})


@pytest.mark.parametrize("name", ["latency_ms", "tariff"])
@pytest.mark.parametrize("cell", ["0", ""])
def test_a_zero_off_the_diagonal_of_a_matrix_gets_a_notice(tmp_path, name, cell):
    path = write(tmp_path / "m.csv", f"hub,NA,007\nNA,0,5\n007,{cell},0\n")
    loaded = load(table(), {"file": path, "matrix": name})
    assert ("(007 to NA): 0 is read as a link" in said(loaded)) == bool(cell)
    assert loaded.links[name].tolist() == ([5, 0] if cell else [5])
