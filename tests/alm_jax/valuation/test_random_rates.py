"""A book under Hull-White rates, and under a user's own deflators."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from alm_jax import InputError, InputWarning, io
from alm_jax.assets import Curve
from alm_jax.economy import CorrelatedIndices, RateRisk, RiskNeutralIndices, generate
from alm_jax.valuation import Basis, Economy, monthly_book, project, sample_mortality, value_book

KEY = jax.random.key(1)
CURVE = Curve.from_spot_rates([1, 5, 20], [-0.005, 0.01, 0.025], "continuous")
SPX = {"variance": 0.015, "long_run_variance": 0.055, "reversion": 1.4, "vol_of_variance": 0.9, "correlation": -0.74}
BOOK = {
    "product": ["IBRU", "DBSU", "MBRP"], "sex": ["M"] * 3, "age": [60] * 3, "term": [3, 4, 2.5],
    "account_value": [100.0] * 3, "guarantee": [95.0, 105, 110], "rider_charge": [0.005] * 3,
    "fund_1": [60.0, 100, 30], "fund_2": [40.0, 0, 70], "roll_up_rate": [0.03] * 3,
}  # fmt: skip
BASIS = Basis(sample_mortality(), lapse_rates=[0.05])
FUND_MAP = [[0.5, 0.5, 0], [0, 0, 1]]
NO_DEATHS = Basis(sample_mortality(), mortality_multiple=0)


def model(volatility=0.01, **options):
    rates, correlation = RateRisk(volatility, 0.03, 0.2, durations=[0, 0, 5]), [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]
    return CorrelatedIndices.of(CURVE, [0.15, 0.2, 0.02], correlation, rates=rates, names=list("ABC"), **options)


def economy(scenarios=40, **options):
    return Economy.draw(model(**options), KEY, FUND_MAP, months=48, scenarios=scenarios)


def one(product, term, guarantee):
    return {
        "product": [product],
        "sex": ["M"],
        "age": [65],
        "term": [term],
        "account_value": [1.0],
        "guarantee": [guarantee],
        "rider_charge": [0.0],
    }


def test_a_maturity_guarantee_is_a_15_year_put():
    market = CorrelatedIndices.of(CURVE, [0.18], [[1]], rates=RateRisk(0.012, 0.0, 0.3))
    drawn = Economy.draw(market, KEY, [[1]], months=180, scenarios=10_000)
    value = value_book(one("MBRP", 15, 1.2), NO_DEATHS, drawn, greeks=False).contracts
    sd, strike = (0.18**2 * 15 + 0.3 * 0.18 * 0.012 * 15**2 + 0.012**2 * 15**3 / 3) ** 0.5, 1.2 * CURVE.discount(15.0)
    put = strike * norm.cdf(np.log(strike) / sd + sd / 2) - norm.cdf(np.log(strike) / sd - sd / 2)
    assert abs(value["net_liability"][0] - put) < 3 * value["stderr"][0] < 0.05 * put


def test_the_kept_shocks_are_the_generators_scenarios_and_a_month_sees_its_own_curve():
    made, kept = (
        generate(model(shared_heston=SPX), KEY, scenarios=6, steps=48, step="month"),
        economy(6, shared_heston=SPX),
    )
    exported = kept.scenario_set(list("ABC"))
    assert exported.names == made.names
    np.testing.assert_allclose(exported.values, made.values, atol=3e-5)
    prices = kept.paths(curve_months=49 + 120).market(23).zero_prices
    factor, duration = made.levels(["rate_factor"])[:, 24, 0], -np.expm1(-0.3) / 0.03
    convexity = (0.01 * -np.expm1(-0.06) / 0.03) ** 2 / 2 + duration * 1e-4 * -np.expm1(-0.12) / 0.12
    forward = CURVE.discount(12.0) / CURVE.discount(2.0)
    np.testing.assert_allclose(prices[10], forward * np.exp(-duration * (factor + convexity)), rtol=1e-5)


def test_later_shocks_change_nothing_that_a_month_knows():
    whole = economy()
    other = whole.replace(rates=whole.rates.replace(normals=whole.rates.normals.at[24:].multiply(-1)))
    first, second = (jax.jit(lambda own: own.paths(curve_months=200).market(23))(own) for own in (whole, other))
    jax.tree.map(np.testing.assert_array_equal, first, second)


def test_with_no_rate_volatility_the_scenarios_are_those_of_fixed_rates():
    fixed = RiskNeutralIndices.draw(
        KEY, [0.15, 0.2, 0.02], [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]], months=48, scenarios=40
    )
    still = economy(volatility=0.0)
    assert still.rates is None
    np.testing.assert_array_equal(still.indices.normals, fixed.normals)
    np.testing.assert_array_equal(economy().indices.normals, fixed.normals)


@pytest.mark.parametrize("options", [{}, pytest.param({"shared_heston": SPX}, marks=pytest.mark.slow)], ids=str)
def test_every_greek_agrees_with_finite_differences_of_the_plain_month(options, float64):
    market, book = economy(**options), monthly_book(BOOK, BASIS)
    value = value_book(BOOK, BASIS, market)
    plain = jax.jit(lambda bumps: project(book, market.paths(bumps, book.curve_months)).net_liability.sum(0).mean())
    assert value.net_liability == pytest.approx(float(plain(market.bumps())), rel=1e-10)
    for name, by_scenario in vars(value.greeks).items():
        shifts = 1e-7 * np.eye(len(by_scenario))
        slopes = [(plain(market.bumps(**{name: h})) - plain(market.bumps(**{name: -h}))) / 2e-7 for h in shifts]
        assert np.abs(slopes).min() > 1e-3
        np.testing.assert_allclose(by_scenario.mean(axis=1), slopes, rtol=1e-5, err_msg=name)
    # The shift of the rates' volatility is the same as a model that has it.
    shifted = value_book(BOOK, BASIS, economy(volatility=0.012, **options))
    assert shifted.net_liability == pytest.approx(float(plain(market.bumps(rate_volatility=0.002))), rel=1e-10)


def test_an_exported_set_keeps_its_deflators_and_its_later_curves(tmp_path, recwarn):
    io.write_scenarios(economy().scenario_set(list("ABC")), tmp_path / "set.parquet")
    back = Economy.from_scenarios(CURVE, io.read_scenarios(tmp_path / "set.parquet"), list("ABC"), FUND_MAP)
    first, second = (value_book(BOOK, BASIS, own) for own in (economy(), back))
    np.testing.assert_allclose(second.contracts["net_liability"], first.contracts["net_liability"], rtol=1e-4)
    np.testing.assert_allclose(second.greeks.key_rate, first.greeks.key_rate, rtol=1e-3, atol=0.05)
    assert not [warning for warning in recwarn if warning.category is InputWarning]


RATES = np.linspace([0.01, 0.08], [-0.01, 0.04], 25).T
"""By [scenario, month from 0]."""
DEFLATORS = np.exp(-np.pad(RATES[:, :-1], [(0, 0), (1, 0)]).cumsum(axis=1) / 12)


def users_set(name, values, first_month=0):
    scenario, month = np.indices(RATES.shape).reshape(2, -1)
    table = pd.DataFrame({"scenario": scenario, "month": month, "US": 0.0, name: values.ravel()})
    scenarios = io.read_scenarios(table[month >= first_month], kind="returns")
    return type(scenarios)(**vars(scenarios) | {"measure": "risk_neutral"})


@pytest.mark.parametrize(
    "columns",
    [("Deflator", DEFLATORS), ("discount factor", DEFLATORS, 1), ("numeraire", 100 / DEFLATORS), ("short_rate", RATES),
     ("Short rate (%)", 100 * RATES), ("r", np.roll(RATES, 1, axis=1), 1)],
)  # fmt: skip
def test_a_users_set_is_discounted_by_its_own_series(columns):
    market = Economy.from_scenarios(Curve.flat(0.03), users_set(*columns), ["US"], [[1]])
    value = value_book(one("MBRP", 2, 1.5), NO_DEATHS, market, greeks=False)
    np.testing.assert_allclose(value.scenarios["book"]["net_liability"], 0.5 * DEFLATORS[:, 24], rtol=1e-5)


def test_what_a_users_rates_cannot_give_is_said():
    market = Economy.from_scenarios(Curve.flat(0.03), users_set("deflator", DEFLATORS), ["US"], [[1]])
    with pytest.warns(InputWarning, match="leaves out the guarantee's rate risk"):
        value_book(one("IBRP", 2, 1.0), BASIS, market, greeks=False)
    for name, values, message in [("short_rate", 100 * RATES, "Write 2% as 0.02"), ("deflator", RATES, "start near 1")]:
        with pytest.raises(InputError, match=message):
            Economy.from_scenarios(CURVE, users_set(name, values), ["US"], [[1]])


def test_rates_that_spread_too_widely_are_not_passed_in_silence():
    def check(reversion):
        market = CorrelatedIndices.of(CURVE, [0.2], [[1]], rates=RateRisk(0.01, reversion))
        Economy.draw(market, KEY, [[1]], months=720, scenarios=2).check()

    with pytest.warns(InputWarning, match="after 50 years rests on a few rare scenarios"):
        check(0.0)
    with pytest.raises(InputError, match="Raise the reversion"):
        check(-0.05)
