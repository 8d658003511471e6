"""Each rule of a contract as sold, on a short path that is worked out here."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, InputWarning, io
from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.segments import Segment, interim_value
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices, RiskNeutralIndices
from alm_jax.valuation import (
    Basis,
    Contracts,
    Economy,
    Override,
    Product,
    Stress,
    VM21Lapse,
    make_block,
    monthly_book,
    project,
    roll_forward,
    sample_mortality,
    trace_contract,
    value_book,
)  # fmt: skip
from alm_jax.valuation.option_values import option_values
from examples.own_product import EarningsBenefit, with_a_step_up
from tests.commands import ROOT
from tests.small_books import KEY, rich_model

pytestmark = [pytest.mark.usefixtures("float64"), pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")]
RATE, DIVIDENDS = np.log(1.04), np.log(1.02)
NOBODY_DIES = MortalityTable(np.append(np.zeros(70), 1.0))


def contract(product, **facts):
    usual = {"sex": "M", "age": 60, "term": 3, "account_value": 100, "guarantee": 100, "rider_charge": 0}
    return {name: [value] for name, value in (usual | {"product": product} | facts).items()}


def path(*yearly, months=36):
    """The fund moves by these factors in the last month of each year, and nothing is discounted."""
    growth = np.ones((months, 1, 2))
    growth[11::12][: len(yearly)] = np.reshape(yearly, (-1, 1, 1))
    return Economy(Curve.flat(0.0), GivenIndices(growth), np.eye(1))


def yearly(book, economy, basis=None):
    """The trace on each anniversary. The engine must give the same value."""
    basis = basis or Basis()
    trace = pd.DataFrame(trace_contract(Contracts(book, basis), economy, 0, 1))
    value = value_book(book, basis, economy, greeks=False).net_liability
    assert value == pytest.approx((trace.eval("death + living - charges") * trace["discount"]).sum(), abs=1e-9)
    return trace[trace["month"].isin([12, 24, 36])]


def test_a_simple_roll_up_and_one_that_ends():
    assert yearly(contract("MBRU", roll_up_rate=0.1, roll_up_base=80), path(1))["base"].tolist() == pytest.approx(
        [108, 116, 124]
    )
    assert yearly(contract("MBRU", roll_up_rate=0.1, roll_up_years=2), path(1))["base"].tolist() == pytest.approx(
        [110, 121, 121]
    )


def test_step_ups_end_at_an_age_and_the_nearest_birthday_can_be_the_next():
    book, rising = contract("MBSU", step_up_age=62, age=60.6), path(1.1, 1.1, 1.1)
    assert yearly(book, rising)["base"].tolist() == pytest.approx([110, 121, 121])
    assert yearly(book, rising, Basis(age_basis="nearest"))["base"].tolist() == pytest.approx([110, 110, 110])


def test_a_death_base_of_its_own_falls_as_the_account_does():
    table = MortalityTable(np.append(np.zeros(61), [1.0]))  # Death comes in the first month of the second year.
    book = contract("DBLWRP", withdrawal_rate=0.1, death_base=90, death_roll_up_rate=0.1, term=2)
    trace = yearly(book, path(0.5), Basis(table))
    assert trace[["account", "base", "death_base", "death"]].iloc[0].tolist() == pytest.approx([40, 100, 79.2, 39.2])


def test_an_excess_withdrawal_cuts_the_guarantees_in_proportion():
    basis = Basis(NOBODY_DIES, excess_withdrawal_rate=0.25)
    trace = yearly(contract("LWRP", withdrawal_rate=0.1), path(0.5), basis)
    assert trace["account"].tolist()[:2] == pytest.approx([(50 - 10) * 0.75, (30 - 7.5) * 0.75])
    assert trace["base"].tolist()[:2] == pytest.approx([75, 56.25])
    level = contract("WBRP", withdrawal_rate=0.1, withdrawal_balance=100)
    assert yearly(level, path(1), basis)["withdrawal_balance"].tolist()[:2] == pytest.approx(
        [67.5, (67.5 - 7.5) * 0.75]
    )
    rolled = roll_forward(Contracts(level, basis), path(1), 12).book
    assert 0.1 * (rolled["withdrawal_balance"] + rolled["withdrawn"]) == pytest.approx(7.5)


def test_a_users_rule_of_withdrawals_may_wait_or_draw_too_much():
    basis = Basis(NOBODY_DIES, withdrawal_rule=lambda holding, year: 3.0 * (year.age >= 62))
    trace = yearly(contract("LWRP", withdrawal_rate=0.1), path(1), basis)
    assert trace["account"].tolist()[:2] == pytest.approx([100, 70])
    assert trace["base"].tolist()[:2] == pytest.approx([100, 100 * 70 / 90])


def test_a_users_rule_of_lapses_and_a_basis_by_column():
    book = {name: values * 3 for name, values in contract("MBRP", guarantee=200, term=1).items()} | {
        "state": ["NY", "ia", "TX"]
    }
    overrides = [
        Override({"state": ["IA", "TX"]}, lapse_rates=[0.4], mortality_multiple=2),
        Override({"state": "TX", "age": {"low": 55}}, dynamic_lapse=False),
    ]
    basis = Basis(
        MortalityTable(np.full(100, 0.01)),
        lapse_rates=[0.1],
        dynamic_lapse=lambda account, base: account / base,
        overrides=overrides,
    )
    values = value_book(book, basis, path(1), greeks=False).contracts["net_liability"]
    assert values == pytest.approx([100 * 0.99 * 0.95, 100 * 0.98 * 0.8, 100 * 0.98 * 0.6])
    stressed = Stress(lapse=2, mortality=2).value(book, basis, path(1)).contracts["net_liability"]
    assert stressed == pytest.approx([100 * 0.98 * 0.9, 100 * 0.96 * 0.6, 100 * 0.96 * 0.2])
    with pytest.raises(InputError, match="names the column region"):
        Contracts(book, Basis(overrides=[Override({"region": "N"})]))
    with pytest.warns(InputWarning, match="no contract meets the override"):
        value_book(book, replace(basis, overrides=[Override({"state": "CA"})]), path(1), greeks=False)


def test_the_age_at_the_first_withdrawal_as_a_distribution():
    book = contract("LWRP", withdrawal_rate=0.1, account_value=0, term=999)
    basis = Basis(NOBODY_DIES, first_withdrawal_ages={55: 0.5, 65: 0.1, 68: 0.4})
    # Age 55 has passed. The others draw 10 on each birthday up to 70.
    assert value_book(book, basis, path(1, months=132)).net_liability == pytest.approx(0.2 * 60 + 0.8 * 30)
    has_begun = book | {"duration": [2], "deferral": [1]}
    assert value_book(has_begun, basis, path(1, months=132), greeks=False).net_liability == pytest.approx(100)


def test_two_lives_are_one_life_on_the_last_survivors_monthly_table():
    men = sample_mortality()
    women = MortalityTable(np.append(0.6 * men.ultimate[:-1], 1.0))
    book = contract("DBLWSU", age=90, term=999, withdrawal_rate=0.08, rider_charge=0.01)
    basis = Basis(men, women, lapse_rates=[0.03])
    economy = Economy(Curve.flat(0.03), RiskNeutralIndices.draw(KEY, [0.2], [[1]], months=408, scenarios=8), np.eye(1))

    def alive(table, age):
        rates = np.pad(table.ultimate[age:], (0, 40), constant_values=1)[:34]
        return np.cumprod([1, *np.repeat((1 - rates) ** (1 / 12), 12)])

    first, second = alive(men, 90), alive(women, 87)
    either = first + second - first * second
    deaths = 1 - np.divide(either[1:], either[:-1], out=np.zeros(408), where=either[:-1] > 0)
    one_life = monthly_book(book | {"age": [87]}, basis)
    one_life = one_life.replace(schedule=one_life.schedule.replace(death=deaths[:, None, None]))
    expected = float(project(one_life, economy.paths()).net_liability.mean())
    for second_life in ({"joint": ["Y"]}, {"joint_age": [87], "joint_sex": ["F"]}):
        assert value_book(book | second_life, basis, economy, greeks=False).net_liability == pytest.approx(
            expected, rel=1e-9
        )


def test_the_published_index_linked_values_to_the_cent():
    def options(index, years):
        return Segment(1.0, 0.1).options(
            index * np.exp((RATE - DIVIDENDS) * years), np.exp(-RATE * years), 0.2 * years**0.5
        )

    cost = options(1.0, 6).value
    assert 100_000 * cost == pytest.approx(10_063.19, abs=0.005)
    on_surrender = [100_000 * interim_value(options(index, 3), cost, 3, 6, 0.04, 0.05, 0.001) for index in (1.2, 0.8)]
    assert on_surrender == pytest.approx([116_483.39, 84_803.11], abs=0.005)


def test_they_are_met_by_simulation_whoever_leaves():
    terms = {"account_value": 1e5, "cap": 1.0, "buffer": 0.1, "segment_term": 6, "term": 6}
    book = {name: values * 2 for name, values in contract("RILA", **terms).items() if name != "guarantee"}
    book |= {"segment_elapsed": [0, 3], "segment_return": [0, 0.2], "term": [6, 3]}
    basis = Basis(sample_mortality(), lapse_rates=[0.1], dividend_yields=[DIVIDENDS])
    indices = RiskNeutralIndices.draw(KEY, [0.2], [[1]], months=72, scenarios=8192)
    economy = Economy(Curve.flat(RATE), indices, np.eye(1))
    closed, value = (
        option_values(Contracts(book, basis), economy)[0],
        value_book(book, basis, economy, greeks=False).contracts,
    )
    assert closed[0] == pytest.approx(10_063.19, abs=0.005)
    assert (np.abs(value["net_liability"] - closed) < 3 * value["stderr"]).all()
    simulated, error = option_values(
        Contracts(book, basis),
        Economy(
            economy.curve,
            GivenIndices(np.asarray(economy.paths().funds[1:] / economy.paths().funds[:-1]), True),
            np.eye(1),
        ),
    )
    assert (simulated, error) == (pytest.approx(value["net_liability"]), pytest.approx(value["stderr"]))


@pytest.mark.parametrize(
    ("product", "terms", "credits"),
    [
        ("RILA", {"buffer": 0.1}, [0.12, -0.15, 0.08]),
        ("RILA", {"floor": 0.1}, [0.12, -0.1, 0.08]),
        ("FIA", {"participation": 0.5}, [0.1, 0, 0.05]),
    ],
)
def test_each_design_with_its_renewals(product, terms, credits):
    book = contract(product, cap=0.12, renewal_cap=0.08, segment_term=1, **terms)
    trace = yearly(book, path(1.2, 0.75, 1.1))
    accounts = 100 * np.cumprod(1 + np.array(credits))
    assert trace["account"].tolist() == pytest.approx(accounts)
    assert trace["living"].tolist() == pytest.approx(np.diff(accounts, prepend=100))


def test_a_renewals_options_cost_the_budget():
    book = contract("FIA", cap=0.0, segment_term=1, term=2, option_budget=0.03, pricing_volatility=0.2)
    economy = Economy(
        Curve.flat(0.03), RiskNeutralIndices.draw(KEY, [0.2], [[1]], months=24, scenarios=8192), np.eye(1)
    )
    value = value_book(book, Basis(), economy, greeks=False).contracts
    assert value["net_liability"][0] == pytest.approx(3 * np.exp(-0.03), abs=3 * value["stderr"][0])


def test_a_users_clause_keeps_its_state_and_is_checked():
    table = MortalityTable(np.append(np.zeros(62), [1.0]))
    basis, book = Basis(table, products={"earn": Product((EarningsBenefit,))}), contract("Earn", earnings_share=0.5)
    trace = yearly(book, path(1.3, 0.5), basis)
    assert trace["best_gain"].tolist()[:2] == pytest.approx([30, 30])
    assert trace["death"].sum() == pytest.approx(15)
    assert roll_forward(Contracts(book, basis), path(1), 12, np.array([0.2])).book["best_gain"] == pytest.approx(20)
    with pytest.raises(InputError, match="its earnings_share is not from 0 to 1"):
        value_book(book | {"earnings_share": [50]}, basis, path(1))
    with pytest.raises(InputError, match="its cap is missing"):
        value_book(contract("RILA", buffer=0.1, segment_term=1), basis, path(1))


@pytest.mark.slow
def test_the_engine_has_the_plain_months_values_and_greeks_on_them_all():
    basis = Basis(
        sample_mortality(), lapse_rates=[0.1], dynamic_lapse=VM21Lapse(), surrender_charges=[0.05],
        products={"EARN": with_a_step_up()}, excess_withdrawal_rate=0.02, dividend_yields=[0.02], catastrophe=0.01,
    )  # fmt: skip
    book = io.read_book(ROOT / "examples" / "books" / "as_sold.csv", own_products=basis.products)
    book = book.assign(
        term=[5, 4.3, 7, 3.5, 2.2, 6],
        duration=[2.1, 6.5, 0, 1.6, 3.3, 4.9],
        option_budget=[np.nan] * 4 + [0.03, np.nan],
        pricing_volatility=0.2,
    )
    book.loc[3, ["product", "guarantee", "withdrawal_rate"]] = "RILALWSU", 150_000, 0.2
    economy = Economy.draw(rich_model(), KEY, [[0.7, 0.3, 0]], months=84, scenarios=6)
    monthly, value = monthly_book(book, basis), value_book(book, basis, economy)

    def liability(bumps):
        values = project(monthly, economy.paths(bumps, monthly.curve_months))
        return values.net_liability.sum(), values

    greeks, values = jax.jit(jax.grad(liability, has_aux=True))(economy.bumps())
    for name, expected in values._asdict().items():
        np.testing.assert_allclose(value.contracts[name], expected.mean(axis=1), rtol=1e-9, atol=1e-6, err_msg=name)
    for found, expected in zip(jax.tree.leaves(value.greeks), jax.tree.leaves(greeks), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-3)
    flat = jax.jit(project)(make_block(book, basis), economy.paths(curve_months=monthly.curve_months))
    np.testing.assert_allclose(flat.net_liability, values.net_liability, rtol=1e-9)
