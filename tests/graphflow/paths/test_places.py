"""A place costs what a hub with no power and no demand would, and reach follows the links."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from pytest import approx

import graphflow as gf
from tests.markets import PARTS, features_of, random_inputs, random_market


def km_to(hubs, lon, lat):
    count = len(hubs)
    return Geod(ellps="WGS84").inv([lon] * count, [lat] * count, hubs.lon, hubs.lat)[2] / 1000


@pytest.mark.parametrize("latency", ["link", "path"])
@pytest.mark.parametrize("seed", range(18))
def test_a_places_price_lies_in_the_range_of_a_hub_added_there(seed, latency):
    hubs, links, keys = random_inputs(seed, features_of(seed * 7 % 32), size=1)
    rule = [{"radius_km": 1300}, {"nearest": 2}, {}][seed % 3]
    keys |= {"latency": latency, "network": rule}
    for name, figures in keys["workloads"].items():
        figures.setdefault("penalty", 900 if name == "image" else 30)
    market = gf.Market(hubs, None if rule else links, **keys)
    result, rng = market.clear(), np.random.default_rng(seed)
    places = pd.DataFrame({"lon": rng.uniform(-118, -75, 3), "lat": rng.uniform(27, 48, 3)})

    more_hubs, more_links = [hubs], [pd.DataFrame(market.links.drop(columns=["geometry", "link"]))]
    for n, (lon, lat) in enumerate(places.to_numpy()):
        km = np.array(km_to(hubs, lon, lat))
        near = np.argsort(km)[: rule.get("nearest", 1)]
        near = np.flatnonzero(km <= rule["radius_km"]) if "radius_km" in rule else near
        place = {"id": f"p{n}", "lon": lon, "lat": lat, "power_mw": 0, "weight": 0}
        more_hubs.append(pd.DataFrame([place | {"zone": hubs.zone[km.argmin()]}]))
        ends = {"source": f"p{n}", "target": hubs.id[near], "oneway": True}
        more_links += [pd.DataFrame(ends)] * bool(len(near))
    added = gf.Market(pd.concat(more_hubs), pd.concat(more_links), **keys).clear()

    for n, place in result.price_places(places).iterrows():
        for workload in result.workloads:
            price, (low, high) = place[f"price_{workload}"], added.price_range(f"p{n}", workload)
            assert low - 1e-7 <= price <= high + 1e-7
        workload = result.workloads[n]
        trace = result.trace((place.lon, place.lat), workload)
        assert trace.price == approx(place[f"price_{workload}"])
        assert trace.paths[PARTS].sum(axis=None) == approx(trace.price)
        assert " costs " in trace.full()
        if not np.isnan(ms := place[f"latency_ms_{workload}"]):
            assert trace.paths.latency_ms[0] == approx(ms)


def test_many_places_agree_with_trying_every_link():
    result = gf.load("us20", network={"radius_km": 1500}, scale=5).clear()
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(-140, -55, 4000), rng.uniform(15, 60, 4000)
    priced = result.price_places(pd.DataFrame({"lon": lon, "lat": lat}))
    km = np.array([km_to(priced, hub.lon, hub.lat) for hub in result.hubs.itertuples()]).T
    best = np.where(km <= 1500, result.hubs.price_image.to_numpy() + 1, np.inf).min(axis=1)
    assert 100 < np.isinf(best).sum() < 3900
    assert priced.price_image.fillna(np.inf).to_numpy() == approx(best)
    assert list(priced.via_image.isna()) == list(np.isinf(best))


def test_a_layer_keeps_its_shapes_columns_and_index():
    result = gf.load("us5").clear()
    regions = gpd.GeoDataFrame(
        {"price_chat": ["mine", "too"]},
        [7, 3],
        geometry=result.hubs.to_crs(5070).buffer(9e4).array[:2],
    )
    priced = result.price_places(regions)
    assert priced.geometry.equals(regions.geometry)
    assert list(priced.input_price_chat) == ["mine", "too"]
    drawn = [each for each in result.plot("chat", places=regions).collections if each.get_gid()]
    assert [len(each.get_facecolors()) for each in drawn] == [2, 5]


def test_a_feature_of_the_demand_layer_goes_by_name_after_saving(tmp_path):
    cities = {"name": ["Boise", "Salem", "Salem"], "lon": [-116.2, -123, -71], "lat": 43.6}
    result = gf.load("us5", scale=5, demand={"file": pd.DataFrame(cities)}).clear()
    result.save(tmp_path, ["csv"])
    saved = gf.read_result(tmp_path)
    assert saved.trace("boise", "chat").price == result.trace((-116.2, 43.6), "chat").price
    assert str(saved.trace("boise", "chat")).startswith("chat at Boise costs")
    for where, advice in [("Salem", "--place=-123"), ("Boyse", '"Boise"'), ((43, -116), "first")]:
        with pytest.raises(gf.InputError, match=advice):
            saved.trace(where, "chat")


@pytest.mark.parametrize("seed", range(8))
def test_reach_agrees_with_networkx(seed):
    market = random_market(seed)
    graph = nx.from_pandas_edgelist(
        market.links, edge_attr="latency_ms", create_using=nx.MultiDiGraph
    )
    graph.add_node("h0")
    found = market.reach("h0", 16)
    near = nx.single_source_dijkstra_path_length(graph, "h0", 16, "latency_ms")
    assert dict(zip(found.hub, found.latency_ms, strict=True)) == near
    ways = [nx.path_weight(graph, route.split(" > "), "latency_ms") for route in found.route]
    assert ways == list(found.latency_ms)
