import networkx as nx
import pandas as pd
import pyogrio
import pytest

import graphflow as gf
from tests.graphflow.io.samples import NO_REPORT, assert_same


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    result, folder = gf.load("us5", links_saved="used").clear(), tmp_path_factory.mktemp("used")
    result.save(folder, NO_REPORT)
    return result, folder


def test_only_links_in_use_are_listed(saved):
    result, folder = saved
    used = sorted(set(result.flows["link"]))
    assert 0 < len(used) < len(result.links)
    for name in ("market.gpkg", "links.geojson", "links.shp"):
        layer = pyogrio.read_dataframe(folder / name, layer="links")
        assert layer["link"].tolist() == used
        assert layer.geom_equals_exact(
            result.links.set_index("link").geometry[used], 1e-8, align=False
        ).all()
    assert pd.read_parquet(folder / "links.parquet")["link"].tolist() == used
    assert pd.read_csv(folder / "links.csv")["link"].tolist() == used
    graph = nx.read_graphml(folder / "market.graphml")
    assert sorted(link for *_, link in graph.edges(data="link")) == used
    assert graph.graph["trimmed"] == f"Only the {len(used)} links in use, of 14"


def test_the_result_opens_whole_but_not_from_its_trimmed_graph(saved):
    result, folder = saved
    assert_same(result, gf.read_result(folder))
    assert result.to_networkx().number_of_edges() == 14
    with pytest.raises(gf.InputError, match=r"trimmed.*market\.graphflow"):
        gf.read_result(folder / "market.graphml")
