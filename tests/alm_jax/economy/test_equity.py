import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax.economy import GBM, Heston, PriceHistory, simulate_log_returns

FELLER_FAILS = Heston(0.0, 0.09, 0.04, 1.5, 0.8, -0.8)


def growth(market, years, steps, paths=60_000):
    simulate = jax.vmap(lambda key: simulate_log_returns(market, key, steps, years / steps).sum())
    return np.exp(np.asarray(jax.jit(simulate)(jax.random.split(jax.random.key(0), paths)), float))


def standard_errors_from(sample, expected):
    return abs(sample.mean() - expected) / (sample.std() / sample.size**0.5)


@pytest.mark.parametrize("market", [GBM(0.03, 0.3), FELLER_FAILS.replace(drift=0.03)])
def test_discounted_prices_are_martingales_even_on_coarse_steps(market, strict):
    assert standard_errors_from(growth(market, 4, 4) * np.exp(-0.12), 1) < 3


def test_gbm_has_its_volatility():
    assert np.log(growth(GBM(0.03, 0.3), 4, 4)).std() == pytest.approx(0.6, rel=0.01)


def test_heston_converges_to_quantlibs_put_where_feller_fails():
    coarse, fine = (np.exp(-0.2) * np.maximum(100 - 90 * growth(FELLER_FAILS, 10, steps), 0) for steps in (2, 120))
    assert standard_errors_from(fine, 20.6004666) < 3 < standard_errors_from(coarse, 20.6004666)


def test_heston_variance_is_never_negative_and_has_its_mean():
    normals = jax.random.normal(jax.random.key(1), (100_000, 2))
    variance = np.asarray(jax.vmap(lambda z: FELLER_FAILS.advance(jnp.float32(0.001), z, 0.25)[0])(normals))
    assert variance.min() == 0
    assert standard_errors_from(variance, 0.04 - 0.039 * np.exp(-0.375)) < 3


def test_heston_gradients_are_finite_from_zero_variance():
    def total(market):
        return simulate_log_returns(market, jax.random.key(0), 200, 0.05).sum()

    assert np.isfinite(jax.tree.leaves(jax.jit(jax.grad(total))(FELLER_FAILS.replace(variance=0.0)))).all()


def test_a_history_is_not_extended_past_its_end():
    returns = simulate_log_returns(PriceHistory(np.array([0.5, -0.25])), jax.random.key(0), 3, 1.0)
    np.testing.assert_array_equal(returns, [0.5, -0.25, np.nan])
