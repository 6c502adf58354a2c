"""The map reads well anywhere on Earth, at any size."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from pyproj import Geod

import graphflow as gf
from tests.graphflow.report.driving import PHONE, boxes, find_hub, hub_position, market_of

PLACES = {
    "antimeridian": [(174.8, -36.8), (-171.8, -13.8), (178.4, -18.1), (-175.2, -21.1)],
    "city": [(-0.005, 51.51), (-0.09, 51.515), (-0.27, 51.53), (-0.1, 51.375)],
    "pole": [(0, 82), (90, 84), (180, 83), (-90, 85)],
    "world": [(139.7, 35.7), (-118, 34), (0, 51.5), (-46.6, -23.5), (28, -26), (151, -34)],
    "antipodes": [(0, 0), (180, 0)],
    "one place": [(10, 50), (10, 50)],
    "one hub": [(10, 50)],
    "crowd": np.random.default_rng(0).uniform((-10, 38), (25, 60), (120, 2)).tolist(),
}


def cleared(places):
    rows = [(f"hub {i}", *place, 100, 0.05 + i % 4 / 20, 1) for i, place in enumerate(places)]
    return market_of(rows, network={"nearest": 3}).clear()


def overlap(a, b):
    return all(a[low] < b[high] - 1 and b[low] < a[high] - 1 for low, high in EDGES)


EDGES = [("left", "right"), ("top", "bottom")]


@pytest.mark.parametrize("where", PLACES)
def test_hubs_are_in_view_and_labels_apart_on_laptop_and_phone(open_report, where):
    page = open_report(cleared(PLACES[where]))
    for width, height in (page.viewport_size.values(), PHONE):
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        (frame,), hubs, labels = (
            boxes(page, s) for s in ("#frame", ".hubs circle", ".labels text")
        )
        assert len(hubs) == len(PLACES[where])
        assert labels
        for box in hubs + labels:
            assert all(frame[low] <= box[low] and box[high] <= frame[high] for low, high in EDGES)
        assert not any(overlap(a, b) for a, b in combinations(labels, 2))
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("where", ["antimeridian", "city", "pole"])
def test_the_scale_bar_measures_true_distances(open_report, where):
    page, places = open_report(cleared(PLACES[where])), PLACES[where]
    length, unit = page.inner_text("#scale-bar").split()
    metres = float(length.replace(",", "")) * {"m": 1, "km": 1000}[unit]
    pixels = np.hypot(*np.subtract(hub_position(page, "hub 0"), hub_position(page, "hub 1")))
    measured = pixels * metres / boxes(page, "#scale-bar")[0]["width"]
    assert measured == pytest.approx(Geod(ellps="WGS84").inv(*places[0], *places[1])[2], rel=0.02)
    assert pixels > 80
    assert page.is_visible("#map .land") == (where != "city")


def test_land_is_drawn_under_hubs_on_land(open_report):
    page = open_report(cleared([(179, 67), (-178, 67), (180, 60)]))
    under = "([x, y]) => document.elementsFromPoint(x, y).some(e => e.matches('.land'))"
    assert [page.evaluate(under, hub_position(page, f"hub {i}")) for i in range(3)] == [1, 1, 0]


def test_the_map_pans_and_zooms(open_report):
    page = open_report(gf.load("us5").clear())

    def places():
        return np.array([hub_position(page, hub) for hub in ("dallas", "chicago")])

    first = places()
    page.mouse.move(*first[0])
    page.mouse.down()
    page.mouse.move(*first[0] - [60, 40], steps=3)
    page.mouse.up()
    assert places() == pytest.approx(first - [60, 40], abs=1)
    page.click("#zoom-in")
    assert np.diff(places(), axis=0) == pytest.approx(1.6 * np.diff(first, axis=0), abs=1)
    page.click("#zoom-all")
    assert places() == pytest.approx(first, abs=1)


def test_a_tap_selects_a_hub_on_a_phone(open_report):
    page = open_report(gf.load("us5").clear(), PHONE, has_touch=True)
    page.touchscreen.tap(*hub_position(page, "chicago"))
    assert page.inner_text("#panel h2") == "Chicago"


def test_hubs_without_positions_get_a_schematic(open_report):
    graph = nx.cycle_graph("abcde")
    nx.set_node_attributes(graph, 100, "power_mw")
    nx.set_node_attributes(
        graph, dict(zip("abcde", [0.05, 0.1, 0.1, 0.1, 0.2], strict=True)), "elec_price"
    )
    nx.set_edge_attributes(graph, 5, "latency_ms")
    page = open_report(gf.Market.from_graph(graph).clear())
    assert "no positions" in page.inner_text("#map-note")
    assert page.is_hidden("#scale-bar")
    assert not page.locator("#map .land").count()
    assert not any(overlap(a, b) for a, b in combinations(boxes(page, ".hubs circle"), 2))
    find_hub(page, "e")
    assert page.locator(".strokes .lit").count()


def test_one_extreme_price_leaves_the_others_their_colours(open_report):
    prices = [*np.linspace(0.05, 0.08, 11), 2]
    rows = [(f"hub {i}", i, 45, 100, price, 1) for i, price in enumerate(prices)]
    page = open_report(market_of(rows, network={"radius_km": 1}).clear())
    assert page.locator("#legend .ticks span").all_inner_texts()[::4] == ["25", "1K"]
    fills = page.eval_on_selector_all(".hubs circle", "a => a.map(c => c.getAttribute('fill'))")
    assert len(set(fills)) == 12


@pytest.mark.parametrize("where", ["one place", "crowd"])
def test_a_click_on_a_label_opens_its_hub(open_report, where):
    page = open_report(cleared(PLACES[where]))
    page.locator("#frame").scroll_into_view_if_needed()
    names = page.locator(".labels text").all_text_contents()
    assert len(names) > 1
    for name, box in list(zip(names, boxes(page, ".labels text"), strict=True))[:8]:
        page.mouse.click(box["left"] + 3, box["top"] + box["height"] / 2)
        assert page.inner_text("#panel h2") == name.split(":")[0].strip()
        page.keyboard.press("Escape")


@pytest.mark.parametrize("name", ["us5", "us20"])
def test_the_legend_is_on_a_laptops_first_screen(open_report, name):
    page = open_report(gf.load(name).clear())
    assert boxes(page, "#legend")[0]["bottom"] <= page.viewport_size["height"]


@pytest.mark.parametrize("kind", ["schedule", "comparison", "large map"])
def test_other_reports_legends_are_on_the_first_screen_too(open_report, kind, tmp_path):
    market = gf.load("us5", preset="measured")
    if kind == "schedule":
        time = {"timezone": "America/Chicago", "start": "2027-01-04", "end": "2027-01-04 03:00"}
        shown = market.replace(time=time).schedule()
    elif kind == "comparison":
        shown = gf.compare(market.clear(), market.replace(scale=2).clear())
    else:
        shown = market_of([(f"h{n}", n % 7, n // 7, 900, 0.05, 1) for n in range(40)]).clear()
    (report,) = (file for file in shown.save(tmp_path) if file.suffix == ".html")
    page = open_report(report)
    assert boxes(page, "#legend")[0]["bottom"] <= page.viewport_size["height"]
    assert boxes(page, "#map")[0]["height"] >= 280
    assert ("Chicago time" in page.inner_text("#timeline")) == (kind == "schedule")


def test_a_hemmed_in_hub_is_named_on_a_leader_line(open_report):
    ring = [(np.cos(turn) * 0.75, np.sin(turn) * 0.75) for turn in np.arange(8) * np.pi / 4]
    rows = [(f"small {i}", *at, 1, 0.05, 1) for i, at in enumerate([*ring, (0, 5), (0, -5)])]
    page = open_report(market_of([("big", 0, 0, 5000, 0.05, 100), *rows], model="dispatch").clear())
    assert page.locator(".labels text").first.text_content().startswith("big")
    assert page.locator(".leaders line").count()
    labels, hubs = boxes(page, ".labels text"), boxes(page, ".hubs circle")
    assert not any(overlap(label, hub) for label in labels for hub in hubs)


def test_on_a_phone_labels_keep_off_thick_flows_and_tables_show_whole_names(open_report):
    page = open_report(gf.load("us5").clear(), PHONE)
    points = page.eval_on_selector_all(
        ".strokes path",
        """all => all.filter(line => line.getAttribute("stroke-width") > 4).flatMap(line =>
            d3.range(0, line.getTotalLength()).map(at => line.getPointAtLength(at))
              .map(point => point.matrixTransform(line.getScreenCTM())).map(p => [p.x, p.y]))""",
    )
    labels = boxes(page, ".labels text")
    assert points and len(labels) == 5
    for box in labels:
        assert not any(
            box["left"] < x < box["right"] and box["top"] < y < box["bottom"] for x, y in points
        )
    whole = "all => all.map(name => name.scrollWidth <= name.clientWidth)"
    assert set(page.eval_on_selector_all("tbody th, tbody th button", whole)) == {True}
    assert boxes(page, "#links tbody th")[0]["width"] < PHONE[0] / 2
