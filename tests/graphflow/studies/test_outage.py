import numpy as np
import pandas as pd
import pytest

import graphflow as gf
from tests.markets import FEATURES, highs_cost, random_inputs


def costs_without_each(hubs, links, keys):
    """By HiGHS, from the input's own rows."""
    costs = []
    for hub in hubs["id"]:
        dark = {"power_mw": lambda table, hub=hub: table["power_mw"] * (table.iloc[:, 0] != hub)}
        fleets = {"fleets": keys["fleets"].assign(**dark)} if "fleets" in keys else {}
        costs.append(highs_cost(hubs.assign(**dark), links, keys | fleets))
    if keys["model"] != "dispatch":
        costs += [highs_cost(hubs, links.drop(row), keys) for row in links.index]
    return np.array(costs, float)


@pytest.mark.parametrize("seed", range(12))
def test_random_markets_agree_with_highs(seed):
    hubs, links, keys = random_inputs(seed, FEATURES[seed % 3 :: 1 + seed % 2], size=1)
    links["latency_ms"] += links.index / 100  # so that no two one-way rows make one link
    market, whole = gf.Market(hubs, links, **keys), highs_cost(hubs, links, keys)
    if whole is None:
        with pytest.raises(gf.InfeasibleError):
            gf.outages(market)
        return
    table, expected = gf.outages(market), costs_without_each(hubs, links, keys)
    by_hub = table[table["kind"] == "hub"].set_index("name")["cost_per_hour"][hubs["id"]]
    by_link = np.sort(table["cost_per_hour"][table["kind"] == "link"])
    expected[len(hubs) :].sort()
    assert [*by_hub, *by_link] == pytest.approx(expected, rel=1e-7, abs=1e-7, nan_ok=True)
    assert table["feasible"].equals(table["cost_per_hour"].notna())
    assert table["extra_cost_per_hour"].tolist() == pytest.approx(
        (table["cost_per_hour"] - whole).tolist(), abs=1e-5, nan_ok=True
    )


def test_the_worst_come_first_and_what_carries_nothing_is_not_solved(us5, solves, tmp_path):
    table = gf.outages(us5, out=tmp_path)
    assert table["name"][:2].tolist() == ["ashburn", "dallas"]
    assert table["unserved_tok_s"][0] == pytest.approx(4.9 * 5000 * 35 - 3600 * 200)
    assert table["extra_cost_per_hour"][1:].is_monotonic_decreasing
    assert table["kind"].value_counts().to_dict() == {"link": 7, "hub": 5}

    flows = us5.clear().flows
    in_use = {frozenset(ends) for ends in flows[["source", "target"]].to_numpy()}
    assert len(solves) == 4 + len(in_use) < len(table)
    saved = pd.read_csv(tmp_path / "outages.csv")
    columns = "kind name feasible cost_per_hour extra_cost_per_hour unserved_tok_s label"
    assert list(saved) == columns.split()
    pd.testing.assert_frame_equal(saved, table)


def test_a_hub_loses_its_own_capacity_too_and_twin_links_fail_one_at_a_time():
    hubs = pd.DataFrame(
        {"id": ["a", "b"], "lon": [0, 1], "lat": 0, "power_mw": 0, "elec_price": 0.1}
    ).assign(weight=[1, 0], cap_chat=[0, 1e6])
    links = pd.DataFrame({"source": ["a", "b"], "target": ["b", "a"], "gbps": 0.12})
    workloads = {name: {"enabled": False} for name in ("image", "code", "batch")}
    table = gf.outages(gf.Market(hubs, links, workloads=workloads | {"chat": {"penalty": 9}}))
    assert table["name"].tolist() == ["b", "a>b", "a>b#2", "a"]
    assert table["unserved_tok_s"].tolist() == pytest.approx([50_000, 20_000, 20_000, 0])


def test_a_lone_idle_hub():
    hub = pd.DataFrame({"lon": [0], "lat": 0, "power_mw": 1, "elec_price": 0.1, "weight": 0})
    assert gf.outages(gf.Market(hub)).to_numpy().tolist() == [["hub", "1", True, 0, 0, 0, "1"]]
