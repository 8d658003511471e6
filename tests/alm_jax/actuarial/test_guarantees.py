from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

from alm_jax import InputError
from alm_jax.actuarial import (
    ConstantForce,
    Contract,
    TableLifetime,
    UniformLifetime,
    fair_fee,
    guarantee_values,
    net_liability,
)
from alm_jax.assets import black_scholes_put

# Volatility, force; maturity, death, charges, net liability, dL/dF, fair fee.
REFERENCE = [
    (0.2, 0.02, [2.21772158, 0.01766301, 2.21637695, 0.01900764, -0.1798995, 0.020209873]),
    (0.4, 0.03, [8.98668869, 0.14009157, 2.20540542, 6.92137484, -0.2741741, 0.117712725]),
]
ARGUMENTS = (119.0, 100.0, 100.0, 1.0, 0.02, 0.2, 0.02, 0.019, 0.02)


def figures(volatility, force):
    put = partial(black_scholes_put, volatility=volatility)
    values = guarantee_values(Contract(), ConstantForce(force), put, term=1.0, rate=0.02)
    market = {"volatility": volatility, "force_of_mortality": force}
    value, delta = jax.value_and_grad(net_liability)(119.0, **market)
    return jnp.stack([values.maturity, values.death, values.charges, value, delta, fair_fee(**market)])


@pytest.mark.parametrize(("volatility", "force", "expected"), REFERENCE)
def test_reference_values_in_float64(float64, strict, volatility, force, expected):
    np.testing.assert_allclose(figures(volatility, force), expected, rtol=1e-6)


@pytest.mark.parametrize(("volatility", "force", "expected"), REFERENCE)
def test_reference_values_in_float32_under_jit(strict, volatility, force, expected):
    result = jax.jit(figures)(volatility, force)
    assert result.dtype == jnp.float32
    np.testing.assert_allclose(result, expected, atol=1e-4)


def test_every_argument_broadcasts_as_vmap_would():
    for position in range(len(ARGUMENTS)):
        varied = ARGUMENTS[position] * np.array([[0.9, 1.0, 1.1]], np.float32)

        def one(value, position=position):
            return net_liability(*ARGUMENTS[:position], value, *ARGUMENTS[position + 1 :])

        np.testing.assert_allclose(jax.jit(one)(varied), jax.jit(jax.vmap(one))(varied[0])[None], atol=2e-5)


def test_float32_inputs_stay_float32_when_float64_is_on(float64):
    assert net_liability(jnp.float32(119)).dtype == jnp.float32


def test_a_book_in_billions_keeps_its_accuracy():
    assert net_liability(119e9, 100e9, 100e9, volatility=0.4, force_of_mortality=0.03) == pytest.approx(
        6.92137484e9, 1e-5
    )


@pytest.mark.parametrize("term", [0.0, 1e-9])
@pytest.mark.parametrize(("account", "value", "delta"), [(80.0, 20.0, -1.0), (120.0, 0.0, 0.0)])
def test_value_and_delta_reach_their_limits_at_expiry(term, account, value, delta):
    assert jax.value_and_grad(net_liability)(account, term=term) == pytest.approx((value, delta), abs=1e-5)


def test_gradients_are_finite_when_any_argument_is_zero():
    gradient = jax.jit(jax.grad(lambda arguments: net_liability(*arguments)))
    for zeros in [*([i] for i in range(9)), [0, 1, 2], [6, 8], list(range(9))]:
        assert np.isfinite(gradient([0.0 if i in zeros else x for i, x in enumerate(ARGUMENTS)])).all(), zeros


def test_directions():
    account, maturity, death, _, rate, volatility, _, charge, _ = jax.grad(lambda x: net_liability(*x))(ARGUMENTS)
    assert min(maturity, death, volatility) > 0 > max(account, rate, charge)


@pytest.mark.parametrize(
    ("lifetime", "survival", "force"),
    [
        (UniformLifetime(2.0), lambda t: max(1 - t / 2, 0), lambda t: 1 / (2 - t) if t < 2 else 0),
        (
            TableLifetime(np.array([0.1, 0.2, 0.4])),
            lambda t: np.prod(np.array([0.9, 0.8, 0.6]) ** np.clip(t - np.arange(3), 0, 1)),
            lambda t: -np.log([0.9, 0.8, 0.6][int(t)]),
        ),
    ],
)
def test_other_lifetimes_agree_with_adaptive_quadrature(float64, lifetime, survival, force):
    def put(s):
        d1 = np.log(119 / 100) / (0.3 * s**0.5) + 0.15 * s**0.5
        return np.exp(-0.02 * s) * (100 * stats.norm.cdf(0.3 * s**0.5 - d1) - 119 * stats.norm.cdf(-d1))

    def over_life(f):
        return integrate.quad(lambda s: survival(0.5 + s) / survival(0.5) * f(s), 0, 2.5, points=[0.5, 1.5])[0]

    put_model = partial(black_scholes_put, volatility=0.3)
    values = guarantee_values(Contract(), lifetime, put_model, term=2.5, rate=0.02, elapsed=0.5)
    assert values.maturity == pytest.approx(survival(3) / survival(0.5) * put(2.5))
    assert values.death == pytest.approx(over_life(lambda s: force(0.5 + s) * put(s)))
    assert values.charges == pytest.approx(over_life(lambda s: 0.019 * 119 * np.exp(-0.02 * s)))


def test_no_fair_fee_is_an_error_or_nan():
    with pytest.raises(InputError, match="No fair fee"):
        fair_fee(account_value=80.0)
    fees = jax.jit(fair_fee)(jnp.array([80.0, 119.0]))
    assert np.isnan(fees[0])
    assert fees[1] == pytest.approx(0.020209873, abs=1e-5)


def test_fair_fee_gradient_matches_a_finite_difference(float64):
    fee = jax.jit(lambda volatility: fair_fee(volatility=volatility))
    assert jax.grad(fee)(0.2) == pytest.approx(float(fee(0.20001) - fee(0.19999)) / 2e-5, rel=1e-6)
