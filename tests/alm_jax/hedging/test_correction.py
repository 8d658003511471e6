import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from agents.heads import GaussianHead
from agents.networks import MLP
from agents.policy import CorrectionPolicy, NetworkPolicy
from agents.storage import load_policy, save_policy
from alm_jax.actuarial import Contract, TableLifetime
from alm_jax.envs import AnnuityHedge
from alm_jax.envs.adaptive_hedge import DECAYS, AdaptiveHedge, AnnuityWithSignals, Deployed
from alm_jax.hedging import Delta
from alm_jax.hedging.correction import TrainingRange
from experiments.papers.annuity.families import partly_mirrored
from experiments.papers.annuity.unfamiliar import Market, simulate

KEY = jax.random.key(0)
TERMS = {"contract": Contract(110.0, 100.0, 120.0, 0.03, 0.01), "lifetime": TableLifetime(np.array([0.05]))}
ENV = AnnuityWithSignals(daily_decays=DECAYS, **TERMS)


@pytest.fixture(scope="module")
def policy():
    """Its network always adds 0.1 units to the short position."""
    volatilities = np.linspace(0.15, 0.25, 200)[:, None]
    returns = np.random.default_rng(0).normal(0, volatilities / 252**0.5, (200, 600)).astype(np.float32)
    training = AdaptiveHedge.on_paths(ENV, returns)
    network = NetworkPolicy.untrained(MLP((), 1), GaussianHead(training.action_space), training, KEY)
    layer = network.params["params"]["Dense_0"]
    params = {"params": {"Dense_0": {"kernel": 0 * layer["kernel"], "bias": jnp.array([-0.1 / 1.1])}}}
    return CorrectionPolicy(
        **vars(network.replace(params=params)), rule=training.corrected_delta(0.005, 0.15, (0, 0.2))
    )


def seen(env, volatility=0.2, trend=0.0, leverage=0.0):
    """At the money, on day 100."""
    remembered = jnp.array([volatility**2] * 4 + [leverage, trend, 0, 0, 0])[
        : len(env.reset(KEY)[0].realised_variances)
    ]
    price = 100 * 120 / 110 * jnp.exp(0.03 * 100 / 252)
    return env.observe(env.reset(KEY)[0].replace(step=jnp.array(100), price=price, realised_variances=remembered))


@pytest.mark.parametrize(
    ("market", "share"),
    [
        ({}, 1),
        ({"trend": -0.1}, 1),
        ({"trend": 0.05}, 0.75),
        ({"trend": 0.2}, 0),
        ({"trend": 0.04, "volatility": 0.22}, 1 - 0.04 * 1.1**2 / 0.2),
        ({"trend": -0.1, "volatility": 0.18}, 1 - 0.1 * (1 / 0.9**2 - 1) / 0.2),
        ({"volatility": 1.5}, 0),
        ({"leverage": 0.4}, 1),
    ],
)
def test_the_correction_fades_to_recalibrated_delta(policy, market, share):
    observation = seen(ENV, **market)
    assert Deployed(policy)(observation) - Delta(ENV, None)(observation) == pytest.approx(-0.1 * share, abs=1e-5)


def test_a_saved_one_acts_alone_and_on_an_annuity_without_signals(policy, tmp_path):
    save_policy(policy, tmp_path / "adaptive.npz")
    plain = AnnuityHedge(daily_decays=DECAYS, **TERMS)
    units = Deployed(load_policy(tmp_path / "adaptive.npz"))(seen(plain))
    np.testing.assert_allclose(units, Delta(plain, None)(seen(plain)) - 0.1, atol=1e-5)


def test_trust_follows_the_sign_that_is_furthest_out():
    familiar = TrainingRange.of(np.linspace([0, 0], [10, 100], 101), tail=0.1, margin=0.5)
    trusts = [float(familiar.trust(jnp.array(signs))) for signs in ([1.0, 90], [10.0, 50], [10.0, -10], [14.0, 50])]
    assert trusts == pytest.approx([1, 0.75, 0.5, 0], abs=1e-4)


def test_the_signals_find_the_leverage_the_trend_and_the_momentum_of_a_market():
    def signals(**market):
        returns = simulate(Market("", **market), np.random.default_rng(0), 200, 2000, 252)
        last = jax.jit(jax.vmap(ENV.variances_along))(returns)[:, -1]
        return dict(zip(["leverage", "trend", "autocorrelation"], np.mean(last[:, 4:7], axis=0), strict=True))

    assert signals(drift=0.32, momentum=0.3, tails=100) == pytest.approx(
        {"leverage": 0, "trend": 0.3, "autocorrelation": 0.3}, abs=0.04
    )
    assert (
        signals(correlation=-0.8, wandering=0.5)["leverage"]
        < -0.05
        < 0.05
        < signals(correlation=0.8, wandering=0.5)["leverage"]
    )


def test_a_price_limit_delays_a_move_and_loses_none():
    free, limited = (
        simulate(Market("", 0.3, limit=limit), np.random.default_rng(1), 50, 500, 252) for limit in (np.inf, 0.02)
    )
    assert np.abs(limited).max() == pytest.approx(0.02)
    assert np.median(np.abs((free - limited).sum(axis=1))) < 1e-4
    assert pd.Series(limited[0]).autocorr() > pd.Series(free[0]).autocorr() + 0.05


def test_a_mirrored_path_has_the_opposite_gain_over_interest():
    returns = np.random.default_rng(0).normal(0, 0.02, (8, 5))
    gains, mirrored = (np.exp(x) - np.exp(0.02 / 252) for x in (returns, partly_mirrored(ENV, returns, 0.25)))
    np.testing.assert_allclose(mirrored, gains * np.array([1, 1, 1, -1, 1, 1, 1, -1])[:, None], atol=1e-6)
