"""Whole networks from GraphML, GML, NetworkX and igraph."""

from itertools import combinations

import igraph
import networkx as nx
import numpy as np
import pytest

from geodata.readers.xml import read_graphml
from tests.geodata.samples import ANY_POWER, GEOD, load, refused, said, table, write


def zoo(kind=nx.MultiGraph):
    graph = kind()
    graph.add_node("NA", Longitude=179.0, Latitude=10.0, label="Zürich & co")
    graph.add_node("007", Longitude=-179.0, Latitude=10.0, label="B")
    graph.add_node("mid", label="Junction")
    graph.add_edge("NA", "007", LinkSpeedRaw=2.5e9)
    graph.add_edges_from([("NA", "007"), ("NA", "mid"), ("007", "mid"), ("mid", "mid")])
    return graph


@pytest.fixture(params=["networkx", "igraph", "graphml", "gml"])
def source(request, tmp_path):
    def made(graph):
        path = tmp_path / f"net.{request.param}"
        if request.param == "igraph":
            return igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        if request.param != "networkx":
            getattr(nx, f"write_{request.param}")(graph, path)
        return graph if request.param == "networkx" else path

    return made


def test_hubs_and_links_come_from_one_graph(source):
    loaded = load(source(zoo()), columns=ANY_POWER)
    hubs, links = loaded.hubs, loaded.links
    assert hubs["id"].tolist() == ["NA", "007", "mid"]
    assert (abs(hubs["lon"][2]), hubs["lat"][2]) == pytest.approx((180, 10), abs=0.01)
    assert links["source"].tolist() == ["NA", "NA", "NA", "007"] and not links["oneway"].any()
    np.testing.assert_array_equal(links["gbps"], [2.5, np.nan, np.nan, np.nan])
    assert links["km"][0] == pytest.approx(GEOD.inv(179, 10, -179, 10)[2] / 1000)
    assert all(word in said(loaded) for word in ("amid their neighbours", "to itself", "bit/s"))


def test_a_directed_graph_has_one_way_links(source):
    assert load(source(zoo(nx.MultiDiGraph)), columns=ANY_POWER).links["oneway"].all()


def test_without_positions_links_need_latency(source):
    graph = nx.path_graph(["a", "b", "c"])
    assert "links need latency_ms" in refused(source(graph), columns=ANY_POWER)
    graph["a"]["b"]["latency_ms"] = 4
    assert "edge 2: empty" in refused(source(graph), columns=ANY_POWER)
    graph["b"]["c"]["latency_ms"] = 6
    loaded = load(source(graph), columns=ANY_POWER)
    assert loaded.links["latency_ms"].tolist() == [4, 6] and loaded.hubs["lon"].isna().all()


def test_a_node_with_no_position_and_no_neighbour():
    graph = zoo()
    graph.add_node("alone")
    graph.add_edge("alone", "other")
    assert "nodes 4 (alone), 5 (other): no position" in refused(graph, columns=ANY_POWER)
    loaded = load(graph, columns=ANY_POWER, skip_unplaced=True)
    assert (len(loaded.hubs), len(loaded.links)) == (3, 4)


def test_labels_can_be_the_ids_and_a_graph_can_be_the_links():
    loaded = load(zoo(), columns=ANY_POWER | {"id": "label"})
    assert loaded.links["source"][0] == "Zürich & co"
    assert load(table(), nx.Graph([("NA", "1e5")])).links["target"].tolist() == ["1e5"]


def test_projected_x_and_y_follow_the_graphs_crs():
    graph = nx.Graph([(1, 2)], crs="EPSG:3857")
    nx.set_node_attributes(graph, {1: {"x": 0, "y": 0}, 2: {"x": 111319.49, "y": 0}})
    assert load(graph, columns=ANY_POWER).hubs["lon"].tolist() == pytest.approx([0, 1])


def test_gml_with_parallel_edges_that_it_does_not_declare(tmp_path):
    node = 'node [ id {} label "Z&#252;rich" Longitude {} Latitude 4.5E1 graphics [ w 1 ] ]'
    edges = "edge [ source 0 target 1 ] " * 2
    text = f"# made by hand\ngraph [ {node.format(0, 8)} {node.format(1, 9)} {edges} ]"
    loaded = load(write(tmp_path / "net.gml", text), columns=ANY_POWER)
    assert loaded.hubs[["id", "name", "lat"]].to_numpy().tolist()[1] == ["1", "Zürich", 45]
    assert len(loaded.links) == 2
    assert "does not list: 7" in refused(write(tmp_path / "a.gml", text.replace("get 1", "get 7")))
    assert "Geography Markup" in refused(write(tmp_path / "a.gml", "<gml:FeatureCollection/>"))


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="t" for="node" attr.name="text" attr.type="string"/>
<key id="n" for="node" attr.name="id" attr.type="long"/>
<key id="x" for="all" attr.name="x" attr.type="double"><default>0.1</default></key>
<graph edgedefault="undirected">
<node id="007"><data key="t"> 1 </data><data key="n">9007199254740993</data></node>
<node id="b"><data key="t"/><data key="x">-INF</data></node><node id="c"/>
<edge source="007" target="b" directed="true"/></graph></graphml>"""


def test_graphml_values_are_exact(tmp_path):
    nodes, edges, attributes = read_graphml(write(tmp_path / "a.graphml", GRAPHML))
    assert nodes["id"].tolist() == ["007", "b", "c"]
    assert nodes["text"].fillna("absent").tolist() == [" 1 ", "", "absent"]
    assert nodes["input_id"][0] == 9007199254740993
    assert nodes["x"].tolist() == [0.1, -np.inf, 0.1] and attributes == {"x": 0.1}
    assert edges.to_dict("records") == [
        {"source": "007", "target": "b", "directed": True, "x": 0.1}
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GRAPHML[:-20], "not well-formed"),
        (GRAPHML.replace("-INF", "low"), '"low"'),
        ("<a/>", "graph"),
    ],
)
def test_faulty_graphml(tmp_path, text, cause):
    assert cause in refused(write(tmp_path / "a.graphml", text))


def test_graphml_that_declares_one_name_with_two_types(tmp_path):
    graph = nx.Graph([(1, 2, {"gbps": 10}), (2, 3, {"gbps": 2.5}), (3, 4, {})])
    nx.write_graphml(graph, tmp_path / "a.graphml")
    np.testing.assert_array_equal(
        read_graphml(tmp_path / "a.graphml")[1]["gbps"], [10, 2.5, np.nan]
    )


@pytest.mark.parametrize("place", [(21.0, 52.0), (180.0, -17.0), (0.0, 90.0)])
@pytest.mark.parametrize(
    "edges", [["ax"], ["ax", "ay", "az"], ["ax", "xy", "yz"], ["ax", "xb", "ay", "yb"]]
)
def test_nodes_placed_by_their_neighbours_lie_apart_in_any_order(place, edges):
    known = {"a": place, "b": GEOD.fwd(*place, 200, 500e3)[:2]}

    def placed(edges):
        graph = nx.Graph(map(tuple, [*edges, "ab"]))
        for node, (lon, lat) in known.items():
            graph.add_node(node, lon=lon, lat=lat)
        return load(graph, columns=ANY_POWER).hubs.set_index("id")[["lon", "lat"]].sort_index()

    hubs = placed(edges)
    np.testing.assert_allclose(hubs.loc[["a", "b"]], list(known.values()))
    assert all(50e3 < GEOD.inv(*p, *q)[2] < 800e3 for p, q in combinations(hubs.to_numpy(), 2))
    for p, q in zip(hubs.to_numpy(), placed(edges[::-1]).to_numpy(), strict=True):
        assert GEOD.inv(*p, *q)[2] < 1


def test_numbered_nodes_are_called_by_their_own_numbers(tmp_path):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: {"lon": 1.0, "lat": 1.0}, 2: {"lon": 3.0, "lat": 1.0}})
    nx.write_graphml(graph, tmp_path / "a.graphml")
    for source in graph, tmp_path / "a.graphml":
        assert said(load(source, columns=ANY_POWER)).endswith("want of a position: node 1")
