"""The tie rule, penalties and price ranges."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import graphflow as gf
from graphflow.pricing import ranges
from tests.markets import MTOK_H, cleared, features_of, highs_cost, price_of, small_market


def test_a_hub_that_is_exactly_full_is_priced_at_its_next_token():
    result = small_market([("a", 10, 1, 10), ("b", 9, 5, 0)], [("a", "b", 0.5, 99, 1)]).clear()
    assert price_of(result) == approx({"a": 5.5, "b": 5})
    assert price_of(result, column="scarcity") == approx({"a": 4.5, "b": 0})
    assert result.price_range("a", "w") == approx((1, 5.5))


def test_with_no_next_token_the_price_is_the_lowest_that_holds():
    hubs = [("a", 4, 1, 10), ("b", 6, 5, 0), ("idle", 0, 0, 0)]
    result = small_market(hubs, [("a", "b", 0.5, 99, 1), ("idle", "a", 2, 99, 1)]).clear()
    assert price_of(result) == approx({"a": 5.5, "b": 5, "idle": 7.5})
    assert result.price_range("a", "w") == approx((5.5, np.inf))
    assert result.trace("a", "w").marginal_supplier is None


def test_a_link_that_is_exactly_full_gets_no_rent_from_the_search():
    result = small_market([("a", 0, 0, 10), ("b", 99, 5, 0)], [("a", "b", 0.5, 10, 1)]).clear()
    assert price_of(result)["a"] == approx(5.5)
    assert result.price_range("a", "w") == approx((5.5, np.inf))


def test_a_hub_with_nothing_in_reach_has_no_price():
    result = small_market([("a", 10, 1, 5), ("void", 0, 0, 0)]).clear()
    assert np.isnan(price_of(result)["void"])
    assert result.summary["mean_price"] == {"w": 1}
    assert "no price" in str(result.trace("void", "w"))
    assert result.trace("void", "w").paths.empty


def test_a_hub_above_its_penalty_sheds_its_own_demand_and_still_serves_others():
    hubs, link = [("a", 5, 1, 3), ("b", 0, 0, 8)], ("b", "a", 1, 99, 1)
    result = small_market(hubs, [link], hub_columns={"penalty_w": [2, 10]}).clear()
    assert price_of(result) == approx({"a": 2, "b": 10})
    assert price_of(result, column="shortage")["a"] == 2
    assert price_of(result, column="capacity_rent")["a"] == approx(8)
    assert price_of(result, column="unserved_tok_s") == approx({"a": 3, "b": 3})
    assert result.settlement["users"] == approx(5 * 10 * MTOK_H)
    assert result.settlement["penalty"] == approx((3 * 2 + 3 * 10) * MTOK_H)


def test_negative_prices_travel():
    result = small_market([("a", 9, 1, 5), ("b", 9, -2, 0)], [("a", "b", 0.5, 99, 1)]).clear()
    assert price_of(result) == approx({"a": -1.5, "b": -2})


def test_a_market_with_no_demand_prices_the_first_token():
    result = gf.load("us5", scale=0).clear()
    assert result.cost_per_hour == 0
    assert price_of(result, "image")["silicon_valley"] == approx(27)
    assert result.paths.empty
    assert result.find_paths().empty


def test_hub_and_link_figures_replace_the_workloads():
    hubs = pd.DataFrame({"id": ["a", "b"], "lon": 0, "lat": [0, 1], "power_mw": [0, 900]}).assign(
        elec_price=0.1, demand_image=[1000, 0], cap_image=[np.nan, 1500], kwh_image=[np.nan, 300]
    )
    links = pd.DataFrame({"source": ["a"], "target": "b", "overhead": 2, "route_cost_image": 7})
    image = {"overhead": 1.5, "route_cost": 99}
    result = gf.Market(hubs, links, scale=1.2, workloads={"image": image}).clear()
    assert price_of(result, "image")["a"] == approx(0.1 * 300 + 7 + 0.01 * 100 * 1.5 * 2)
    assert price_of(result, "image", "processed_tok_s")["b"] == approx(1200)
    assert price_of(result, "image", "capacity_tok_s")["b"] == 1500
    assert result.settlement["route_cost"] == approx(7 * 1200 * MTOK_H)


@pytest.mark.parametrize("seed", range(0, 128, 5))
def test_ranges_match_finite_differences(seed):
    (hubs, links, keys), result = cleared(seed, features_of(seed), size=1)
    table = result.with_ranges().prices
    assert not (table.price_low > table.price).any()
    assert not (table.price_high < table.price).any()
    wide = table[table.price_low < table.price_high]
    for row in pd.concat([wide.head(3), table.sample(2, random_state=seed)]).itertuples():
        demand = hubs.id.map(price_of(result, row.workload, "demand_tok_s"))
        for step, end in [(0.1, row.price_high), (-0.1, row.price_low)][
            : 1 + (row.demand_tok_s > 0)
        ]:
            nudged = (demand + step * (hubs.id == row.hub)) / keys["scale"]
            cost = highs_cost(hubs.assign(**{f"demand_{row.workload}": nudged}), links, keys)
            if cost is None:
                assert not np.isfinite(end)
            else:
                assert (cost - result.cost_per_hour) / step / MTOK_H == approx(end, abs=1e-4)


@pytest.mark.parametrize("latency", ["link", "path"])
def test_a_range_that_hangs_on_a_link_rent(latency):
    hubs, link = [("a", 99, 9, 10), ("b", 99, 5, 0)], ("a", "b", 0.5, 10, 1)
    result = small_market(hubs, [link], latency=latency, w={"max_latency_ms": 5}).clear()
    assert result.price_range("a", "w") == approx((5.5, 9))


@pytest.mark.parametrize("scale", [35, 40])
def test_no_extra_solves_where_the_rents_are_unique(scale, monkeypatch):
    monkeypatch.delattr(ranges, "Nudger")
    table = gf.load("us5", scale=scale).clear().with_ranges().prices
    assert (table.price_low < table.price_high).any() == (scale == 40)


def test_no_extra_solves_where_only_several_limits_together_fix_the_rents(monkeypatch):
    monkeypatch.delattr(ranges, "Nudger")
    market = gf.load("us20", scale=10.3, shared_power=True, carbon_cap_t_h=351, latency="path")
    assert market.clear().with_ranges().prices.price_high.notna().all()


@pytest.mark.parametrize("chat", [1e6, 1e10, 1e12])
@pytest.mark.parametrize("dear_mw", [10, 0])
def test_a_small_workloads_range_does_not_depend_on_a_large_one(chat, dear_mw):
    """Town's link to cheap is just full, and mid has room for 5 tokens a second more."""
    hubs = {
        "id": ["big", "town", "cheap", "mid", "dear"],
        "lon": [-77, -100, -101, -99, -100.5],
        "lat": 40,
        "power_mw": [chat / 1e6, 0, 10, 0.05, dear_mw],
        "elec_price": [0.08, 0.08, 0.05, 0.10, 0.20],
        "demand_chat": [chat, 0, 0, 0, 0],
        "demand_video": [0, 100, 0, 0, 0],
    }
    links = {"source": "town", "target": ["cheap", "mid", "dear"], "gbps": [0.32, 100, 100]}
    workloads = {name: {"enabled": False} for name in ("image", "code", "batch")} | {
        "chat": {"tokens_per_mw": 5e6, "kwh_per_mtok": 0.1, "gb_per_mtok": 0.004},
        "video": {"tokens_per_mw": 100, "kwh_per_mtok": 900, "gb_per_mtok": 400, "base_demand": 0},
    }
    result = gf.Market(pd.DataFrame(hubs), pd.DataFrame(links), workloads=workloads).clear()
    assert result.price_range("town", "video") == pytest.approx((0.05 * 900 + 4, 0.10 * 900 + 4))
