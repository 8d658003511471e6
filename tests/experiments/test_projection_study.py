"""`alm_projection`, as it is typed."""

import numpy as np
import pandas as pd
import pytest

from tests.reports import in_a_browser, visible_text

SMOKE = ("+exp=alm_projection", "preset=smoke")
ASSETS = """id,kind,class,face,coupon,frequency,maturity,price,market_value
G,government,,1000,0,1,10,74,
E,equity,,,,,,,300
"""


def test_a_users_three_files_give_a_report(command, data, tmp_path):
    files = {
        "assets": "company/bonds_osem",
        "cashflows": "company/liabilities_closed_book",
        "curve": "curves/us_treasury_par_2023",
    }
    inputs = [f"inputs.{name}={data / stem}.csv" for name, stem in files.items()]
    tables = command.tables(*SMOKE, *inputs, "env.valuation_date=2023-10-10", "trace=2", "env.years=6")
    lines, trace = (pd.read_csv(command.folder / "run" / f"{name}.csv") for name in ("positions", "trace"))
    assert (lines["market_value"] - lines["accrued"]).sum() == pytest.approx(330_400)
    assert tables["today"]["assets"]["market_value"] == pytest.approx(lines["market_value"].sum())
    assert tables["projection"]["0"]["surplus"] == pytest.approx(tables["today"]["surplus"]["market_value"])
    assert trace["benefits"].tolist()[:3] == pytest.approx([0, 26_000, 25_220])
    assert not trace[["dividends", "injections"]].to_numpy().any()
    assert tables["pooling"]["assets"]["error"] < 0.001
    assert "has no rating, so it migrates as BBB" in visible_text(command.folder / "run")
    assert all(in_a_browser(command.folder / "run", tmp_path)["1200"]["drawn"])


def test_stresses_and_key_rates_are_those_worked_by_hand(command, write):
    inputs = (
        f"inputs.assets={write(ASSETS, 'assets.csv')}",
        f"inputs.cashflows={write('year,benefits' + chr(10) + '20,1500')}",
    )
    own = (
        "stresses.crash={equity:-0.4,long_rates:-0.01}",
        "env.years=2",
        "market.measure=risk_neutral",
        "gradient_scenarios=0",
    )
    tables, owed = command.tables(*SMOKE, *inputs, *own), 1500 * np.exp(-0.6)
    assert tables["today"]["liabilities"] == pytest.approx(
        {"market_value": owed, "book_value": owed, "duration": 20 * np.exp(-0.03), "effective_duration": 20}, rel=1e-5
    )
    crash = tables["stresses"]["crash"]
    assert (crash["assets"], crash["liabilities"]) == pytest.approx(
        (740 * np.expm1(0.1 * 8 / 18) - 120, owed * np.expm1(0.2))
    )
    assert tables["key_rates"]["10y"]["surplus"] == pytest.approx(740 * np.expm1(-0.001))
    assert abs(tables["leakage"]["leak"]["amount"]) < 3 * tables["leakage"]["leak"]["amount_se"]


@pytest.mark.slow
def test_the_sample_pension_fund_lives_longer_under_its_stress(command):
    tables = command.tables(*SMOKE, "env=pension_fund", "env.years=3", "gradient_scenarios=0")
    assert 0.03 < tables["stresses"]["longevity"]["liabilities"] / tables["today"]["liabilities"]["market_value"] < 0.12
    assert tables["stresses"]["inflation_up_100bp"]["surplus"] < 0


def test_a_class_with_no_assumptions_is_refused_by_row(command, write):
    assets = write(ASSETS.replace("equity,,", "equity,Nordic,"))
    assert "row 3 (E): its class Nordic has no assumptions" in command.refusal(*SMOKE, f"inputs.assets={assets}")


OWN_PARTS = """
from alm_jax.company import Capital, Flows, Liability
from alm_jax.pytree import Pytree


class Deposit(Liability):
    amount: float

    def start(self, market):
        return self.amount + 0 * market.deflator

    def step(self, state, market, credited):
        return state * market.cash_growth, Flows()

    def market_value(self, state, market, backing):
        return state


class Leverage(Pytree):
    share: float

    def __call__(self, sheet):
        return Capital(sheet.values.surplus, self.share * sheet.values.assets)
"""


def test_a_liability_and_a_rule_from_outside_the_package_run_from_a_config(command, write):
    write(OWN_PARTS, "my_parts.py")
    own = (
        "env.liabilities.deposit={_target_:my_parts.Deposit,amount:900}",
        "env.capital={_target_:my_parts.Leverage,share:0.1}",
    )
    tables = command.tables(
        *SMOKE,
        f"inputs.assets={write(ASSETS, 'assets.csv')}",
        *own,
        "env.years=2",
        "market.risk=0",
        "gradient_scenarios=0",
    )
    assert tables["projection"]["0"]["ratio"] == pytest.approx(140 / 104)
    assert tables["projection"]["2"]["liabilities"] == pytest.approx(900 * np.exp(0.06))
    assert pd.read_csv(command.folder / "run" / "positions.csv")["capital"].tolist() == pytest.approx([74, 30])


@pytest.mark.full
def test_the_sample_insurers_later_ratio_is_near_a_full_recalculation_and_its_parts_add_up(command):
    tables = command.tables("+exp=alm_projection", "gradient_scenarios=0")
    a_year_on = [row["gap"] for name, row in tables["later_capital"].items() if name.startswith("year_1_")]
    assert len(a_year_on) == 6
    assert np.abs(a_year_on).max() < 0.03
    *parts, total = (row["capital"] for row in tables["allocation"].values())
    assert sum(parts) == pytest.approx(total) == tables["capital"]["required"]["amount"]
    assert "is no regulatory return" in visible_text(command.folder / "run")


@pytest.mark.full
def test_a_company_that_starts_insolvent_runs_and_is_told_so(command, data):
    inputs = (
        f"inputs.assets={data}/company/bonds_osem.csv",
        f"inputs.policies={data}/company/liabilities_french_savings.csv",
    )
    tables = command.tables(*SMOKE, *inputs, "env.valuation_date=2023-10-10", "env.years=5")
    assert tables["today"]["liabilities"]["book_value"] == pytest.approx(14_199_883.24)
    assert "The company starts insolvent" in visible_text(command.folder / "run")
