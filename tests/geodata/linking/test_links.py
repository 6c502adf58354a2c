"""Links from tables, from lines, and generated."""

import geopandas as gpd
import igraph
import numpy as np
import pandas as pd
import pytest
import shapely

import geodata
from tests.geodata.samples import GEOD, load, refused, said, table, write

HUBS = table(id=["a", "b", "c"], lon=[0.0, 2.0, 1.0], lat=[0.0, 0.0, 1.0], weight=1)
A, B, C, MIDDLE = (0, 0), (2, 0), (1, 1), (1, 0)


def drawn(*lines, **columns):
    shapes = [each if hasattr(each, "wkt") else shapely.LineString(each) for each in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


def km(*points):
    return GEOD.line_length(*np.transpose(points)) / 1000


def pairs(loaded):
    return sorted("-".join(sorted(ends)) for ends in loaded.links[["source", "target"]].to_numpy())


def test_a_table_of_links(tmp_path):
    path = write(
        tmp_path / "links.csv", "From;To;GBPS;OneWay;owner\nNA;007;2,5;yes;x\n007;1e5;;;y\n"
    )
    links = load(table(), path).links
    assert list(links) == ["source", "target", "km", "oneway", "gbps", "owner"]
    assert links["target"].tolist() == ["007", "1e5"] and links["oneway"].tolist() == [True, False]
    np.testing.assert_array_equal(links["gbps"], [2.5, np.nan])
    assert links["km"][0] == pytest.approx(km((8.54, 47.37), (-46.63, -23.55)))


def test_ends_by_name_and_unknown_ends():
    loaded = load(table(), pd.DataFrame({"source": ["zürich"], "target": ["1E5"]}))
    assert pairs(loaded) == ["1e5-NA"] and "matched by name" in said(loaded)
    links = pd.DataFrame({"source": ["Zurich"], "target": ["NA"]})
    assert 'Did you mean "Zürich"?' in refused(table(), links)
    assert "several hubs" in refused(table(name="Zurich"), links)


def test_loops_parallels_and_both_directions():
    links = pd.DataFrame({"source": [*"aaabb"], "target": [*"abbcc"]})
    loaded = load(HUBS, links)
    assert pairs(loaded) == ["a-b", "a-b", "b-c", "b-c"]
    assert "to itself: row 1" in said(loaded) and "doubled" not in said(loaded)
    links = pd.DataFrame({"source": [*"ab"], "target": [*"ba"]})
    assert "doubled" in said(load(HUBS, links)) and "oneway" in said(load(HUBS, links))
    assert not load(HUBS, links, columns={"oneway": True}).notices


def test_link_figures_that_would_be_misread_or_unused_get_a_notice():
    assert "bit/s" in said(load(HUBS, pd.DataFrame({"source": ["a"], "target": "b", "gbps": 1e10})))
    assert "no use is made of gbps" in said(load(HUBS, columns={"gbps": 5}))
    assert "no rows" in said(load(HUBS, pd.DataFrame(columns=["source", "target"])))


@pytest.mark.parametrize("crs", [4326, 3857, 32631])
def test_ends_snap_and_length_runs_along_the_line(crs):
    route = [(0.0003, 0), (1, -0.5), (2, 0.0005)]
    loaded = load(HUBS, drawn(route, [C, B], source=["survey", "survey"]).to_crs(crs))
    assert pairs(loaded) == ["a-b", "b-c"] and "largest shift is 55 m, to São" in said(loaded)
    assert loaded.links["km"][0] == pytest.approx(km(*route))
    np.testing.assert_allclose(loaded.links["geometry"][0].coords, [A, (1, -0.5), B], atol=1e-9)


def test_an_end_beyond_snap_km():
    lines = drawn([A, B], [B, (1, 0.98)])
    loaded = load(HUBS, lines)
    assert pairs(loaded) == ["a-b"] and "2.211 km from Montréal" in said(loaded)
    assert pairs(load(HUBS, lines, snap_km=3)) == ["a-b", "b-c"]
    assert "no line joins two hubs" in refused(HUBS, lines[1:])
    assert "row 2: not a line" in refused(HUBS, drawn([A, B], shapely.Point(C)))


@pytest.mark.parametrize(
    "lines",
    [
        [[A, MIDDLE], [B, MIDDLE], [C, MIDDLE]],
        [[A, MIDDLE, B], [C, MIDDLE]],
        [shapely.MultiLineString([[A, MIDDLE], [MIDDLE, B], [MIDDLE, C]])],
        [[A, MIDDLE], [B, (1.00002, 0)], [C, (1, 0.5)], [MIDDLE, (1, 0.5)], [(1, 0.5), (3, 3)]],
    ],
)
def test_a_junction_is_a_relay(lines):
    loaded = load(HUBS.assign(racks=[1, 2, 3]), drawn(*lines))
    assert pairs(loaded) == ["a-relay_1", "b-relay_1", "c-relay_1"]
    relay = loaded.hubs.iloc[-1]
    assert relay[["lon", "lat", "power_mw", "weight"]].tolist() == [1, 0, 0, 0]
    assert loaded.hubs["relay"].tolist() == [False, False, False, True]
    assert loaded.hubs["racks"].dtype == "Int64"


def test_a_crossing_that_shares_no_vertex_is_no_junction():
    hubs = pd.concat([HUBS, HUBS[:1].assign(id="d", lon=1.0, lat=-1.0)])
    assert pairs(load(hubs, drawn([A, B], [C, (1, -1)]))) == ["a-b", "c-d"]


def test_a_line_stops_at_a_hub_on_its_way_and_shares_out_its_figures():
    links = load(HUBS, drawn([A, (1, 1.0002), (1.5, 1), B], latency_ms=[10], gbps=[40])).links
    assert links["target"].tolist() == ["c", "b"] and links["gbps"].tolist() == [40, 40]
    np.testing.assert_allclose(links["latency_ms"], 10 * links["km"] / links["km"].sum())


def test_junctions_near_a_hub_stay_junctions():
    corner = (0.004, 0)
    loaded = load(HUBS, drawn([A, corner], [corner, B], [corner, C]))
    assert pairs(loaded) == ["a-relay_1", "b-relay_1", "c-relay_1"]


def test_hubs_a_few_metres_apart_keep_their_own_lines():
    hubs, beside = HUBS.assign(lon=[0, 0.00005, 1]), (0.00005, 0)
    assert pairs(load(hubs, drawn([A, C], [beside, C]))) == ["a-c", "b-c"]


def test_continuations_merge_where_their_figures_allow():
    halves = [A, MIDDLE], [B, MIDDLE]
    links = load(HUBS, drawn(*halves, gbps=[10, 4], latency_ms=[1, 2])).links
    assert links[["gbps", "latency_ms"]].to_numpy().tolist() == [[4, 3]]
    for figures in {"gbps": [10, None]}, {"overhead": [1, 2]}, {"oneway": [True, True]}:
        assert pairs(load(HUBS, drawn(*halves, **figures))) == ["a-relay_1", "b-relay_1"]
    links = load(HUBS, drawn([MIDDLE, A], [B, MIDDLE], oneway=[True, True])).links
    assert links[["source", "target", "oneway"]].to_numpy().tolist() == [["b", "a", True]]
    assert list(links["geometry"][0].coords) == [B, MIDDLE, A]


@pytest.mark.parametrize("seed", range(8))
def test_shortest_routes_do_not_depend_on_how_a_grid_was_digitised(seed):
    random = np.random.default_rng(seed)
    grid = igraph.Graph.Lattice([6, 6], circular=False)
    grid.delete_edges(random.choice(grid.ecount(), 14, replace=False).tolist())
    places = np.column_stack(np.divmod(np.arange(36), 6)) + random.uniform(0, 0.3, (36, 2))
    lengths = [km(*places[list(edge)]) for edge in grid.get_edgelist()]
    chosen = random.choice(36, 3, replace=False).tolist()
    hubs = HUBS.assign(lon=places[chosen, 0], lat=places[chosen, 1])
    lines = [places[random.permutation(edge)] for edge in grid.get_edgelist()]
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))

    outcomes = []
    for shapes in lines, lines[::-1], merged:
        loaded = load(hubs, drawn(*shapes))
        ends = loaded.links[["source", "target"]].to_numpy().tolist()
        graph = igraph.Graph(n=len(loaded.hubs), vertex_attrs={"name": loaded.hubs["id"].tolist()})
        graph.add_edges(ends)
        np.testing.assert_allclose(
            graph.distances([0, 1, 2], [0, 1, 2], loaded.links["km"].tolist()),
            grid.distances(chosen, chosen, lengths),
        )
        assert min(graph.degree()[3:], default=3) >= 3
        outcomes.append(pairs(loaded))
    assert outcomes[0] == outcomes[1] == outcomes[2]


def test_lines_that_name_their_ends_are_not_snapped():
    route = [(1.9, 0), (1, -1), (0.1, 0)]
    links = load(HUBS, drawn(route, source=["a"], target=["b"])).links
    assert links["km"][0] == pytest.approx(km(*route))
    assert list(links["geometry"][0].coords) == route[::-1]


def test_lines_that_name_other_ends_are_snapped_with_a_notice():
    lines = drawn([A, MIDDLE], [MIDDLE, B], source=["a", "J1"], target=["J1", "b"])
    loaded = load(HUBS, lines)
    assert pairs(loaded) == ["a-b"] and 'not hubs ("J1")' in said(loaded)
    assert '"J1" is not a hub' in refused(HUBS, lines.set_geometry([None, None]))


def test_a_problem_that_ends_the_reading_is_told_once():
    message = refused(HUBS.assign(power_mw=-1), drawn(shapely.Point(A)))
    assert message.count("must be 0 or more") == message.count("not a line") == 1


def test_the_antimeridian_is_crossed_the_short_way_and_cut():
    tokyo, honolulu = (139.69, 35.69), (-157.86, 21.31)
    hubs = HUBS[:2].assign(lon=[139.69, 202.14], lat=[35.69, 21.31])
    straight = geodata.lines(*([each] for each in (*tokyo, *honolulu)))
    [cut] = geodata.to_crs(straight, "EPSG:4326")
    west, east = (part.coords for part in cut.geoms)
    assert (west[0], west[1][0], east[0][0]) == (tokyo, 180, -180) and west[1][1] == east[0][1]
    assert geodata.to_crs(straight, 3857).length[0] < 8e6
    links = load(hubs, drawn(cut)).links
    assert len(links) == 1 and links["km"][0] == pytest.approx(km(tokyo, honolulu), rel=0.02)
    assert geodata.to_crs(links["geometry"].to_numpy(), None)[0].length == pytest.approx(cut.length)
    assert geodata.lines([np.nan], [0], [1], [1]).tolist() == [None]


def scattered(seed, size, spread):
    """Hubs in clusters astride the antimeridian, and every distance between them."""
    random = np.random.default_rng(seed)
    centres = random.uniform(-1, 1, (9, 2)) * [spread, spread / 2.5] + [180, 0]
    lon, lat = (centres[random.integers(9, size=size)] + random.normal(0, spread / 50, (size, 2))).T
    hubs = pd.DataFrame({"lon": lon, "lat": lat, "backbone": random.random(size) < 0.03})
    one, other = np.indices((size, size))
    return hubs, GEOD.inv(lon[one], lat[one], lon[other], lat[other])[2] / 1000


@pytest.mark.parametrize("seed", range(3))
def test_links_by_radius_match_a_check_of_every_pair(seed):
    hubs, distance = scattered(seed, 120, 60)
    first, second, length = geodata.generate_links(hubs, radius_km=2500, nearest=None)
    expected = (distance <= 2500) | np.outer(hubs["backbone"], hubs["backbone"])
    np.testing.assert_array_equal([first, second], np.nonzero(np.triu(expected, 1)))
    np.testing.assert_allclose(length, distance[first, second])


@pytest.mark.parametrize(
    ("size", "spread"), [(2, 10), (40, 10), (200, 0.01), (200, 30), (200, 180)]
)
@pytest.mark.parametrize("nearest", [1, 4])
def test_nearest_links_and_the_shortest_that_join_the_pieces(size, spread, nearest):
    hubs, distance = scattered(size, size, spread)
    ranked = np.argsort(distance, axis=1)[:, 1 : nearest + 1]
    expected = {tuple(sorted((one, other))) for one, row in enumerate(ranked) for other in row}
    complete = igraph.Graph.Full(size)
    cost = [0 if edge in expected else distance[edge] for edge in complete.get_edgelist()]
    expected |= set(complete.spanning_tree(cost).get_edgelist())
    first, second, _ = geodata.generate_links(hubs[["lon", "lat"]], radius_km=0, nearest=nearest)
    assert set(zip(first, second, strict=True)) == expected


@pytest.mark.parametrize("lon", [[5.0], [5.0] * 150, np.repeat(np.arange(30.0), 5)])
def test_nearest_joins_hubs_that_coincide_or_lie_in_a_row(lon):
    hubs = pd.DataFrame({"lon": lon, "lat": 0.0})
    first, second, _ = geodata.generate_links(hubs, radius_km=0, nearest=2)
    assert (first < second).all()
    assert igraph.Graph(len(hubs), np.column_stack([first, second]).tolist()).is_connected()
