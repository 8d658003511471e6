import jax
import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, io
from alm_jax.allocation import mix_objectives
from alm_jax.envs import SegregatedFund
from experiments.papers.segfund.problem import load_funds, load_problem

THREE = "segfund_three_assets"


def opening_capital(fund):
    return float(jax.jit(SegregatedFund.start)(fund, 0)[0].capital)


def test_the_default_fund_opens_at_the_reference_capital_and_its_equity_bound_binds(compose):
    fund = load_funds(compose(THREE, "env.penalty=0"), {"fixed": 500})["fixed"].replace(rebalance=False)
    assert opening_capital(fund) == pytest.approx(122, abs=2)
    assert opening_capital(fund.replace(discount_share=0.5)) > opening_capital(fund)
    mixes = np.array([[0, 0.17, 0.83], [0.83, 0.17, 0], [0.4, 0.17, 0.43], [0, 0.05, 0.95], [0, 0.4, 0.6]], np.float32)
    values = [mix_objectives(fund, mix).mean() for mix in mixes]
    assert values[-1] > max(values[:-1])
    gradient = jax.jit(jax.grad(lambda mix: mix_objectives(fund, mix).mean()))
    assert np.isfinite([gradient(mix) for mix in np.eye(3, dtype=np.float32)]).all()


def test_a_trade_costs_its_share_of_all_but_cash_and_lowers_the_book_return(compose):
    fund = load_funds(compose(THREE, "env.cost=0.01", "present_mix={equity:0.5,cash:0.5}"), {"all": 2})["all"]
    curves, target = fund.scenarios.log_discounts(0, 0), np.array([0.2, 0.1, 0.7], np.float32)
    traded, gain = jax.jit(lambda: fund.universe.trade(fund.portfolio, target, curves, cost=fund.cost))()
    assert (traded.cash, gain) == pytest.approx((210 - 11.55, -11.55), abs=1e-3)
    year = jax.jit(lambda own: own.advance(own.start(0)[0], target).book_return)
    assert (year(fund), year(fund.replace(cost=0.0))) == pytest.approx((-11.55 / (1050 - 11.55 / 2), 0), abs=1e-6)


def test_a_users_holdings_and_curves(compose, write):
    holdings = write(
        "class,market_value,book_value,face,coupon,maturity\ncash,500,,,,\nequity,200,120,,,\nbond,,390,400,3%,2\n"
    )
    rows = [f"{s},{t},0.01,0.02,0.04,0.07,{100 * 1.05**t}" for s in range(4) for t in range(4)]
    scenarios = write("scenario,step,core_1,core_10,non_core_1,non_core_4,equity\n" + "\n".join(rows), "scenarios.csv")
    config = compose(THREE, f"inputs.holdings={holdings}", f"inputs.scenarios={scenarios}", "env.years=3")
    fund = load_funds(config, {"fixed": 1, "test": 1})["test"]
    assert fund.opening_capital == pytest.approx(700 + 12 * np.exp(-0.04) + 412 * np.exp(-0.1) - 1000, abs=1e-3)
    assert fund.portfolio.book_value == 1010
    np.testing.assert_allclose(fund.scenarios.equity_growth, np.full((2, 3), 1.05))


def test_exported_scenarios_give_the_same_funds_in_their_own_parts(compose, tmp_path):
    funds, scenarios = load_problem(compose(THREE), {"fixed": 3, "test": 9})
    io.write_scenarios(scenarios, tmp_path / "set.parquet")
    again = load_funds(compose(THREE, f"inputs.scenarios={tmp_path / 'set.parquet'}"), {"fixed": 1, "test": 1})
    jax.tree.map(np.testing.assert_array_equal, again, funds)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("+env.bounds.more={assets:[equity],low:0.3}", "no mix can meet equity and more"),
        ("env.capital.upper=1.01", "env.capital: .*rising order"),
        ("env.products.savings.surrenders=0.999", "env.products.savings: .*over 1 in year 1"),
        (
            "inputs.holdings=input.csv",
            r"(?s)row 2, column class: 'gold' is not a class.*row 3, column maturity.*past maturity",
        ),
        ("env.cash=900", "assets less the reserves"),
    ],
)
def test_bad_input_is_refused_by_name(compose, write, monkeypatch, override, message):
    monkeypatch.chdir(write("class,face,coupon,maturity\ngold,1,0.02,3\nbond,100,0.02,-1\n").parent)
    with pytest.raises(InputError, match=message):
        load_funds(compose(THREE, override), {"fixed": 500})


@pytest.mark.full
def test_ddpg_matches_the_finest_grid(process):
    table = process.tables(f"+exp={THREE}", "pathwise.updates=1")["evaluation"]
    assert table["ddpg"]["objective"] >= table["grid"]["objective"] - 0.005 * abs(table["grid"]["objective"])
    assert table["ddpg"]["violation"] <= 0.005


@pytest.mark.full
def test_a_dynamic_learner_beats_both_fixed_mixes_and_its_paths_add_up(process):
    tables = process.tables("+exp=segfund_dynamic")
    ddpg, constant = (tables["evaluation"][name] for name in ("ddpg", "constant_mix"))
    assert ddpg["objective_unseen"] > constant["objective_unseen"] - ddpg["objective_unseen_se"]
    for rival in ("fire_and_forget", "constant_mix"):
        assert tables["differences"][rival]["value"] > 2 * tables["differences"][rival]["stderr"]
        assert tables["fixed_mixes"][rival]["equity"] == pytest.approx(0.17, abs=0.002)  # tuned right up to its bound
    paths = pd.read_parquet(process.folder / "run" / "paths.parquet").query("strategy == 'pathwise'")
    returns = paths.pivot(index="scenario", columns="step", values="capital").diff(axis=1).iloc[:, 1:] / 50
    penalty = 3 * paths["breach"].sum() / returns.size
    objective = (returns.mean(axis=1) - 0.2 * returns.std(axis=1, ddof=0)).mean() - penalty
    assert objective == pytest.approx(tables["evaluation"]["pathwise"]["objective_unseen"], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("experiment", ["segfund_six_assets", "segfund_dynamic"])
def test_a_brief_run_gives_each_strategy_an_objective_and_a_readable_report(command, experiment):
    table = command.tables(f"+exp={experiment}", "preset=smoke", "env.years=4")["evaluation"]
    paths = pd.read_parquet(command.folder / "run" / "paths.parquet").query("step == 4")
    totals = paths.groupby("strategy")["reward"].mean().to_dict()
    assert {name: row["objective_unseen"] for name, row in table.items()} == pytest.approx(totals, abs=1e-5)
