"""The ten-year ratchet, against Carbonneau's figures."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import norm

from alm_jax.envs import RatchetHedge
from alm_jax.episodes import Constant, finish


def errors(env):
    idle, keys = Constant(jnp.zeros(env.action_space.size)), jax.random.split(jax.random.key(0), 40_000)
    return np.asarray(jax.jit(jax.vmap(lambda key: env.error(finish(env, idle, key).state)))(keys), float)


@pytest.mark.parametrize("steps_per_year", [1, 4])
def test_cash_alone_has_the_known_error_and_the_capital_is_the_risk_neutral_price(steps_per_year):
    env = RatchetHedge(steps_per_year=steps_per_year)
    assert np.sqrt(np.mean(errors(env) ** 2)) == pytest.approx(24.4, rel=0.02)
    assert -np.exp(-0.3) * errors(env.replace(drift=0.03, capital=0.0)).mean() == pytest.approx(17.7, rel=0.02)


def test_options_are_bought_at_fair_prices():
    env = RatchetHedge(calls=(1.0, 1.2), puts=(0.8,))
    normals = np.linspace(-7, 7, 4001)
    returns = jax.vmap(env.excess_returns)(np.exp(0.03 - 0.15**2 / 2 + 0.15 * normals))
    np.testing.assert_allclose(np.average(returns, axis=0, weights=norm.pdf(normals)), 0, atol=2e-4)
