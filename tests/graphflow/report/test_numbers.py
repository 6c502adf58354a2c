"""What the five-hub report shows, against the files saved beside it."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

import graphflow as gf
from tests.graphflow.report.driving import (
    choose_workload,
    drawn_links,
    find_hub,
    hub_position,
    lines,
    link_position,
    number,
    shows,
    table,
    weighted_prices,
)
from tests.markets import PARTS


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, result = tmp_path_factory.mktemp("us5"), gf.load("us5").clear()
    result.save(folder, formats=["csv", "html"])
    files = {n: pd.read_csv(folder / f"{n}.csv") for n in ("prices", "links", "flows", "paths")}
    name = dict(zip(result.hubs["id"], result.hubs["name"], strict=True))
    links = files["links"]
    titles = links.source.map(name) + " → " + links.target.map(name)
    return SimpleNamespace(
        **files,
        result=result,
        report=folder / "report.html",
        summary=json.loads((folder / "summary.json").read_text(encoding="utf-8")),
        name=name,
        title=dict(zip(links.link, titles, strict=True)),
    )


@pytest.fixture
def page(open_report, saved):
    return open_report(saved.report)


def test_headline_and_settlement(page, saved):
    assert shows(page.inner_text("#cost"), saved.summary["cost_per_hour"])
    means = page.locator("#mean-prices li b").all_inner_texts()
    assert all(shows(*pair) for pair in zip(means, weighted_prices(saved.prices), strict=True))
    scarcest = saved.prices.nlargest(3, "capacity_rent")
    assert list(lines(page, "#scarce")) == [
        f"{row.workload} at {saved.name[row.hub]}" for row in scarcest.itertuples()
    ]
    assert lines(page, "#congested") == {saved.title["silicon_valley>seattle"]: "0.052"}
    for key in ("users", "compute", "network", "tariff", "congestion_rent", "surplus"):
        text = page.inner_text(f"#settlement [data-key={key}] td")
        assert shows(text, saved.summary["settlement"][key])


def test_each_workload_has_its_own_prices_and_flows(page, saved):
    for workload, prices in saved.prices.groupby("workload"):
        choose_workload(page, workload)
        shown = table(page, "prices").set_index("title")
        assert {"price", "energy", "processed_tok_s"} <= set(shown)
        for _, row in prices.iterrows():
            assert all(
                shows(text, row[key]) for key, text in shown.loc[saved.name[row.hub]].items()
            )
        used = saved.flows[saved.flows.workload == workload].link
        assert drawn_links(page, "flow") == {
            saved.title[n] for n in [*used, "silicon_valley>seattle"]
        }
        assert page.locator(".signs .congested").count() == 1


def test_marks_follow_the_figures(page, saved):
    choose_workload(page, "image")
    image = saved.prices[saved.prices.workload == "image"].set_index("hub")
    circle = {hub: page.locator(f".hubs [data-hub={hub}]") for hub in image.index}
    area = {hub: float(circle[hub].get_attribute("r")) ** 2 for hub in circle}
    processed = image.processed_tok_s
    assert area["dallas"] / area["ashburn"] == pytest.approx(processed.dallas / processed.ashburn)
    light = {hub: circle[hub].evaluate("c => d3.lab(c.getAttribute('fill')).l") for hub in circle}
    assert light["seattle"] > light["dallas"] == light["ashburn"] > light["chicago"]
    flows = saved.flows.query("workload == 'image'").set_index("link").flow_tok_s
    per_token = [
        float(page.get_attribute(f'[data-link="{saved.title[link]}"]', "stroke-width"))
        / flows[link]
        for link in ("silicon_valley>ashburn", "silicon_valley>seattle")
    ]
    assert per_token[0] == pytest.approx(per_token[1])


def test_links_table(page, saved):
    shown = table(page, "links").set_index("title")
    assert len(shown) == len(saved.links)
    for _, link in saved.links.iterrows():
        row = shown.loc[saved.title[link.link]]
        keys = ("rent_usd_gb", "load_gbps", "gbps", "latency_ms", "km", "tariff")
        assert all(shows(row[key], link[key]) for key in keys)


@pytest.mark.parametrize("workload", ["image", "chat"])
def test_clicking_a_hub_explains_its_price(page, saved, workload):
    choose_workload(page, workload)
    paths = saved.paths[saved.paths.workload == workload]
    for _, row in saved.prices[saved.prices.workload == workload].iterrows():
        page.mouse.click(*hub_position(page, row.hub))
        assert page.inner_text("#panel h2") == saved.name[row.hub]
        assert shows(page.inner_text("#panel .big b"), row.price)
        parts = lines(page, "#panel .parts")
        asked = paths[paths.origin == row.hub]
        paid = asked.flow_tok_s @ asked[PARTS] / asked.flow_tok_s.sum()
        assert list(parts) == [part for part in PARTS if paid[part]]
        assert all(shows(text, paid[part]) for part, text in parts.items())
        bar, energy = (page.locator(s).first.bounding_box() for s in (".stack", ".stack i"))
        assert energy["width"] / bar["width"] == pytest.approx(paid.energy / row.price, abs=0.03)
        told = page.locator("#panel .trace p").all_text_contents()
        assert told == list(saved.result.trace(row.hub, workload).explanation.reasons)
        sent = asked.groupby("server").flow_tok_s.sum().sort_values(ascending=False)
        ways = lines(page, "#panel .servers").values()
        assert all(shows(*pair) for pair in zip(ways, sent, strict=True))
        own = paths[(paths.origin == row.hub) | (paths.server == row.hub)]
        links = {saved.title[link] for route in own.links for link in json.loads(route)}
        assert drawn_links(page, "lit") == links


def test_clicking_a_link_shows_its_users_and_rent(page, saved):
    link = saved.links.set_index("link").loc["silicon_valley>seattle"]
    page.mouse.click(*link_position(page, saved.title[link.name]))
    assert page.inner_text("#panel h2") == saved.title[link.name]
    assert shows(page.inner_text("#panel .big b"), link.rent_usd_gb)
    over = saved.paths[saved.paths.links.str.contains(link.name)]
    sections = page.locator("#panel .users").all()
    assert len(sections) == over.workload.nunique()
    for section in sections:
        paths = over[over.workload == section.locator("h3 span").inner_text()]
        users = paths.groupby("origin").flow_tok_s.sum().sort_values(ascending=False)
        assert section.locator(".line span").all_inner_texts() == [
            saved.name[u] for u in users.index
        ]
        assert all(map(shows, section.locator(".line b").all_inner_texts(), users))
    paid = [number(s.locator("h3 small").inner_text().split("paying")[1]) for s in sections]
    assert sum(paid) == pytest.approx(saved.summary["settlement"]["congestion_rent"], abs=0.02)


def test_tooltips(page, saved):
    page.mouse.move(*hub_position(page, "dallas"))
    assert lines(page, "#tooltip")["image"] == "41.50 $/M tokens"
    page.mouse.move(*link_position(page, saved.title["silicon_valley>seattle"]))
    assert lines(page, "#tooltip")["Rent"] == "0.052 $/GB"
    page.mouse.move(0, 0)
    assert page.is_hidden("#tooltip")


def test_tables_sort_both_ways(page):
    for descending in (True, False):
        page.click("#prices [data-key=processed_tok_s] button")
        processed = list(table(page, "prices").processed_tok_s.map(number))
        assert processed == sorted(processed, reverse=descending)
    page.click("#links [data-key=title] button")
    assert table(page, "links").title.is_monotonic_increasing


def test_every_way_to_select(page, saved):
    find_hub(page, "FORT worth")
    assert page.inner_text("#panel h2") == saved.name["dallas"]
    choose_workload(page, "code")
    assert page.inner_text("#panel .big") == "0.144$/M tokens of code"
    page.click("#scarce button")
    assert page.inner_text("#panel .big") == "41.47$/M tokens of image"
    page.click("#links tbody button")
    assert page.inner_text("#panel h2") == saved.title["silicon_valley>seattle"]
    page.keyboard.press("Escape")
    assert not drawn_links(page, "lit")
    page.fill("#search", "atlantis")
    assert page.inner_text("#matches") == "No such hub"
