"""Relative overrides and new hubs give the market that editing the file would."""

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import graphflow as gf
from graphflow.cli import main
from tests.markets import random_inputs

BOISE = {"lon": -116.2, "lat": 43.6, "power_mw": 300, "elec_price": 0.04}


@pytest.fixture(scope="module")
def us5():
    return gf.load("us5")


def figure(market, hub, column):
    return market.hubs.set_index("id").loc[hub, column]


@pytest.mark.parametrize(
    ("change", "mw"),
    [
        ({"add": 300}, 1500),
        ({"add": -200}, 1000),
        ({"times": 2}, 2400),
        ({"times": 2, "add": 1}, 2401),
    ],
)
def test_a_relative_override_changes_the_files_figure(us5, change, mw):
    overrides = {"Dallas": {"power_mw": change}}
    changed = us5.replace(overrides=overrides)
    assert figure(changed, "dallas", "power_mw") == mw
    assert figure(changed.replace(overrides=overrides), "dallas", "power_mw") == mw
    assert figure(us5, "dallas", "power_mw") == 1200


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ({"power_mw": {"add": -5000}}, "it is 1200, and after the change -3800 must be at least"),
        ({"cap_chat": {"times": 2}}, "no such figure"),
        ({"power_mw": {"ad": 2}}, "Did you mean add"),
        ({"zone": {"add": 2}}, "not text"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(us5, columns, problem):
    with pytest.raises(gf.InputError, match=problem):
        us5.replace(overrides={"dallas": columns})


def test_a_plus_sign_sets_the_figure_and_its_advice_adds_to_it(tmp_path, capsys):
    def power(setting):
        assert main(["clear", "us20", "--set", setting, f"--out={tmp_path}", "--formats=csv"]) == 0
        return figure(gf.read_result(tmp_path), "miami", "power_mw"), capsys.readouterr().err

    mw, notices = power("overrides.miami.power_mw=+300")
    assert mw == 300
    advice = notices.split('To add, write --set "')[1].split('"')[0]
    for setting in (advice, "overrides.miami.power_mw.add=+300"):
        mw, notices = power(setting)
        assert (mw, "To add" in notices) == (525, False)


@pytest.mark.parametrize("seed", range(4))
def test_a_new_hub_clears_as_one_more_row_of_the_file_would(seed):
    hubs, _, keys = random_inputs(seed, size=1)
    keys["workloads"] = {name: {"penalty": 300} for name in keys["workloads"]}
    keys["network"] = {"nearest": 2} if seed % 2 else {}
    hubs = hubs.drop(columns="penalty_image", errors="ignore")
    new = BOISE | {"weight": 2, "co2": 0.1, "zone": "west"}
    edited = gf.Market(pd.concat([hubs, pd.DataFrame([new | {"id": "a"}])]), **keys).clear()
    added = gf.Market(hubs, **keys, new_hubs={"a": new}).clear()
    pd.testing.assert_frame_equal(added.prices, edited.prices)


def test_a_new_hub_takes_the_files_crs_and_survives_saving(us5, tmp_path):
    hubs = us5.hubs.drop(columns=["lon", "lat"]).to_crs(5070).assign(halls=3, leased=True)
    new = {"St. Paul": BOISE | {"name": "Boise"}}
    market = gf.Market(hubs, new_hubs=new, overrides={"boise": {"power_mw": {"times": 2}}})
    market.clear().save(tmp_path, ["gpkg", "graphml"])
    saved = gf.read_result(tmp_path).hubs.set_index("id")
    assert saved.loc["St. Paul", ["power_mw", "weight", "backbone"]].tolist() == [600, 0, False]
    assert saved.to_crs(4326).geometry["St. Paul"].coords[0] == approx((-116.2, 43.6))
    assert gpd.read_file(tmp_path / "market.gpkg", layer="hubs")["halls"].sum() == 15


def test_with_given_links_a_new_hub_joins_its_nearest(us5):
    links = pd.DataFrame({"source": ["dallas"], "target": ["seattle"]})
    market = us5.replace(links=links, new_hubs={"boise": BOISE})
    assert {"boise>seattle", "seattle>boise"} < set(market.links["link"])
    assert len(market.links) == 4
    assert any("boise to seattle" in notice for notice in market.notices)


@pytest.mark.parametrize(
    ("new", "problem"),
    [
        ({"Dallas": BOISE}, "use overrides"),
        ({"x": {"power_mw": 5}}, "needs lon, lat and elec_price"),
        ({"x": BOISE | {"lat": -116}}, "new_hubs.x.lat"),
    ],
)
def test_a_new_hub_that_cannot_be_added_is_refused(us5, new, problem):
    with pytest.raises(gf.InputError, match=problem):
        us5.replace(new_hubs=new)
