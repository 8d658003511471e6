"""A book's hedge as a command."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from experiments.book.hedge.history import cut_into_windows, realised_volatility
from experiments.book.hedge.problem import load_problem
from tests.reports import in_a_browser, visible_text
from tests.small_books import black_scholes

pytestmark = pytest.mark.slow
JOB = "+exp=va_book_hedge"
ROWS = ["unhedged", "delta", "delta_rho", "min_variance", "delta_rho_vega", "learned"]
HEADER = "id,product,sex,age,term,account_value,guarantee,rider_charge,base_fee\n"
ONE_PUT = ("env.mortality_multiple=0", "market.model=gbm", "market.rates.volatility=0", "hedge.cost=0")
DAYS = pd.bdate_range("2001-01-01", "2004-06-30")


def write_inputs(folder):
    draws = np.random.default_rng(0).standard_normal((3, len(DAYS))).cumsum(axis=1)
    series = {"prices": 100 * np.exp(0.01 * draws[0]), "rates": 4 + 0.03 * draws[1]}
    series["implied_volatility"] = 20 * np.exp(0.02 * draws[2])
    for name, values in series.items():
        pd.DataFrame({"Date": DAYS, "Close": values}).to_csv(folder / f"{name}.csv", index=False)
    (folder / "book.csv").write_text(HEADER + "1,MBRP,M,50,2,100,105,0.005,0\n2,DBMB,F,70,1.5,80,80,0.01,0.01\n")
    return [f"inputs.{name}={name}.csv" for name in (*series, "book")]


@pytest.fixture(scope="module")
def hedged(module_command):
    inputs = write_inputs(module_command.folder)
    tables = module_command.tables(JOB, "preset=smoke", *inputs, "+hedge.holdings.US=-10", out="hedged")
    return tables, module_command.folder / "hedged"


def test_it_has_the_tables_and_todays_trades(hedged, tmp_path):
    tables, folder = hedged
    for name in ("evaluation", "robustness", "history"):
        assert list(tables[name]) == ROWS
        assert all(row.keys() >= {"rmse", "sd", "cte95", "costs", "effectiveness"} for row in tables[name].values())
    assert tables["evaluation"]["delta_rho"]["sd"] < 0.7 * tables["evaluation"]["unhedged"]["sd"]
    today = pd.read_csv(folder / "hedge_today.csv").set_index(["strategy", "instrument"])
    assert today.loc[("delta", "US"), "notional"] < -20
    assert today.loc[("delta", "US"), "trade"] == pytest.approx(today.loc[("delta", "US"), "notional"] + 10)
    assert "flatters a Vega hedge" in visible_text(folder)
    in_a_browser(folder, tmp_path)


def test_the_ledger_adds_up_to_the_history_table_and_follows_the_prices(hedged):
    tables, folder = hedged
    ledger = pd.read_csv(folder / "history_ledger.csv").query("strategy == 'delta'")
    parts = ledger["pv_gains"] - ledger[["pv_costs", "pv_claims_less_charges", "pv_rise_in_liability"]].sum(axis=1)
    np.testing.assert_allclose(ledger["pv_profit"], parts, atol=1e-4)
    by_window = ledger.groupby("window")["pv_profit"].sum()
    assert len(by_window) == 42 - 12
    assert np.sqrt(np.mean(by_window**2)) == pytest.approx(tables["history"]["delta"]["rmse"], rel=1e-4)
    first, second = ledger.iloc[0], ledger.iloc[1]
    gain = first["notional_US"] * (second["price"] / first["price"] * second["deflator"] - 1)
    assert first["pv_gains"] == pytest.approx(gain, rel=1e-3)


def test_a_saved_policy_and_a_resumed_run_give_the_same_tables(hedged, module_command):
    tables, folder = hedged
    assert module_command.tables("policy=hedged", out="again") == tables
    assert "fit_value" not in json.loads((folder.parent / "again" / "results.json").read_text())["seconds"]
    stopped = shutil.copytree(folder, folder.parent / "stopped")
    (stopped / "results.json").unlink()
    shutil.rmtree(stopped / "liability")
    assert module_command.tables("resume=true", out="stopped") == tables


def test_a_saved_policy_is_warned_of_in_a_far_market_and_refused_with_other_instruments(hedged, module_command):
    module_command.tables("policy=hedged", "market.rates.volatility=0.014", out="far")
    assert "far from this one: the monthly volatility of FIXED" in visible_text(module_command.folder / "far")
    assert "knows the instruments" in module_command.refusal("policy=hedged", "hedge.bonds=[7]")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hedge.futures=[US,DAX]"], "no index DAX"),
        (["+hedge.holdings.DAX=1"], "hedge.holdings has DAX"),
        (["inputs.scenarios=prices.csv"], "need the model that made it"),
        (["market.heston.shared=false"], "market.heston.shared=true"),
        (["inputs.prices=prices.csv", "inputs.rates=late.csv"], "inputs.rates from 2003-09-01 to 2004-12-31"),
    ],
)
def test_bad_input_is_refused_with_its_cause(command, arguments, message):
    write_inputs(command.folder)
    late = pd.DataFrame({"Date": pd.bdate_range("2003-09-01", "2005-01-01"), "Yield": 4.0})
    late.to_csv(command.folder / "late.csv", index=False)
    assert message in " ".join(command.refusal(JOB, "preset=smoke", *arguments).split())


def test_the_other_market_has_the_stated_volatilities_correlations_and_lapses(compose):
    problem = load_problem(compose("va_book_hedge", "preset=smoke", "env.lapse_rates=[0.04]"))
    own, other = (book.market.covariance for book in (problem.loaded.book, problem.other_book))
    np.testing.assert_allclose(np.sqrt(np.diag(other) / np.diag(own))[:-1], 1.25, rtol=0.01)
    assert other[0, 1] / np.sqrt(other[0, 0] * other[1, 1]) == pytest.approx(0.75 * 0.81, abs=0.01)
    assert problem.other_book.contracts.basis.lapse_rates == pytest.approx([0.07])


def test_a_window_never_takes_a_later_value_or_bridges_a_hole():
    prices, others = pd.Series(1.0, DAYS), pd.Series(np.arange(len(DAYS)), DAYS, float)
    windows = cut_into_windows(prices, {"other": others.drop(pd.Timestamp("2001-01-31"))}, 0)
    assert windows.months["other"][0] == others["2001-01-30"]
    assert windows.starts[:2] == ["2001-01-31", "2001-02-28"]
    holed = cut_into_windows(prices, {"other": others.drop(others["2002-06"].index)}, 0)
    assert holed.starts[3:5] == ["2001-04-30", "2001-05-31"]
    assert holed.starts[5] == "2002-07-31"


def test_realised_volatility_is_yearly():
    prices = pd.Series(np.exp(0.01 * (np.arange(len(DAYS)) % 2)), DAYS)
    np.testing.assert_allclose(realised_volatility(prices, 16), 0.01 * (365.25 * 5 / 7) ** 0.5, rtol=0.005)


@pytest.mark.full
def test_ppo_runs_for_the_tail_over_a_short_horizon_in_a_plain_market(command, write):
    write(HEADER + "1,MBRP,M,50,2,100,105,0,0\n", "book.csv")
    options = ("hedge.learner=ppo", "hedge.objective=tail", "hedge.months=6", "inputs.book=book.csv")
    evaluation = command.tables(JOB, "preset=smoke", *ONE_PUT, *options)["evaluation"]
    assert evaluation["delta"] == evaluation["delta_rho_vega"]
    assert evaluation["learned"]["cte95"] < evaluation["unhedged"]["cte95"] / 2


@pytest.mark.full
def test_one_put_is_hedged_as_well_as_by_its_exact_delta(process, write):
    write(HEADER + "1,MBRP,M,50,5,100,105,0,0\n", "book.csv")
    tables = process.tables(JOB, "inputs.book=book.csv", *ONE_PUT, "market.volatilities=[0.2,0.2,0.2,0.03,0.01]")
    years, normals = np.arange(61)[:, None] / 12, np.random.default_rng(0).standard_normal((60, 100_000))
    discounted = 100 * np.exp(np.pad(0.2 * normals.cumsum(axis=0) / 12**0.5, [(1, 0), (0, 0)]) - 0.02 * years)
    spot = discounted * np.exp(0.02 * years)
    units = black_scholes(spot[:-1], 5 - years[:-1])[1] / spot[:-1]
    exact = np.sum(units * np.diff(discounted, axis=0), axis=0) - np.exp(-0.1) * np.maximum(105 - spot[-1], 0)
    assert tables["evaluation"]["delta"]["sd"] < 1.1 * exact.std()
    assert tables["positions"]["US"]["delta"] == pytest.approx(black_scholes(100, 5)[1], rel=0.03)


@pytest.mark.full
def test_the_learned_hedge_of_340_contracts_beats_the_greeks(process, gan_and_valdez, data):
    files = {"prices": "market/long_SP500", "rates": "curves/frb_h15_daily", "implied_volatility": "market/vix_daily"}
    tables = process.tables(
        JOB, *gan_and_valdez, *(f"inputs.{name}={data / stem}.csv.gz" for name, stem in files.items())
    )
    rmse = {name: row["rmse"] for name, row in tables["evaluation"].items()}
    assert rmse["learned"] < min(0.75 * rmse["delta_rho"], 0.95 * min(rmse[name] for name in ROWS[:-1]))
    assert tables["history"]["learned"]["effectiveness"] > tables["history"]["delta_rho"]["effectiveness"] - 0.02
