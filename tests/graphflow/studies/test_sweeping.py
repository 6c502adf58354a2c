import itertools

import numpy as np
import pandas as pd
import pytest

import graphflow as gf
from graphflow.scenario import keywords
from graphflow.solving import search
from graphflow.studies import axes
from graphflow.studies.axes import parse_axes
from tests.markets import FEATURES, highs_cost, random_inputs


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("scale", [1, 20, 35]),
        ("model", ["baseline", "transfer", "dispatch"]),
        ("latency", ["path", "link"]),
        ("workloads.chat.max_latency_ms", [10, None, 15]),
        ("workloads.image.tokens_per_mw", [180, 400]),
        ("workloads.batch.gb_per_mtok", [1, 40]),
        ("workloads.batch.enabled", [False, True]),
        ("network.gbps", [0, 5, 100]),
        ("network.radius_km", [1200, 4000]),
        ("elec_price_scale", [0.5, 2]),
        ("overrides.Dallas/Fort Worth.elec_price", [-0.01, 0.3]),
    ],
)
def test_each_point_is_the_market_cleared_alone(us5, key, values):
    table = gf.sweep(us5, {key: values})
    assert len(table) == len(values)
    for value, row in zip(values, table.to_dict("records"), strict=True):
        alone = us5.replace(**keywords({key: value})).clear()
        assert row["cost_per_hour"] == pytest.approx(alone.cost_per_hour, rel=1e-10)
        assert {name: row[name] for name in alone.settlement} == pytest.approx(
            alone.settlement, abs=1e-5
        )
        for hub, workload, price in alone.prices[["hub", "workload", "price"]].to_numpy():
            assert row[f"price_{workload}.{hub}"] == pytest.approx(price)


@pytest.mark.parametrize("seed", range(12))
def test_grids_of_random_markets_agree_with_highs(seed):
    hubs, links, keys = random_inputs(seed, FEATURES[seed % 3 :: 1 + seed % 2])
    vary = {"scale": keys["scale"] * np.array([0.1, 1, 3]), "opex_usd_mwh": [0, 9]}
    for row in gf.sweep(gf.Market(hubs, links, **keys), vary).to_dict("records"):
        cost = highs_cost(hubs, links, keys | {key: row[key] for key in vary})
        assert row["feasible"] == (cost is not None)
        assert row["cost_per_hour"] == pytest.approx(
            np.nan if cost is None else cost, rel=1e-6, abs=1e-9 * row["scale"], nan_ok=True
        )


def test_an_infeasible_point_is_a_row_and_spoils_no_other(us5):
    table = gf.sweep(us5, {"scale": [50, 35]})
    first = ["scale", "feasible", "cost_per_hour", "scarce_pairs", "congested_links"]
    assert list(table)[:6] == [*first, "mean_price_chat"]
    assert table["feasible"].tolist() == [False, True]
    assert table["unserved_tok_s"].tolist() == pytest.approx([4.9 * 5000 * 50 - 5600 * 200, 0])
    assert table["cost_per_hour"][1] == pytest.approx(123_635.322)
    assert table.loc[0, first[2:]].isna().all()


def test_neighbouring_points_reuse_the_basis(us5, monkeypatch):
    starts, start = [], search.starting_basis
    monkeypatch.setattr(search, "starting_basis", lambda *a: starts.append(1) or start(*a))
    gf.sweep(us5, {"scale": range(1, 46)})
    assert 0 < len(starts) <= 9


def test_saved_tables_hold_the_returned_one(us5, tmp_path):
    table = gf.sweep(us5, {"model": ["baseline", "dispatch"], "scale": [5, 50]}, out=tmp_path)
    saved = pd.read_csv(tmp_path / "sweep.csv")
    pd.testing.assert_frame_equal(saved, table.astype(saved.dtypes), rtol=1e-14)
    prices = pd.read_csv(tmp_path / "sweep_prices.csv")
    assert len(prices) == 2 * 5 * 4
    for model, scale, hub, workload, price in prices.to_numpy():
        assert table.set_index(["model", "scale"])[f"price_{workload}.{hub}"][
            model, scale
        ] == pytest.approx(price)
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_where_nothing_clears_is_saved(us5, tmp_path):
    gf.sweep(us5, {"scale": [60, 70]}, exact=True, out=tmp_path)
    assert not pd.read_csv(tmp_path / "sweep.csv")["feasible"].any()
    assert pd.read_csv(tmp_path / "breakpoints.csv").empty


def test_a_file_in_the_way_is_refused_before_any_solve(us5, tmp_path, solves):
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(gf.InputError, match=r"sweep\.csv was not written by graphflow"):
        gf.sweep(us5, {"scale": [1]}, out=tmp_path)
    assert not solves
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (None, "which keys to vary"),
        ({"scale": 3}, "needs a list"),
        ({"model": "baseline"}, "needs a list"),
        ({"scale": []}, "needs a list"),
        ({"scale": [1, None]}, "must be a number"),
        ({"scale": [1, 2, -1, 3]}, "at least 0"),
        ({"scale": [1, np.nan, 3]}, "not a number"),
        ({"scale": [1, True, 3]}, "not a number"),
        ({"scale": [1], "Scale": [2]}, "varied twice"),
        ({"scael": [1]}, "scale"),
        ({"model": ["baseline", "transfr"]}, "Did you mean transfer"),
        ({"network": [{"gbps": 1}]}, "a table is not"),
        ({"overrides.dalas.power_mw": [1]}, "dallas"),
        ({"carbon_usd_t": [0, 10]}, "co2"),
        ({"scale": itertools.count()}, "10,000 points"),
        ({"scale": range(200), "opex_usd_mwh": range(200)}, "10,000 points"),
    ],
)
def test_bad_sweeps_are_refused_before_any_solve(us5, solves, vary, message):
    with pytest.raises(gf.InputError, match=message):
        gf.sweep(us5, vary)
    assert not solves


def test_too_many_prices_are_refused(us5, monkeypatch):
    monkeypatch.setattr(axes, "MOST_PRICES", 50)
    with pytest.raises(gf.InputError, match="60 prices, and the limit is 50"):
        gf.sweep(us5, {"scale": [1, 2, 3]})


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("scale=0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("scale=1:10:4", [1, 5, 9]),
        ("scale=3:1:-1", [3, 2, 1]),
        ("scale = 1, 5:15:5", [1, 5, 10, 15]),
        ("model=baseline,transfer", ["baseline", "transfer"]),
        ("shared_power=true,no", [True, False]),
        ("workloads.chat.penalty=none,inf,2", [None, None, 2]),
        ("overrides.St. Louis.elec_price=-0.1:0.1:0.1", [-0.1, 0, 0.1]),
        (r"links=C:\a.csv,b.csv", [r"C:\a.csv", "b.csv"]),
    ],
)
def test_values_on_the_command_line(option, values):
    assert list(parse_axes([option], exact=False).values()) == [values]


@pytest.mark.parametrize(
    "written",
    [
        *("", "1,,2", "1:5", "1:5:0", "5:1:1", "1:2:3:4", "1:inf:1", "nan:2:1", "snan:2:1"),
        *("0:1e15:1", "0:1:1e-300", "0:1:1e-999999999", "0:1e999999999:1"),
    ],
)
def test_bad_ranges_are_refused(written):
    with pytest.raises(gf.InputError, match="scale"):
        parse_axes([f"scale={written}"], exact=False)
