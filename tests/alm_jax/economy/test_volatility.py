import jax
import numpy as np
import pytest

from alm_jax.economy.models.volatility import GJRGarch, JumpDiffusion, RegimeSwitching

GARCH = GJRGarch(0.05, 0.2, 0.97, 0.03, 0.12)


def log_returns(market, paths, steps):
    def path(normals):
        return jax.lax.scan(lambda state, z: market.advance(state, z, 1 / 252), market.initial_state(), normals)[1]

    return np.asarray(jax.vmap(path)(jax.random.normal(jax.random.key(0), (paths, steps, market.shocks))), float)


@pytest.mark.parametrize(
    ("market", "variance"),
    [
        (GARCH, 0.04),
        (JumpDiffusion(0.05, 0.1, 3.0, -0.06, 0.04), 0.01 + 3 * (0.06**2 + 0.04**2)),
        # The chance of turbulence at t is (1 − exp(−8t)) / 4.
        (RegimeSwitching(0.05, 0.1, 0.4, 2.0, 6.0), 0.01 + 0.15 / 4 * (1 - (1 - np.exp(-8)) / 8)),
    ],
)
def test_a_year_has_the_drift_and_the_variance_of_the_parameters(market, variance):
    returns = log_returns(market, 20_000, 252)
    growth = np.exp(returns.sum(axis=1))
    assert abs(growth.mean() - np.exp(0.05)) < 3 * growth.std() / len(growth) ** 0.5
    assert (returns**2).sum(axis=1).mean() == pytest.approx(variance, rel=0.02)


def test_a_garch_fit_recovers_the_parameters():
    fitted = GJRGarch.fit(log_returns(GARCH, 1, 60_000)[0], 0.05)
    assert (fitted.volatility, fitted.persistence, fitted.reaction, fitted.leverage) == pytest.approx(
        (0.2, 0.97, 0.03, 0.12), abs=0.012
    )
