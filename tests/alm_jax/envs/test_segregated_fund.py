import copy

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm_jax.actuarial.participating import DynamicSurrender, Products, Reserves
from alm_jax.assets.portfolio import AssetClass, Universe
from alm_jax.capital import CapitalMonitor
from alm_jax.economy import CIR, MARKETS, MarketScenarios
from alm_jax.envs.segregated_fund import GroupBounds, SegregatedFund
from tests import lot_by_lot

YEARS, KEY = 12, jax.random.key(0)
CLASSES = [
    ("cash", 0, 1, False),
    ("equity", 0, 1, False),
    ("fund", 2, 7, False),
    ("bond", 1, 3, False),
    ("bond", 1, 10, False),
    ("bond", 3, 5, True),
]
PRODUCTS = [
    {
        "deaths": 0.02,
        "surrenders": 0.08,
        "guarantee": 0.02,
        "surrender_guarantee": 0.005,
        "premiums": 0.03,
        "share": 0.85,
        "fee": 0.005,
        "reserves": np.array([600.0, 580, 590]),
    },
    {
        "deaths": 0.3,
        "surrenders": 0.6,
        "guarantee": 0.0,
        "surrender_guarantee": 0.03,
        "premiums": 0.0,
        "share": 1.0,
        "fee": 0.0,
        "reserves": np.array([380.0, 300, 400]),
    },
]
HOLDINGS = [
    {"class": "0", "market_value": 100},
    {"class": "1", "market_value": 200, "book_value": 150},
    {
        "class": "4",
        "face": 400,
        "coupon": 0.03,
        "maturity": 12,
        "book_value": 385,
        "issue_price": 0.9,
        "original_term": 20,
    },
    {"class": "5", "face": 350, "coupon": 0.02, "maturity": 4, "book_value": 360},
]
LOTS = [
    {"class": 1, "kind": "equity", "left": 1, "value": 200, "book": 150},
    {"kind": "bond", "market": 1, "fixed": False, "left": 12, "face": 400, "coupon": 12, "book": 385, "drift": 2},
    {"kind": "bond", "market": 3, "fixed": True, "left": 4, "face": 350, "coupon": 7, "book": 360},
]
step, start = jax.jit(SegregatedFund.step), jax.jit(SegregatedFund.start)


@pytest.fixture(scope="module")
def fund():
    with jax.enable_x64(True):
        universe = Universe(tuple(AssetClass(str(i), *item) for i, item in enumerate(CLASSES)), terms=12)
        processes = {name: CIR(0.01, 0.01 + 0.005 * i, 0.2, 0.08) for i, name in enumerate(MARKETS)}
        scenarios = MarketScenarios.generate(
            KEY,
            processes,
            equity_premium=0.04,
            equity_volatility=0.3,
            dividend_yield=0.02,
            scenarios=8,
            years=YEARS,
            terms=12,
        )
        rates = [np.tile([product[name] for product in PRODUCTS], (YEARS, 1)) for name in list(PRODUCTS[0])[:-1]]
        reserves = Reserves(*np.transpose([product["reserves"] for product in PRODUCTS]))
        bounds = GroupBounds(np.array([[0, 1, 1, 0, 0, 0]]), np.array([0.1]), np.array([0.4]))
        yield SegregatedFund(
            universe,
            scenarios,
            universe.portfolio(HOLDINGS),
            Products(*rates, DynamicSurrender()),
            reserves,
            CapitalMonitor(upper=1.2),
            bounds,
        )


def random_mixes(seed):
    mixes = np.random.default_rng(seed).dirichlet(np.full(6, 0.4), YEARS)
    mixes[seed % YEARS] = np.eye(6)[seed % 6]
    return mixes


def curves_of(fund, scenario, year):
    return jax.jit(MarketScenarios.log_discounts)(fund.scenarios, scenario, year)


def test_whole_paths_agree_with_the_lot_by_lot_version(fund):
    flows = []
    for scenario in range(8):
        curves = np.exp([curves_of(fund, scenario, year) for year in range(YEARS + 1)])
        growth = np.asarray(fund.scenarios.equity_growth[scenario])
        other = lot_by_lot.Fund(
            CLASSES, 100.0, copy.deepcopy(LOTS), copy.deepcopy(PRODUCTS), curves, growth, 0.02, (1.0, 1.05, 1.2)
        )
        state, capital, total, mixes = start(fund, scenario)[0], [other.capital()], 0, random_mixes(scenario)
        for mix in mixes:
            state, timestep = step(fund, state, mix, KEY)
            other.step(mix)
            ours = [*fund.balance_sheet(state), state.portfolio.book_value, state.injected, state.book_return]
            np.testing.assert_allclose(
                ours, [other.assets(), other.liabilities, other.book(), other.loans, other.book_return], atol=1e-6
            )
            capital.append(other.capital())
            flows.append(float(state.injection))
            total += timestep.reward
        returns, risky = np.diff(capital) / 50, mixes[:, 1:3].sum(axis=1)
        assert total == pytest.approx(
            returns.mean() - 0.2 * returns.std() - np.abs(risky - risky.clip(0.1, 0.4)).mean()
        )
    assert min(flows) < 0 < max(flows)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_accounting_identities_under_random_actions(fund, seed):
    state = start(fund, seed % 8)[0]
    for mix in random_mixes(seed):
        after = step(fund, state, mix, KEY)[0]
        lots, gain, outflow = jax.device_get(trade_and_flows(fund, state, mix, after.book_return))
        assets = float(state.class_values.sum())
        np.testing.assert_allclose(lots.membership @ lots.market_value, mix * assets, atol=1e-6)
        change = float(after.portfolio.book_value - state.portfolio.book_value)
        assert change == pytest.approx(float(gain + after.income - outflow + after.injection), abs=1e-6)
        held = jax.device_get(after.portfolio)
        assert min(held.cash, held.value.min(), held.bonds.face.min(), lots.market_value.min()) >= 0
        state = after
    assert state.reserves.total.sum() == 0


@jax.jit
def trade_and_flows(fund, state, mix, book_return):
    curves = fund.scenarios.log_discounts(state.scenario, state.year)
    traded, gain = fund.universe.trade(state.portfolio, mix, curves)
    _, benefits, premiums = fund.products.pay_year(
        state.reserves, state.year, book_return, jax.numpy.expm1(-curves[1, 4] / 5)
    )
    return (
        fund.universe.lots(traded, curves),
        gain,
        benefits - premiums + fund.monitor.yearly_cost(state.injected, -curves[1, 0]),
    )


def test_the_toll_is_a_dead_band():
    factors = DynamicSurrender().factor(np.array([0.034, 0.026, 0.045, 0.015, -0.2]), 0.03)
    np.testing.assert_allclose(factors, [1, 1, 0.9, 1.1, 1.5], rtol=1e-6)
