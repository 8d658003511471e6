from functools import partial

import jax
import numpy as np
import pytest

from alm_jax.assets import black_scholes_put, heston_put

# From QuantLib 1.44. Spot, term, variance, reversion, vol of variance, correlation; value and Delta.
QUANTLIB = [
    (119.0, 1.0, 0.04, 0.2, 0.1, -0.5, (2.4937405, -0.154191)),
    (100.0, 5 / 365, 0.04, 0.2, 0.1, -0.5, (0.9333716, -0.492281)),
    (90.0, 10.0, 0.09, 1.5, 0.8, -0.8, (20.6004666, -0.307109)),
]


def put(spot, term, variance, reversion, vol, correlation, strike=100.0):
    model = partial(heston_put, variance=variance, long_run_variance=0.04, reversion=reversion)
    return model(spot, strike, term, 0.02, 0.02, vol_of_variance=vol, correlation=correlation)


@pytest.mark.parametrize("case", QUANTLIB)
@pytest.mark.parametrize(("x64", "tolerance"), [(True, 1e-5), (False, 1e-4)])
def test_heston_matches_quantlib(case, x64, tolerance):
    with jax.enable_x64(x64):
        assert jax.jit(jax.value_and_grad(put))(*case[:-1]) == pytest.approx(case[-1], abs=tolerance)


def test_heston_tends_to_black_scholes():
    spots = np.array([60.0, 100.0, 150.0])
    expected = black_scholes_put(spots, 100.0, 2.0, 0.02, 0.02, 0.2)
    np.testing.assert_allclose(jax.jit(put)(spots, 2.0, 0.04, 1.0, 1e-4, 0.0), expected, atol=1e-4)


def test_heston_limits_have_finite_gradients():
    both = jax.jit(jax.value_and_grad(lambda x: put(*x)))
    for arguments, expected in [
        ((80.0, 0.0, 0.04, 1.0, 0.3, -0.5, 100.0), 20),
        ((80.0, 1.0, 0.0, 1.0, 0.3, -0.5, 0.0), 0),
    ]:
        value, gradient = both(arguments)
        assert value == expected
        assert np.isfinite(gradient).all()


def test_black_scholes_without_volatility_is_the_discounted_shortfall():
    assert black_scholes_put(80.0, 100.0, 2.0, 0.05, 0.01, 0.0) == pytest.approx(
        100 * np.exp(-0.1) - 80 * np.exp(-0.02)
    )


@pytest.mark.parametrize(
    ("strike", "rate", "model", "expected"),
    [
        (100.0, 0.03, (0.04, 0.0, 0.3, -0.5), 5.88373193),
        (100.0, 0.03, (0.04, 1.5, 0.0, -0.5), 6.45795674),  # Black and Scholes's at 20%, as is the next.
        (100.0, 0.03, (0.04, 0.0, 0.0, 0.0), 6.45795674),
        (70.0, 0.0, (0.0025, 0.2, 2.0, -0.95), 0.0524616265),
    ],
)
def test_heston_without_reversion_or_noise_and_with_a_heavy_tail(strike, rate, model, expected):
    def value(model):
        keywords = dict(zip(["variance", "reversion", "vol_of_variance", "correlation"], model, strict=True))
        return heston_put(100.0, strike, 1.0, rate, 0.0, long_run_variance=model[0], **keywords)

    found, gradient = jax.jit(jax.value_and_grad(value))(model)
    assert found == pytest.approx(expected, abs=2e-5)
    assert np.isfinite(gradient).all()
