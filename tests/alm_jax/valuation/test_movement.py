"""A book rolled on, and the movement between two valuations."""

import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, InputWarning
from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.products import PRODUCTS
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices
from alm_jax.valuation import (
    Basis,
    Contracts,
    Economy,
    Valuation,
    explain_movement,
    roll_forward,
    sample_mortality,
    trace_contract,
    value_book,
)

pytestmark = [pytest.mark.usefixtures("float64"), pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")]
STEPS = ["model", "time", "equity", "rates", "volatility", "basis", "book", "unexplained"]


def market(rate, spread):
    """The index earns the rate, but for one month of its first year, when it gains or loses `spread` of itself."""
    growth = np.full((24, 1, 2), np.exp(rate / 12))
    growth[5, 0] *= [1 + spread, 1 - spread]
    return Economy(Curve.flat(rate), GivenIndices(growth), np.eye(1), given_drift_follows_rates=True)


def put(account, years, rate, spread, q, guarantee=120):
    gaps = guarantee * np.exp(-rate * years) - account * np.array([1 + spread, 1 - spread])
    return (1 - q) ** years * np.maximum(gaps, 0).mean()


def mortality(q):
    return Basis(MortalityTable(np.full(100, q)))


def contracts(ids, accounts, counts, months_gone):
    facts = {"product": "MBRP", "sex": "M", "guarantee": 120.0, "rider_charge": 0.0, "duration": months_gone / 12}
    times = {"age": 60 + months_gone / 12, "term": 2 - months_gone / 12}
    return pd.DataFrame({"id": ids, "account_value": accounts, "count": counts} | facts | times)


BEFORE = Valuation(contracts(["stays", "leaves"], [100, 80], [10, 5], 0), mortality(0.02), market(0.02, 0.2))


def test_each_step_against_the_closed_form():
    after = Valuation(contracts(["new", "stays"], [70, 93], [2, 9], 3), mortality(0.01), market(0.03, 0.4))
    movement = explain_movement(BEFORE, after, months=3, returns=[-0.1], opening=200.0)

    def earlier_book(growth, *terms):
        return 0.98**0.25 * (10 * put(100 * growth, 1.75, *terms) + 5 * put(80 * growth, 1.75, *terms))

    today = 1.75, 0.03, 0.4, 0.01
    levels = [
        200,
        10 * put(100, 2, 0.02, 0.2, 0.02) + 5 * put(80, 2, 0.02, 0.2, 0.02),
        earlier_book(np.exp(0.02 / 4), 0.02, 0.2, 0.02),
        earlier_book(0.9, 0.02, 0.2, 0.02),
        earlier_book(0.9, 0.03, 0.2, 0.02),
        earlier_book(0.9, 0.03, 0.4, 0.02),
        earlier_book(0.9, 0.03, 0.4, 0.01),
        9 * put(90, *today) + 2 * put(70, *today),
        9 * put(93, *today) + 2 * put(70, *today),
    ]
    expected = {"opening": 200} | dict(zip(STEPS, np.diff(levels), strict=True)) | {"closing": levels[-1]}
    assert movement.amounts == pytest.approx(expected, rel=1e-9)
    assert list(movement.amounts) == list(expected)
    by_contract = pd.DataFrame(movement.contracts).set_index("id")
    assert by_contract["status"].to_dict() == {"stays": "stayed", "leaves": "left", "new": "new"}
    assert by_contract[STEPS[1:]].sum().to_dict() == pytest.approx({name: expected[name] for name in STEPS[1:]})
    assert by_contract.loc["new", "book"] == pytest.approx(2 * put(70, *today))


def test_with_nothing_changed_each_step_is_0_and_a_return_in_no_time_comes_at_once():
    assert [explain_movement(BEFORE, BEFORE, months=0).amounts[name] for name in STEPS] == [0] * 8
    fallen = BEFORE._replace(book=BEFORE.book.assign(account_value=[50, 40]))
    amounts = explain_movement(BEFORE, fallen, months=0, returns=[-0.5]).amounts
    assert amounts["equity"] == pytest.approx(amounts["closing"] - amounts["opening"])
    assert amounts["equity"] > 0


def test_a_book_that_has_run_off_is_released_in_the_step_time():
    later = contracts(["stays"], [100], [1], 0).assign(age=62.0)
    amounts = explain_movement(BEFORE, BEFORE._replace(book=later), months=24).amounts
    assert (amounts["time"], amounts["unexplained"]) == pytest.approx((-amounts["opening"], amounts["closing"]))


@pytest.mark.parametrize(
    ("book", "message"),
    [
        (contracts(["other"], [100], [1], 3), "shares no contract with this one. Its ids begin stays, leaves"),
        (contracts(["stays"], [100], [1], 0).assign(age=59.5), "later than this one: the same holders are 6 month"),
        (contracts(["stays", "stays"], [100, 1], [1, 1], 3), "has an id twice"),
        (contracts(["stays"], [100], [1], 3).drop(columns="id"), "The later book has no id"),
    ],
)
def test_books_that_do_not_follow_one_another_are_refused(book, message):
    with pytest.raises(InputError, match=message):
        explain_movement(BEFORE, BEFORE._replace(book=book), months=3)


def test_an_id_that_has_become_another_contract_draws_a_warning():
    with pytest.warns(InputWarning, match="1 id.*the first being leaves, have another product, sex or age"):
        explain_movement(BEFORE, BEFORE._replace(book=BEFORE.book.assign(sex=["M", "F"])), months=0)


def test_a_rolled_book_is_worth_what_was_left_of_the_earlier_books_path():
    """Every product, through an anniversary, premiums, withdrawals, a renewal and some maturities."""
    size, months = len(PRODUCTS), 15
    each = np.arange(size)
    for_life = np.array([product.for_life for product in PRODUCTS.values()])
    book = {"product": list(PRODUCTS), "sex": "M", "age": 116 + each / 12 % 1, "duration": 1 + each / 12 % 1}
    book |= {"term": np.where(for_life, 999, np.resize([0.5, 2, 3, 1.5, 2.5], size)), "deferral": each % 4}
    book |= {"fund_1": 60, "fund_2": 30, "account_value": 90, "guarantee": 130, "withdrawal_balance": 130}
    book |= {"withdrawal_rate": 0.2, "roll_up_rate": 0.05, "rider_charge": 0.02, "fund_fee_2": 0.03}
    book |= {"premium": 3, "premium_frequency": np.resize([0, 4, 12], size), "premium_term": 3}
    book |= {"fee_basis": np.resize(["account", "base"], size)}
    basis = Basis(sample_mortality(), mortality_multiple=0.2, lapse_rates=[0.2, 0.1, 0.05], projection_years=5)
    returns = np.array([-0.2, 0.1])
    growth = np.exp(0.05 * np.random.default_rng(0).standard_normal((60, 2, 1)) - 0.02).repeat(2, axis=2)
    growth[:months] = ((1 + returns) ** (1 / months))[:, None]
    economy = Economy(Curve.from_spot_rates([1, 5], [0.01, 0.04]), GivenIndices(growth), np.eye(2))
    whole = value_book(book, basis, economy, greeks=False).contracts["net_liability"]

    rolled = roll_forward(Contracts(book, basis), economy, months, returns)
    rest = Economy(economy.curve.forward(months / 12), GivenIndices(np.roll(growth, -months, axis=0)), np.eye(2))
    left = value_book(rolled.book, basis, rest, greeks=False).contracts["net_liability"]
    assert 0 < len(rolled.rows) < size
    for code in ("LWRS", "DBLWRU", "DBWBSU", "WBRP", "IBRU", "DBMBRS", "DBRS"):
        row = list(PRODUCTS).index(code)
        trace = pd.DataFrame(trace_contract(Contracts(book, basis), economy, row, scenarios=1))
        paid = trace["living"] * (trace["month"] <= months) + trace.eval("death - charges") * (trace["month"] < months)
        remaining = left[rolled.rows == row].sum() * economy.curve.discount(months / 12)
        assert (paid * trace["discount"]).sum() + remaining == pytest.approx(whole[row], rel=1e-9), code
    # It was issued a year ago, matures after half a year, and renews for its original term of 18 months.
    assert [rolled.book[name][0] for name in ("product", "term", "renewal_term")] == ["ABRP", 0.75, 1.5]


def test_books_without_ids_are_refused_for_that_and_not_for_their_dates():
    earlier = contracts([1, 2, 3], [100] * 3, [1] * 3, 0).assign(age=[80, 70, 60])
    later = earlier.iloc[1:].assign(id=[1, 2], age=[70.25, 60.25], term=1.75, duration=0.25)
    with pytest.raises(InputError, match=r"only the rows' numbers.*Give each contract an id"):
        explain_movement(BEFORE._replace(book=earlier), BEFORE._replace(book=later), months=3, returns=[0.0])
