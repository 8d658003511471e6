"""Withdrawal guarantees as sold: their Greeks, their reference values and their fair fees."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from alm_jax import InputWarning, io
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices, RiskNeutralIndices
from alm_jax.valuation import (
    Basis,
    Economy,
    VM21Lapse,
    fair_fee,
    monthly_book,
    project,
    sample_lifetime_book,
    sample_mortality,
    value_book,
)

pytestmark = pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")


def lognormal(rate, volatility, months, scenarios, seed=0):
    drawn = RiskNeutralIndices.draw(jax.random.key(seed), [volatility], [[1]], months=months, scenarios=scenarios)
    return Economy(Curve.flat(rate), drawn, np.eye(1))


def book_of(**columns):
    """Accounts and bases of 100."""
    size = max(np.size(values) for values in columns.values())
    usual = {"sex": "M", "age": 40, "account_value": 100, "guarantee": 100, "rider_charge": 0.01}
    return {name: np.broadcast_to(values, size) for name, values in (usual | columns).items()}


@pytest.mark.parametrize("premium", [0, 2000])
def test_greeks_match_autodiff_of_the_plain_month_where_accounts_move_every_month(float64, premium):
    book = sample_lifetime_book(16) | {"duration": np.arange(16) / 12, "age": 117 + np.arange(16) / 12}
    book |= {"deferral": np.arange(16) % 3 / 2, "withdrawal_rate": np.full(16, 0.6), "rider_charge": np.full(16, 0.2)}
    book |= {"premium": np.full(16, premium), "premium_frequency": np.resize([0, 1, 12], 16), "premium_term": 3}
    basis = Basis(sample_mortality(), mortality_multiple=0.1, lapse_rates=[0.1], dynamic_lapse=VM21Lapse())
    drawn = RiskNeutralIndices.draw(jax.random.key(0), [0.3] * 5, np.eye(5), months=48, scenarios=20)
    economy, monthly = Economy(Curve.flat(0.02), drawn, np.eye(5)), monthly_book(book, basis)

    def liability(bumps, scale):
        return project(monthly.replace(account=monthly.account * scale), economy.paths(bumps)).net_liability.sum()

    greeks, delta = jax.jit(jax.grad(liability, (0, 1)))(economy.bumps(), np.ones((16, 1)))
    value = value_book(book, basis, economy)
    np.testing.assert_allclose(value.contracts["delta"], delta[:, 0] / 20, rtol=1e-7, atol=1e-4)
    for found, expected in zip(jax.tree.leaves(value.greeks), jax.tree.leaves(greeks), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-3)


@pytest.mark.parametrize("dynamic_lapse", [None, VM21Lapse()])
@pytest.mark.parametrize(
    ("term", "withdrawal_rate", "scenarios"),
    [(15, 0.12, 8000), pytest.param(999, 0.08, 20_000, marks=pytest.mark.full)],
)
def test_delta_matches_a_revaluation_though_lapses_stop_when_an_account_empties(
    dynamic_lapse, term, withdrawal_rate, scenarios
):
    """Without the smoothing, the small case's first Delta is 15% to 30% too small."""
    book = book_of(product="LWRP", age=75, term=term, withdrawal_rate=withdrawal_rate, fee_basis=["account", "base"])
    basis = Basis(sample_mortality(), lapse_rates=[0.1], dynamic_lapse=dynamic_lapse)
    economy = lognormal(0.02, 0.15, months=min(12 * term, 552), scenarios=scenarios)
    up, down = (
        value_book(book, basis, economy, greeks=False, bumps=economy.bumps(index=h)).contracts["net_liability"]
        for h in (0.02, -0.02)
    )
    np.testing.assert_allclose(value_book(book, basis, economy).contracts["delta"], (up - down) / 0.04, rtol=0.015)


LIFETIME = {"product": ["LWRP", "LWSU", "LWRU", "LWRS"], "age": [65, 65, 55, 55], "deferral": [0, 0, 10, 10]}
LIFETIME |= {"term": 999, "withdrawal_rate": 0.05, "roll_up_rate": 0.05}
REFERENCE_ERRORS = [0.004, 0.004, 0.005, 0.009]


@pytest.fixture
def annuitants(data):
    return Basis(io.read_mortality(data / "mortality" / "t1699.csv"))


def within_three_errors(found, errors, expected):
    assert (np.abs(found - np.array(expected)) < 3 * np.hypot(errors, REFERENCE_ERRORS)).all(), (found, errors)


@pytest.mark.parametrize("batches", [1, pytest.param(50, marks=pytest.mark.full)])
def test_lifetime_values_with_monthly_fees_and_deaths(annuitants, batches):
    values = [
        value_book(book_of(**LIFETIME), annuitants, lognormal(0.04, 0.15, 732, 8000, seed), greeks=False).contracts
        for seed in range(batches)
    ]
    found, errors = (np.mean([own[name] for own in values], axis=0) for name in ("net_liability", "stderr"))
    print(found, errors / batches**0.5)
    within_three_errors(found, errors / batches**0.5, [-5.310, -0.999, -4.427, 3.915])


@pytest.mark.parametrize("pairs", [10_000, pytest.param(200_000, marks=pytest.mark.full)])
def test_lifetime_values_with_a_yearly_fee_on_the_base(annuitants, pairs):
    """The reference's timing is that of our month, if the month is a year long."""
    monthly = monthly_book(book_of(**LIFETIME, fee_basis="base"), annuitants)
    years = jax.tree.map(lambda rows: rows[::12], monthly.schedule)
    years = years.replace(anniversary=years.in_force, death=1 - (1 - years.death) ** 12)
    yearly = monthly.replace(schedule=years, charge_on_base=12 * monthly.charge_on_base)
    normals = np.random.default_rng(0).standard_normal((yearly.months, 1, pairs))
    growth = np.exp(0.04 - 0.15**2 / 2 + 0.15 * np.concatenate([normals, -normals], axis=-1))
    paths = jax.jit(Economy.paths)(Economy(Curve.flat(12 * 0.04), GivenIndices(growth), np.eye(1)))
    draws = np.asarray(jax.jit(project)(yearly, paths).net_liability, float).reshape(4, 2, pairs).mean(axis=1)
    print(draws.mean(axis=1), draws.std(axis=1) / pairs**0.5)
    within_three_errors(draws.mean(axis=1), draws.std(axis=1) / pairs**0.5, [-5.316, -3.312, -3.916, 0.834])


def as_continuous(monthly_charge):
    return -12 * np.log1p(-monthly_charge / 12)


def test_the_fair_fee_of_a_put_is_the_closed_forms_and_its_error_is_that_between_seeds():
    def net_liability(fee):
        spot, spread = 100 * np.exp(-5 * fee), 0.2 * 5**0.5
        d = (np.log(spot / 100) + 5 * 0.04) / spread + spread / 2
        return 100 * np.exp(-5 * 0.04) * norm.cdf(spread - d) - spot * norm.cdf(-d) - (100 - spot)

    book = book_of(product="MBRP", term=5, guarantee=[100, 0, 500], count=[0, 1, 1])
    with pytest.warns(InputWarning, match=r"no charge up to 25% .* row\(s\) 3"):
        fees, errors = np.transpose(
            [fair_fee(book, Basis(), lognormal(0.04, 0.2, 60, 1000, s)) for s in range(16)], (1, 2, 0)
        )
    assert as_continuous(fees[0]).mean() == pytest.approx(brentq(net_liability, 0, 0.2), abs=3 * errors[0].mean() / 4)
    assert 0.6 < fees[0].std(ddof=1) / errors[0].mean() < 1.5
    assert (fees[1] == 0).all()
    assert np.isnan(fees[2]).all()


def test_at_its_fair_fee_a_lifetime_contract_is_worth_nothing():
    book = book_of(product="DBLWRS", age=110, term=999, deferral=1, roll_up_rate=0.02, fee_basis=["account", "base"])
    basis = Basis(sample_mortality(), mortality_multiple=0.3, lapse_rates=[0.05], lifetime_death_benefit="balance")
    basis, economy = replace(basis, withdrawal_rates=[0.1] * 5), lognormal(0.03, 0.2, 132, 200)
    fair = fair_fee({name: values for name, values in book.items() if name != "rider_charge"}, basis, economy)
    assert (fair.fee > 0.01).all()
    value = value_book(book | {"rider_charge": fair.fee}, basis, economy, greeks=False)
    np.testing.assert_allclose(value.contracts["net_liability"], 0, atol=1e-3)


def fees_in_basis_points(book, basis, rate, volatility, months, batches):
    fits = [fair_fee(book, basis, lognormal(rate, volatility, months, 50_000, seed)) for seed in range(batches)]
    fees, errors = 1e4 * np.mean(fits, axis=0)
    print(1e4 * as_continuous(fees / 1e4), errors / batches**0.5)
    assert (errors / batches**0.5 < 0.34).all()
    return 1e4 * as_continuous(fees / 1e4)


@pytest.mark.full
def test_fair_fees_of_fixed_withdrawals():
    book = book_of(product="WBRP", term=[10, 20], withdrawal_rate=[0.1, 0.05], withdrawal_balance=100)
    np.testing.assert_allclose(fees_in_basis_points(book, Basis(), 0.05, 0.2, 240, 16), [92.41, 27.65], atol=1)


@pytest.mark.full
@pytest.mark.parametrize(("multiple", "expected"), [(1, [7.19, 73.55]), (0, [7.77, 80.16])])
def test_fair_fees_of_the_maturity_guarantee(annuitants, multiple, expected):
    book, basis = book_of(product=["MBRP", "MBSU"], term=25), replace(annuitants, mortality_multiple=multiple)
    np.testing.assert_allclose(fees_in_basis_points(book, basis, 0.04, 0.15, 300, 8), expected, atol=1)
