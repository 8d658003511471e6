"""Hull-White rates, alone and with indices, against integrals worked here."""

import jax
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from alm_jax import InputError
from alm_jax.assets import Curve
from alm_jax.economy import CorrelatedIndices, HullWhite, RateRisk, curve_check, generate, martingale_check
from alm_jax.numerics import exponential_remainder

KEY = jax.random.key(3)
CURVE = Curve.from_spot_rates([1, 5, 20], [-0.005, 0.0, 0.015], "continuous")
SPX = {"variance": 0.015, "long_run_variance": 0.055, "reversion": 1.4, "vol_of_variance": 0.66, "correlation": -0.74}


def duration(reversion, term):
    return -np.expm1(-reversion * term) / reversion if reversion else term


def within(sample, expected, errors=3.5):
    pairs = np.asarray(sample, float).reshape(-1, 2).mean(axis=1)
    return abs(pairs.mean() - expected) < errors * pairs.std() / len(pairs) ** 0.5


def test_the_remainder_of_the_exponential_keeps_its_digits_and_its_gradient(float64):
    x = np.array([-40, -1.0001, -0.9999, -1e-9, 0, 0.5, 3])
    expected = [quad(lambda s, x=own: np.exp(x * s) * (1 - s) ** 2 / 2, 0, 1)[0] for own in x]
    np.testing.assert_allclose(exponential_remainder(x, 3), expected, rtol=1e-12)
    assert jax.grad(exponential_remainder)(0.0, 2) == pytest.approx(1 / 6)


@pytest.mark.parametrize("reversion", [0.3, 0.0, -0.03])
def test_steps_of_any_length_have_the_exact_covariances(reversion, float64):
    model, years = HullWhite(CURVE, 0.01, reversion), 12.0
    kernels = [lambda s: np.exp(-reversion * s), lambda s: duration(reversion, s)]
    expected = [[1e-4 * quad(lambda s, f=f, g=g: f(s) * g(s), 0, years)[0] for g in kernels] for f in kernels]

    def at_the_end(normals):
        step = lambda state, own: (model.step(state, own, years / len(normals))[0], None)  # noqa: E731
        return jax.numpy.stack(jax.lax.scan(step, model.initial_state(), normals)[0][1:])

    for steps in (1, 48):
        loadings = jax.jit(jax.jacobian(at_the_end))(np.zeros((steps, 2))).reshape(2, -1)
        np.testing.assert_allclose(loadings @ loadings.T, expected, rtol=1e-9)
    assert model.deflator_variance(years) == pytest.approx(expected[1][1])


@pytest.mark.parametrize("reversion", [0.1, 0.0, -0.02])
def test_a_later_bond_price_discounts_to_todays(reversion, float64):
    """One step of ten years, integrated over its two normals."""
    model, terms = HullWhite(CURVE, 0.01, reversion), np.array([0.0, 1, 15])
    points, weights = np.polynomial.hermite_e.hermegauss(24)

    def discounted(normals):
        state = model.step(model.initial_state(), normals, 10.0)[0]
        deflator, short_rate, _ = model.levels(state)
        return deflator * jax.numpy.append(model.zero_prices(state, terms), short_rate)

    values = jax.jit(jax.vmap(discounted))(np.stack(np.meshgrid(points, points), -1).reshape(-1, 2))
    forward_rate = 0.015 * 20 / 15
    expected = [*CURVE.discount(10 + terms), CURVE.discount(10.0) * forward_rate]
    np.testing.assert_allclose(np.outer(weights, weights).ravel() @ values / (2 * np.pi), expected, rtol=1e-9)


@pytest.mark.parametrize(("reversion", "correlation"), [(0.05, 0.4), (-0.01, -0.4)])
def test_a_15_year_put_has_its_closed_form(reversion, correlation):
    model = CorrelatedIndices.of(CURVE, [0.18], [[1]], rates=RateRisk(0.01, reversion, correlation))
    made = generate(model, KEY, scenarios=100_000, steps=15, step="year")
    payoff = made.deflators[:, -1] * np.maximum(1.1 - made.growth[..., 0].prod(axis=1), 0)
    bond = lambda s: 0.01 * duration(reversion, s)  # noqa: E731
    sd = quad(lambda s: 0.18**2 + 2 * correlation * 0.18 * bond(s) + bond(s) ** 2, 0, 15)[0] ** 0.5
    strike = 1.1 * CURVE.discount(15.0)
    assert within(payoff, strike * norm.cdf(np.log(strike) / sd + sd / 2) - norm.cdf(np.log(strike) / sd - sd / 2), 3)
    assert made.levels(["short_rate"]).min() < -0.05


def market(**options):
    correlation = [[1, 0.6, 0.2], [0.6, 1, 0], [0.2, 0, 1]]
    rates = RateRisk(0.01, 0.05, 0.25, durations=[0, 0, 5])
    return CorrelatedIndices.of(CURVE, [0.1, 0.15, 0.02], correlation, names=list("ABC"), rates=rates, **options)


OWN_VARIANCES = {"reversion": 1.5, "relative_vol_of_variance": 1.0, "correlation": -0.7}


@pytest.mark.parametrize("options", [{}, {"shared_heston": SPX}, {"heston": OWN_VARIANCES}], ids=str)
def test_a_market_is_risk_neutral_and_has_its_correlations(options):
    made = generate(market(**options), KEY, scenarios=20_000, steps=36, step="month")
    assert martingale_check(made, list("ABC")).passed
    assert curve_check(made, CURVE).passed
    assert not curve_check(made, Curve.flat(0.0)).passed
    logs, moves = np.log(made.growth[:, 0]), made.levels(["rate_factor"])[:, 1, 0]
    np.testing.assert_allclose([np.corrcoef(logs[:, i], moves)[0, 1] for i in (0, 1)], 0.25, atol=0.035)
    # The bond fund loses its duration times the rate's move, beside its own noise.
    slope, own = np.polyfit(moves, logs[:, 2], 1)[0], logs[:, 2] + duration(0.05, 5) * moves
    assert (slope, own.std() * 12**0.5) == pytest.approx((-duration(0.05, 5), 0.02), rel=0.03)


def test_equities_share_one_variance_in_the_ratio_of_their_volatilities():
    logs = np.log(generate(market(shared_heston=SPX), KEY, scenarios=20_000, steps=36, step="month").growth)
    mean_variance = 0.055 + (0.015 - 0.055) * duration(1.4, 3) / 3
    np.testing.assert_allclose(
        logs[..., :2].std(axis=(0, 1)), np.array([1, 1.5]) * (mean_variance / 12) ** 0.5, rtol=0.02
    )
    assert np.corrcoef(logs[..., 0].ravel(), logs[..., 1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(logs.std(axis=1)[:, :2].T)[0, 1] > 0.9


def test_what_cannot_be_a_market_is_refused():
    with pytest.raises(InputError, match="conflicts with the indices' other correlations"):
        CorrelatedIndices.of(CURVE, [0.2, 0.2], np.eye(2), rates=RateRisk(0.01, 0.0, 0.8))
    with pytest.raises(InputError, match="an equity's must be 0"):
        CorrelatedIndices.of(CURVE, [0.2], [[1]], rates=RateRisk(0.01, 0.0, durations=5), equities=True)
    with pytest.raises(InputError, match="steps of a month or less"):
        generate(market(shared_heston=SPX), KEY, scenarios=2, steps=1, step="year")
