"""Who gains, when a power grid stands behind the hubs."""

from pathlib import Path

from pytest import approx

import graphflow as gf


def test_a_comparison_counts_what_hubs_pay_the_grid_and_those_behind_it():
    market = gf.load(Path(__file__).parents[2] / "examples" / "grid" / "scenario.toml")
    no_grid = gf.Market(market.hubs.drop(columns="bus").assign(elec_price=0.05), scale=0.1)
    for other in (market.replace(scale=0.5), no_grid):
        change = gf.compare(other, market)
        gain = change.parties.set_index("party").gain_usd_h
        assert gain.sum() == approx(-change.cost_change_per_hour)
    result = market.clear()
    assert -gain["other consumers"] == approx(result.summary["other_consumers_change_per_hour"])
    rents = result.hubs.power_rent_usd_mwh @ result.hubs.power_used_mw
    assert change.hubs.rent_usd_h_after.sum() == approx(rents)
