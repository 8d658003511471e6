"""Each rider on a short path worked by hand. The index moves only in the first month of each year."""

from dataclasses import replace

import numpy as np
import pytest

from alm_jax import InputError, InputWarning
from alm_jax.actuarial import MortalityTable
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices
from alm_jax.valuation import Basis, Economy, VM21Lapse, value_book

pytestmark = [pytest.mark.usefixtures("float64"), pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")]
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


@pytest.mark.parametrize(("rule", "base"), [("RP", 100), ("RU", 133.1), ("SU", 150), ("RS", 150 * 1.21)])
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
    # Issued a year ago, it renews for its original two years: at 150, and the account then falls to 30. The term that
    # begins then is half over when the projection ends, and is settled on an account of 75.
    assert value("ABRP", term=1, duration=1, age=61)["living"] == pytest.approx(120 * V**3 + 75 * V**4)
    # A stated term of renewal takes the place of the original one.
    assert value("ABRP", term=1, renewal_term=3)["living"] == pytest.approx((150 - 15) * V**4)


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


FOUR_YEARS = Basis(table(0, 0, 0, 1))  # Everyone sees three anniversaries, and dies in the month after.
FOR_LIFE = {"term": 999, "withdrawal_rate": 0.3}


@pytest.mark.parametrize(
    ("product", "deferral", "claims"),
    [
        ("LWRP", 0, [0, 0, 30 - 9]),  # 150 less 30; 48 less 30; and then 9.
        ("LWRU", 0, [0, 0, 30 - 9]),  # Without a deferral nothing rolls up.
        ("LWSU", 0, [0, 45 - 42, 45]),  # The base steps up to 150 before the first withdrawal.
        ("LWRP", 1, [0, 0, 30 - 15]),
        ("LWRU", 1, [0, 0, 33 - 13.5]),  # The base is 110 from then on.
        ("LWRU", 2, [0, 0, 36.3 - 30]),
        ("LWRS", 2, [0, 0, 0.3 * 165 - 30]),  # 110 steps up to 150, which rolls up once more.
    ],
)
def test_lifetime_withdrawals(product, deferral, claims):
    living = value(product, FOUR_YEARS, deferral=deferral, **FOR_LIFE)["living"]
    assert living == pytest.approx(np.dot(claims, V ** np.arange(1, 4)))


def test_a_lifetime_rate_goes_by_the_age_at_the_first_withdrawal_and_stays():
    basis = replace(FOUR_YEARS, withdrawal_ages=[0, 62, 63], withdrawal_rates=[0.1, 0.2, 0.3])
    empty = {"term": 999, "account_value": 0, "withdrawal_rate": np.nan}
    for deferral, claims in {0: [10, 10, 10], 1: [0, 20, 20], 2: [0, 0, 30]}.items():
        # An empty account's base does not roll up.
        living = value("LWRU", basis, deferral=deferral, **empty)["living"]
        assert living == pytest.approx(np.dot(claims, V ** np.arange(1, 4)))


def test_holders_draw_their_share_of_the_allowance():
    # 24 a year: 150 less 24; 50.4 less 24; and then 13.2.
    basis = replace(FOUR_YEARS, withdrawal_share=0.8)
    assert value("LWRP", basis, **FOR_LIFE)["living"] == pytest.approx((24 - 13.2) * V**3)
    # 20 a year: 150 less 20; 52 less 20; 16 cannot pay 20; and 40 of the balance is left at maturity.
    assert value("WBRP", Basis(withdrawal_share=0.8))["living"] == pytest.approx((4 + 40) * V**3)


@pytest.mark.parametrize(("guaranteed", "paid"), [("base", 100), ("balance", 10)])
def test_a_death_benefit_beside_lifetime_withdrawals(guaranteed, paid):
    basis = replace(FOUR_YEARS, lifetime_death_benefit=guaranteed)
    assert value("DBLWRP", basis, **FOR_LIFE)["death"] == pytest.approx(paid * V**3)


def test_withdrawals_of_a_base_that_they_do_not_lower():
    # 25% of 150 a year: 150 less 37.5; 45 less 37.5; and 3.75 against the last 25 of the balance.
    assert value("WBSU", Basis(withdrawals_follow_base=True))["living"] == pytest.approx((25 - 3.75) * V**3)
    # Death in month 25 is on a balance of 25, and an account that falls from 7.5 to 3.75.
    basis = Basis(table(0, 0, 1), withdrawals_follow_base=True)
    assert value("DBWB", basis)["death"] == pytest.approx((25 - 5.625) * V**2)


def test_a_deferral_holds_fixed_withdrawals_back():
    # 60 less 25; 17.5 cannot pay 25; and 50 of the balance is left at maturity.
    assert value("WBRP", deferral=1)["living"] == pytest.approx((7.5 + 50) * V**3)


FLAT = {"rate": 0.0, "moves": [1] * 4}


def test_a_charge_on_the_base_takes_what_the_account_has_and_lapses_stop_with_it():
    # 1 is due each month. An account of 2.5 pays 1, 1 and 0.5, and lasts two months and a half.
    terms = {"account_value": 2.5, "rider_charge": 0.12, "fee_basis": "base", "term": 1}
    result = value("MBRP", Basis(lapse_rates=[1 - 0.9**12]), **FLAT, **terms)
    assert (result["charges"], result["living"]) == pytest.approx((1 + 0.9 + 0.81 * 0.5, 0.81 * 0.95 * 100))


def test_regular_premiums_add_to_the_account_the_base_and_the_withdrawals():
    premiums = {"premium": 10, "premium_frequency": 1, "premium_term": 2}
    # 110 grows to 165, and 175 falls to 70 and to 35.
    assert value("MBRP", **premiums)["living"] == pytest.approx((120 - 35) * V**3)
    # A load of half never reaches the account, and this base is fixed: 105, 157.5, 162.5, 65 and 32.5.
    assert value("MBRP", premium_load=0.5, premium_to_base=0, **premiums)["living"] == pytest.approx(67.5 * V**3)
    # 165 less 27.5; 59 less 30; 14.5 cannot pay 30; and 32.5 of the balance is left.
    assert value("WBRP", **premiums)["living"] == pytest.approx((15.5 + 32.5) * V**3)
    # Issued 7 months ago, it has paid three of its four quarterly premiums.
    quarterly = {"premium": 10, "premium_frequency": 4, "premium_term": 1, "premium_load": 1, "duration": 7 / 12}
    assert value("MBRP", **FLAT, **quarterly, age=61)["living"] == pytest.approx(10)


@pytest.mark.parametrize(("account", "factor"), [(100, 1), (80, 1 - 1.25 * 0.15), (50, 0.5), (0, 0)])
def test_the_lapse_factor_of_vm21(account, factor):
    basis = Basis(lapse_rates=[0.2], dynamic_lapse=VM21Lapse())
    terms = {"account_value": account, "term": 1, "roll_up_rate": 0.2}
    assert value("MBRU", basis, **FLAT, **terms)["living"] == pytest.approx((1 - 0.2 * factor) * (120 - account))


@pytest.mark.parametrize(("deferral", "chargeable"), [(0, 70), (1, 100)])
def test_a_surrender_charge_spares_the_allowed_withdrawal(deferral, chargeable):
    basis = replace(FOUR_YEARS, lapse_rates=[0.2, 0], surrender_charges=[0.1])
    assert value("LWRP", basis, **FLAT, deferral=deferral, **FOR_LIFE)["surrender"] == pytest.approx(0.02 * chargeable)


@pytest.mark.parametrize(
    ("own", "charges"), [((0.3, 0.1), (0.3, 0.1)), ((0.3, np.nan), (0.3, 0.3)), ((np.nan, np.nan), (0.05, 0.02))]
)
def test_a_contract_may_have_its_own_surrender_charges(own, charges):
    basis = Basis(lapse_rates=[0.5], surrender_charges=[0.05, 0.02])
    result = value("MBRP", basis, **FLAT, surrender_charge_1=own[0], surrender_charge_2=own[1])
    assert result["surrender"] == pytest.approx(50 * charges[0] + 37.5 * charges[1])


@pytest.mark.parametrize(
    ("basis", "terms", "message"),
    [
        (Basis(table(0.1, 0.2, 0.3)), {}, "row 1: its term runs for life, and the mortality table does not close"),
        (Basis(), {}, "row 1: its product pays for life, and the basis has no mortality table"),
        (FOUR_YEARS, {"deferral": 3}, "row 1: its deferral puts the first withdrawal past the mortality table's end"),
        (FOUR_YEARS, {"premium": 5, "premium_frequency": 12}, "row 1: .* regular premiums, and they have no term"),
        (FOUR_YEARS, {"premium_frequency": 12, "premium_term": 2}, "row 1: its premium is missing"),
        (FOUR_YEARS, {"premium": 5, "premium_frequency": 52, "premium_term": 2}, "row 1: .* not one of 1, 2, 3"),
        (FOUR_YEARS, {"fee_basis": "premium"}, "row 1: its fee_basis is neither account nor base"),
        (
            replace(FOUR_YEARS, withdrawal_ages=[65], withdrawal_rates=[0.05]),
            {"withdrawal_rate": np.nan},
            "row 1: its age puts the first withdrawal before 65",
        ),
    ],
)
def test_a_contract_that_cannot_be_valued_is_refused_by_row(basis, terms, message):
    with pytest.raises(InputError, match=message):
        value("LWRP", basis, **FOR_LIFE | terms)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"term": 2}, "term ends a lifetime guarantee"),
        ({"withdrawal_rate": 0}, "withdrawal_rate means no withdrawals for life"),
        ({"premium": 5}, "premium is not used without a premium_frequency"),
    ],
)
def test_a_doubtful_contract_draws_a_warning(terms, message):
    with pytest.warns(InputWarning, match=message):
        value("LWRP", FOUR_YEARS, **FOR_LIFE | terms)
