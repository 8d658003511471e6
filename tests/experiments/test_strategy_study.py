"""`alm_strategy`, as it is typed."""

import itertools

import numpy as np
import pandas as pd
import pytest

from tests.alm_jax.allocation.test_company_strategies import COUPONS, DUE, MATURITIES, PRICES
from tests.reports import visible_text

STUDY = "+exp=alm_strategy"
SMOKE = (STUDY, "preset=smoke")


@pytest.fixture
def tree(write):
    """Birge and Louveaux's problem, from Introduction to Stochastic Programming."""

    def arguments(periods, target):
        paths = enumerate(itertools.product(["0.25,0.14", "0.06,0.12"], repeat=periods), 1)
        rows = [f"{number},{year},{own}" for number, path in paths for year, own in enumerate(path, 1)]
        scenarios, assets = (
            write("\n".join(["scenario,year,stocks,bonds", *rows]), "tree.csv"),
            write("kind,market_value\ncash,55\n", "cash.csv"),
        )
        return (
            f"inputs.assets={assets}",
            f"inputs.scenarios={scenarios}",
            "env.cost=0",
            "objective.name=shortfall",
            f"objective.target={target}",
        )

    return arguments


@pytest.mark.slow
def test_a_tree_is_scored_exactly_and_a_saved_run_gives_next_months_trades(command, tree, write):
    quick = ("tuning.updates=250", "agent.updates=20", "env.years=3")
    tables = command.tables(*SMOKE, *tree(3, 80), *quick)
    assert tables["evaluation"]["constant_mix"]["objective"] == pytest.approx(-3.18, abs=0.02)
    assert tables["evaluation"]["current"]["objective"] == pytest.approx(4 * (55 * np.exp(0.09) - 80), rel=1e-4)
    assert tables["evaluation"]["learned"]["objective_se"] == 0
    assert "On all 8 scenarios, on which it was also tuned" in visible_text(command.folder / "run")

    later = write(
        "id,kind,class,market_value,book_value\nS1,equity,stocks,40,30\nS2,equity,stocks,20,20\n", "later.csv"
    )
    assert command(STUDY, "policy=run", f"inputs.assets={later}", "out=later").returncode == 0
    before, after = (
        pd.read_csv(command.folder / own / "advice.csv").set_index(["strategy", "asset"]) for own in ("run", "later")
    )
    in_bonds = before.loc[("constant_mix", "bonds"), "weight"]
    assert after.loc[("constant_mix", "bonds"), "trade"] == pytest.approx(60 * in_bonds, rel=1e-3)
    trades = pd.read_csv(command.folder / "later" / "trades.csv").set_index(["strategy", "id"])
    assert trades.loc[("constant_mix", "S1"), "realised_gain"] == pytest.approx(
        -trades.loc[("constant_mix", "S1"), "amount"] / 4
    )
    assert trades.loc["current", "amount"].abs().sum() < 1e-3


@pytest.mark.full
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("periods", "target", "optimum", "within"), [(3, 80, -1.5140846, 0.02), (12, 246, 38.065671, 0.19)]
)
def test_the_learner_reaches_birge_and_louveauxs_optimum(command, tree, seed, periods, target, optimum, within):
    found = command.tables(STUDY, *tree(periods, target), f"seed={seed}")["evaluation"]["learned"]["objective"]
    assert optimum - within < found < optimum + 1e-3


@pytest.mark.full
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_it_holds_mertons_weight(command, write, seed):
    assets = write("kind,market_value\ncash,80\nequity,20\n")
    market = ("market.rates.volatility=0", "market.equity.premium=0.04", "market.equity.volatility=0.16", "env.cost=0")
    command.tables(
        STUDY,
        f"inputs.assets={assets}",
        *market,
        "objective.name=power_utility",
        "objective.risk_aversion=3",
        f"seed={seed}",
    )
    weights = (
        pd.read_csv(command.folder / "run" / "advice.csv").set_index(["asset", "strategy"]).loc["equity", "weight"]
    )
    np.testing.assert_allclose(weights[["constant_mix", "learned"]], 0.04 / (3 * 0.16**2), atol=0.02)


@pytest.mark.full
def test_the_candidates_give_the_dedications_cost_and_the_bonds_to_buy(command, write):
    bonds = pd.DataFrame(
        {
            "kind": "government",
            "price": PRICES,
            "coupon": np.divide(COUPONS, 100),
            "maturity": MATURITIES,
            "frequency": 1,
        }
    )
    files = {
        "candidates": bonds.rename(lambda row: f"B{row}").to_csv(index_label="id"),
        "cashflows": pd.DataFrame({"year": range(1, 9), "benefits": DUE}).to_csv(index=False),
        "assets": "kind,market_value\ncash,130000\n",
    }
    tables = command.tables(
        *SMOKE, *(f"inputs.{name}={write(text, f'{name}.csv')}" for name, text in files.items()), "learners=[]"
    )
    assert tables["matching"]["dedication"]["cost"] == pytest.approx(93_944.5035, abs=5e-5)
    assert "learned" not in tables["evaluation"]
    trades = pd.read_csv(command.folder / "run" / "trades.csv").set_index("strategy").loc["key_rate_match"]
    assert {"B5", "B6"} <= set(trades["id"])
    assert trades["amount"].sum() == pytest.approx(-trades["cost"].sum())


@pytest.mark.full
def test_another_learner_keeps_the_rows_name_and_a_users_function_is_maximised(command, tree, write):
    write("def least_risk(outcome):\n    return -((outcome.surplus - 79) ** 2)\n", "my_objective.py")
    tables = command.tables(
        *SMOKE, *tree(3, 80)[:3], "objective.function=my_objective.least_risk", "learner=ppo", "tuning.updates=250"
    )
    assert tables["evaluation"]["learned"]["objective"] > -5 > tables["evaluation"]["current"]["objective"]


@pytest.mark.full
def test_a_floor_that_no_mix_can_meet_is_refused(command):
    refusal = command(*SMOKE, "env=pension_fund", "objective.floor=2", "learners=[]")
    assert refusal.returncode == 2
    assert "objective.floor=2 and objective.chance=0.05 cannot both hold" in refusal.stderr


@pytest.mark.full
@pytest.mark.parametrize("sample", ["company", "pension_fund"])
def test_on_the_samples_the_learner_leads_and_keeps_the_floor(command, sample):
    tables = command.tables(STUDY, f"env={sample}")
    learned, elsewhere = tables["evaluation"]["learned"], tables["robustness"]["learned"]
    assert learned["lead"] > 3 * learned["lead_se"]
    assert learned["below_floor"] <= 0.05
    assert elsewhere["lead"] > -2 * elsewhere["lead_se"]
    assert elsewhere["untimed_lead"] > -2 * elsewhere["untimed_lead_se"]
