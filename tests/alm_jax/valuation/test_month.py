"""The monthly kernel, and all that is built on it."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from alm_jax import InputError
from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.products import PRODUCTS
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices
from alm_jax.valuation import (
    Basis,
    BookState,
    Contracts,
    Economy,
    MonthMarket,
    Stress,
    VM21Lapse,
    cash_flows,
    make_block,
    monthly_book,
    project,
    sample_mortality,
    trace_contract,
    value_book,
)

pytestmark = [pytest.mark.usefixtures("float64"), pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")]
FLOWS = ("death", "living", "charges", "surrender")
month = jax.jit(lambda book, state, market: book.month(state, market))
plain = jax.jit(project)


def contract(product, **facts):
    usual = {"sex": "M", "age": 60, "term": 2, "account_value": 100, "guarantee": 100, "rider_charge": 0}
    return {name: [value] for name, value in (usual | {"product": product} | facts).items()}


def state(number, funds, base, balance=0.0, lives=1.0):
    cells = (np.full((1, 1), float(x)) for x in (base, balance, lives))
    return BookState(np.int32(number), np.reshape(funds, (-1, 1, 1)).astype(float), *cells)


def market(growth, discount=1.0, zero_prices=None):
    prices = None if zero_prices is None else np.reshape(zero_prices, (-1, 1))
    return MonthMarket(np.reshape(growth, (-1, 1)).astype(float), np.array([discount]), prices)


def test_a_month_from_a_state_that_no_projection_led_to():
    terms = {"base_fee": 0.012, "rider_charge": 0.012, "fund_1": 50, "fund_2": 50, "fund_fee_2": 0.12}
    terms |= {"withdrawal_balance": 100, "withdrawal_rate": 0.3}
    table = MortalityTable(np.append(np.full(60, np.nan), [1 - 0.99**12, 1]))
    basis = Basis(table, lapse_rates=[1 - 0.98**12], surrender_charges=[0.05])
    book = monthly_book(contract("DBWBRP", **terms), basis)
    later, flows = month(book, state(11, [10, 20], base=80, balance=70, lives=1000), market([1.1, 0.5], 0.9))

    closing = 10 * 0.998 * 1.1 + 20 * 0.998 * 0.99 * 0.5
    middle, staying = (30 * 0.998 + closing) / 2, 1000 * 0.99 * 0.98
    expected = {
        "charges": 1000 * 30 * 0.001,
        "death": 10 * (80 - middle),
        "surrender": 0,  # The whole account is within the year's allowance of 30.
        "living": staying * (30 - closing),
        "fees": 30 - 10 * 0.998 - 20 * 0.998 * 0.99,
        "withdrawn": closing,
        "deaths": 10,
        "lapses": 19.8,
    }
    assert {name: getattr(flows, name).item() for name in expected} == pytest.approx(expected)
    assert flows.value.living.item() == pytest.approx(0.9 * expected["living"])
    found = [x.item() for x in (later.month, later.account, later.base, later.withdrawal_balance, later.lives)]
    assert found == pytest.approx([12, 0, 50, 40, staying])
    # The state's own balance limits the withdrawal, and what is left keeps its mix of funds.
    later, flows = month(book, state(11, [10, 20], base=80, balance=5), market([1.1, 0.5]))
    assert (flows.withdrawn.item(), flows.living.item(), later.withdrawal_balance.item()) == pytest.approx((5, 0, 0))
    middle_of_a_larger = 10 * middle
    larger = month(book, state(11, [100, 200], base=80, balance=70, lives=1000), market([1.1, 0.5]))[1]
    assert larger.surrender.item() == pytest.approx(990 * 0.02 * 0.05 * (middle_of_a_larger - 30))
    assert later.funds[0].item() == pytest.approx(10 * 0.998 * 1.1 * (closing - 5) / closing)


def test_an_income_benefit_is_priced_on_the_zero_prices_of_its_own_month():
    table = MortalityTable(np.append(np.full(60, np.nan), [0, 0, 0.5, 1]))
    book, last = monthly_book(contract("IBRP"), Basis(table)), state(23, [40], base=100)
    for price in (0.8, 1.1):
        later, flows = month(book, last, market([1.0], zero_prices=[1, price]))
        assert flows.living.item() == pytest.approx(100 * (1 + price / 2) / (1 + np.exp(-0.05) / 2) - 40)
    assert (later.lives.item(), flows.expiries.item()) == (0, 1)
    with pytest.raises(InputError, match="zero-coupon prices at 2 yearly terms"):
        book.month(last, market([1.0]))


def test_nothing_is_paid_past_the_end_and_paths_that_are_too_short_are_refused():
    book = monthly_book(contract("DBMBRU", rider_charge=0.01, roll_up_rate=0.1), Basis(sample_mortality()))
    later, flows = month(book, state(35, [50], base=100), market([1.0]))
    assert [getattr(flows, name).item() for name in FLOWS] == [0] * 4
    assert (later.base.item(), later.lives.item()) == (100, 0)
    paths = Economy(Curve.flat(0.02), GivenIndices(np.ones((23, 1, 2))), np.eye(1)).paths()
    assert np.isnan(paths.market(23).growth).all()
    with pytest.raises(InputError, match="runs for 24 months, and the paths for 23"):
        project(book, paths)


def column(values, count=None):
    return st.lists(values, min_size=count or len(PRODUCTS), max_size=count or len(PRODUCTS)).map(np.array)


def amounts(highest):
    return column(st.just(0.0) | st.floats(1, highest))


@st.composite
def cases(draw, moves_monthly):
    """Every product in every example, and only its figures drawn, so that all examples share their programs."""
    months, elapsed = draw(column(st.integers(1, 36))), draw(column(st.integers(0, 40)))
    funds, rate = [draw(amounts(150)), draw(amounts(150))], st.floats(0, 0.1)
    book = {
        "product": list(PRODUCTS),
        "sex": ["M"] * len(PRODUCTS),
        "age": 80 + elapsed / 12,
        "duration": elapsed / 12,
        "term": months / 12,
        "count": draw(amounts(5)),
        "account_value": sum(funds),
        "fund_1": funds[0],
        "fund_2": funds[1],
        "withdrawal_rate": draw(column(st.floats(0, 0.7))),
    }
    book |= {name: draw(amounts(250)) for name in ("guarantee", "withdrawal_balance", "withdrawn")}
    book |= {name: draw(column(rate)) for name in ("base_fee", "rider_charge", "roll_up_rate", "fund_fee_2")}
    # The longest annuity decides the shapes.
    first = list(PRODUCTS).index("IBRP")
    book["term"][first], book["duration"][first], book["age"][first] = 1 / 12, 0, 70
    lapses = {"lapse_rates": draw(column(st.floats(0, 0.6), 3)), "surrender_charges": draw(column(rate, 2))}
    basis = Basis(sample_mortality(), dynamic_lapse=(0.3, 2.5), projection_years=3, **lapses)
    if moves_monthly:
        book |= {name: draw(column(st.integers(0, 4))) for name in ("deferral", "premium_term")}
        book |= {"premium": draw(amounts(20)) * (book["premium_term"] > 0), "premium_load": draw(column(rate))}
        book["premium_frequency"] = draw(column(st.sampled_from([0, 1, 4, 12])))
        book["fee_basis"] = draw(column(st.sampled_from(["account", "base"]))).astype("U7")
        book["rider_charge"] *= 2.5  # So that it empties some accounts.
        for name, value in {"deferral": 1, "premium_term": 1, "premium": 1, "premium_frequency": 1}.items():
            book[name][first] = value
        book["fee_basis"][first] = "base"
        wordings = {"withdrawals_follow_base": True, "lifetime_death_benefit": "balance", "withdrawal_share": 0.8}
        basis = replace(basis, dynamic_lapse=VM21Lapse(), **wordings)
    growth = np.exp(0.1 * np.random.default_rng(draw(st.integers(0, 999))).standard_normal((36, 2, 4)))
    curve = Curve.from_spot_rates([1, 10], draw(column(st.floats(-0.01, 0.06), 2)))
    return book, basis, Economy(curve, GivenIndices(growth), np.array([[0.7, 0.3], [0, 1]]))


@pytest.mark.slow
@pytest.mark.parametrize("moves_monthly", [False, True])
@given(st.data())
@settings(max_examples=15, suppress_health_check=list(HealthCheck))
def test_the_fast_path_the_flat_block_and_the_cash_flows_all_give_what_the_plain_month_does(moves_monthly, drawn):
    book, basis, economy = drawn.draw(cases(moves_monthly))
    monthly, block = monthly_book(book, basis), make_block(book, basis)
    expected = plain(monthly, economy.paths(curve_months=monthly.curve_months))
    flat = plain(block, economy.paths(curve_months=block.annuity.shape[1]))
    fast, flows = value_book(book, basis, economy, greeks=False), cash_flows(book, basis, economy)
    for name in FLOWS:
        values = np.asarray(getattr(expected, name))
        np.testing.assert_allclose(fast.contracts[name], values.mean(axis=1), rtol=1e-9, atol=1e-8, err_msg=name)
        np.testing.assert_allclose(getattr(flat, name), values, rtol=1e-9, atol=1e-8, err_msg=name)
        assert flows[f"pv_{name}"].sum() == pytest.approx(values.mean(axis=1).sum(), rel=1e-9, abs=1e-8)
        np.testing.assert_allclose(flows[f"pv_{name}"], flows[name] * economy.curve.discount(flows["month"] / 12))
    assert (flows["in_force"][0], flows["in_force"][-1]) == pytest.approx((book["count"].sum(), 0))


def wild_economy(seed=0):
    growth = np.exp(0.15 * np.random.default_rng(seed).standard_normal((48, 2, 3)) - 0.02)
    return Economy(Curve.flat(0.03), GivenIndices(growth), np.eye(2))


TERMS = {"fund_1": 70, "fund_2": 30, "base_fee": 0.02, "rider_charge": 0.01, "fund_fee_1": 0.01, "count": 7, "age": 80}
TERMS |= {"withdrawal_balance": 100, "withdrawal_rate": 0.35}
BASIS = Basis(sample_mortality(), lapse_rates=[0.1], surrender_charges=[0.05], projection_years=4)


AS_SOLD = {"fee_basis": "base", "deferral": 1, "premium": 2, "premium_frequency": 4, "premium_term": 2}


@pytest.mark.parametrize(
    ("product", "terms", "moved_by"),
    [
        ("DBAB", {"term": 1}, "paid_in"),
        ("DBWB", {"term": 4}, "withdrawn"),
        ("DBLWRS", {"term": 4} | AS_SOLD, "premium"),
    ],
)
def test_a_trace_rolls_forward_exactly_and_adds_up_to_the_value(product, terms, moved_by):
    book, economy = contract(product, **terms, **TERMS), wild_economy()
    trace = pd.DataFrame(trace_contract(Contracts(book, BASIS), economy, row=0))
    before, now = trace.groupby("scenario").shift().dropna(), trace[trace["month"] > 0]
    account = before.eval("account + premium - fees") + now["investment_return"] - now["withdrawn"] + now["paid_in"]
    np.testing.assert_allclose(now["account"], account, atol=1e-11)
    np.testing.assert_allclose(now["lives"], before.eval("lives - deaths - lapses") - now["expiries"], atol=1e-12)
    assert trace[moved_by].max() > 0
    values = value_book(book, BASIS, economy, greeks=False).scenarios["book"]
    for name in FLOWS:
        assert values[name].max() > 0
        np.testing.assert_allclose((trace[name] * trace["discount"]).groupby(trace["scenario"]).sum(), values[name])


def test_changing_the_future_changes_no_earlier_month():
    contracts, economy = Contracts(contract("DBAB", term=1, **TERMS), BASIS), wild_economy()
    growth = np.concatenate([economy.indices.factors[:24], wild_economy(1).indices.factors[24:]])
    other = economy.replace(indices=GivenIndices(growth))
    first, second = (pd.DataFrame(trace_contract(contracts, own, row=0)) for own in (economy, other))
    pd.testing.assert_frame_equal(first.query("month < 24"), second.query("month < 24"))
    assert not first.query("month == 25").equals(second.query("month == 25"))


def test_a_stress_of_every_kind_on_a_flat_market():
    economy = Economy(Curve.flat(0.02), GivenIndices(np.ones((24, 1, 2))), np.eye(1))
    basis = Basis(MortalityTable(np.full(100, 0.01)), lapse_rates=[0.1])
    stressed = Stress(equity=-0.3, rates=0.01, mortality=2, lapse=0.5).value(contract("MBRP"), basis, economy)
    assert stressed.net_liability == pytest.approx(30 * (0.98 * 0.95 * np.exp(-0.03)) ** 2)
    with pytest.raises(InputError, match="equity must be above"):
        Stress(equity=-30)
