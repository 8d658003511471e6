"""Each rider on a short path worked by hand. The index moves only in the first month of each year."""

import numpy as np
import pytest

from alm_jax.actuarial import MortalityTable
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices
from alm_jax.valuation import Basis, Economy, value_book

pytestmark = pytest.mark.usefixtures("float64")
V = np.exp(-0.03)
MOVES = [1.5, 0.4, 0.5, 0.5]  # An account of 100 stands at 150, 60, 30 and 15 on the anniversaries.


def value(product, basis=None, rate=0.03, moves=MOVES, **facts):
    growth = np.ones((48, 2, 2))
    growth[::12, 0] = np.array(moves)[:, None]
    contract = {"sex": "M", "count": 1, "age": 60, "term": 3, "account_value": 100, "guarantee": 100}
    contract |= {"product": product, "roll_up_rate": 0.1, "withdrawal_balance": 100, "withdrawal_rate": 0.25} | facts
    economy = Economy(Curve.flat(rate), GivenIndices(growth), np.eye(2))
    result = value_book(
        {name: [x] for name, x in contract.items()}, basis or Basis(projection_years=4), economy, greeks=False
    )
    return {name: x[0] for name, x in result.contracts.items()}


def table(*rates):
    return MortalityTable(np.append(np.full(60, np.nan), rates))


@pytest.mark.parametrize(("rule", "base"), [("RP", 100), ("RU", 133.1), ("SU", 150)])
def test_maturity_benefit(rule, base):
    assert value(f"MB{rule}")["living"] == pytest.approx((base - 30) * V**3)


@pytest.mark.parametrize(("product", "base"), [("DBRP", 100), ("DBRU", 110), ("DBSU", 150), ("DBMB", 150)])
def test_death_benefit_is_paid_on_the_mid_month_account(product, base):
    # Everyone dies in month 13, during which the account falls from 150 to 60.
    result = value(product, Basis(table(0, 1)))
    assert (result["death"], result["living"]) == pytest.approx((max(base - 105, 0) * V, 0))


def test_accumulation_benefit_tops_up_and_renews():
    # The base resets to 150 after a year. Then the account is topped up from 60, and twice from 75.
    assert value("ABRP", term=1)["living"] == pytest.approx(90 * V**2 + 75 * V**3 + 75 * V**4)
    # Issued a year ago, it renews for its original two years: at 150, and the account then falls to 30.
    assert value("ABRP", term=1, duration=1, age=61)["living"] == pytest.approx(120 * V**3)


def test_income_benefit_buys_an_annuity():
    ratio = (1 + 0.5 * V + 0.25 * V**2) / (1 + 0.5 * np.exp(-0.05) + 0.25 * np.exp(-0.1))
    assert value("IBRP", Basis(table(0, 0, 0.2, 0.5, 0.5, 1)))["living"] == pytest.approx(
        0.8 * (100 * ratio - 30) * V**3
    )


def test_withdrawal_benefit():
    # 150 less 25; 50 less 25; 12.5 cannot pay 25; and at maturity 25 of the balance is uncovered.
    assert value("WBRP")["living"] == pytest.approx((12.5 + 25) * V**3)
    # 25% of 40 + 60 is 25 a year, but only 15 is left for the second, when the account holds 10.
    assert value("WBRP", account_value=100 / 3, withdrawal_balance=40, withdrawn=60)["living"] == pytest.approx(
        5 * V**2
    )


def test_withdrawals_lower_the_death_benefits_base():
    assert value("DBWB", Basis(table(0, 1)))["death"] == pytest.approx((125 - (125 + 50) / 2) * V)


def test_anniversaries_follow_the_issue_date():
    # Issued 11 months ago, it rolls up after 1 and 13 months.
    assert value("MBRU", term=13 / 12, duration=11 / 12, age=61)["living"] == pytest.approx((121 - 60) * V ** (13 / 12))


def test_funds_drift_apart_and_only_the_rider_charge_is_income():
    fees = {"base_fee": 0.024, "rider_charge": 0.012, "fund_fee_1": 0.012, "fund_fee_2": 0.0}
    result = value("MBRP", rate=0.0, term=2 / 12, guarantee=200, fund_1=60, fund_2=40, **fees)
    assert result["charges"] == pytest.approx(0.001 * (100 + 0.997 * (90 * 0.999 + 40)))
    assert result["living"] == pytest.approx(200 - 0.997**2 * (90 * 0.999**2 + 40))


def test_sex_selection_and_improvement():
    select = MortalityTable(table(0.5, 0.5, 0.5, 0.3).ultimate, np.full((61, 2), [0.1, 0.2]))
    basis = Basis(table(1), select, improvement=np.array([0.1]), improved_years=2)
    alive = (1 - 0.2 * 0.9**2) * (1 - 0.5 * 0.9**3) * (1 - 0.3 * 0.9**4)
    assert value("MBRP", basis, sex="F", age=61, duration=1)["living"] == pytest.approx(alive * 70 * V**3)


def test_lapses_and_surrender_charges():
    basis = Basis(lapse_rates=[0.2], surrender_charges=[0.1], dynamic_lapse=(0.0, 2.0))
    result = value("MBRP", basis, rate=0.0, moves=[1] * 4, term=1, account_value=50)
    assert (result["living"], result["surrender"]) == pytest.approx((0.91 * 50, 0.09 * 0.1 * 50))
