import highspy
import pyscipopt
import pytest

import graphflow as gf
from graphflow.io import arrow_text, program_file
from tests.graphflow.io.samples import awkward_market
from tests.markets import FEATURES, highs_cost, random_inputs

SUFFIXES = [".lp", ".mps"]


def solved(market, path):
    market.write_program(path)
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_highs_finds_the_same_cost_and_prices_by_name(us5, tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(arrow_text, "ROWS_AT_ONCE", 7)
    highs = solved(gf.load("us5"), tmp_path / f"us5{suffix}")
    assert highs.getObjectiveValue() == pytest.approx(us5.cost_per_hour, rel=1e-10)
    duals = dict(zip(highs.getLp().row_names_, highs.getSolution().row_dual, strict=True))
    for row in us5.prices.itertuples():
        assert duals[f"balance.{row.workload}.{row.hub}"] == pytest.approx(row.price)
    assert -duals["link.silicon_valley.seattle"] == pytest.approx(us5.links["rent_usd_gb"].max())


@pytest.mark.parametrize("seed", range(24))
def test_random_markets_agree_with_an_independent_program(seed, tmp_path):
    features = [name for bit, name in enumerate(FEATURES) if (seed * 37 + 11) >> bit & 1]
    hubs, links, keys = random_inputs(seed, features, size=1)
    expected, market = highs_cost(hubs, links, keys), gf.Market(hubs, links, **keys)
    for suffix in SUFFIXES:
        highs = solved(market, tmp_path / f"market{suffix}")
        if expected is None:
            assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        else:
            assert highs.getObjectiveValue() == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_names_in_any_script_stay_distinct(awkward, tmp_path, suffix):
    highs = solved(awkward_market(), tmp_path / f"market{suffix}")
    assert highs.getObjectiveValue() == pytest.approx(awkward.cost_per_hour)
    assert "process.chat.Hnevosicky_haj" in highs.getLp().col_names_


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_congestion_is_a_quadratic_objective(tmp_path, suffix):
    market = gf.load("us5", model="transfer", scale=33, network={"congestion_cost": 5000})
    path = tmp_path / f"market{suffix}"
    market.write_program(path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    assert [value for value in highs.getModel().hessian_.value_ if value] == [2 * 5000] * 14
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParam("limits/gap", 1e-7)
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(market.clear().cost_per_hour, rel=1e-6)


def test_too_many_paths_and_a_wrong_suffix_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(program_file, "MOST_PATHS", 20)
    with pytest.raises(gf.InputError, match=r'chat has too many .* latency = "link"'):
        gf.load("us5", latency="path").write_program(tmp_path / "market.lp")
    with pytest.raises(gf.InputError, match=r"must end in \.lp or \.mps"):
        gf.load("us5").write_program(tmp_path / "market.txt")
    assert not list(tmp_path.iterdir())
