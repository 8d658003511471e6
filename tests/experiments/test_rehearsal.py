import jax
import numpy as np
import pytest

from agents.last_layer import last_inputs, last_weights, ridge_step, with_last_weights
from agents.ppo import PPO
from agents.settings import PPOSettings
from alm_jax.actuarial import ConstantForce, Contract
from alm_jax.economy import GBM
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.hedging import Delta
from experiments.papers.annuity.evaluation import compare
from experiments.papers.annuity.rehearsal import Rehearsal

MODEL = AnnuityHedge(lifetime=ConstantForce(0.0), max_steps=12, steps_per_year=12, reward=HedgeReward.TERMINAL)
KEY = jax.random.key(0)
NORMALS = np.random.default_rng(0).standard_normal(600)
NORMALS = (NORMALS - NORMALS.mean()) / NORMALS.std()


@pytest.fixture(scope="module")
def rehearsal(compose):
    """Of a network that has had no training at all."""
    untrained = jax.jit(PPO(PPOSettings(lanes=8, stagger=False)).init)(MODEL, KEY).policy
    return Rehearsal(compose("va_two_phase", "rehearsal.memory=1000").rehearsal, MODEL, untrained, 30)


def test_a_ridge_step_is_least_squares_with_rows_for_the_penalty():
    slopes, errors = NORMALS[:60].reshape(20, 3), NORMALS[60:80]
    penalty = 0.1 * np.mean(np.sum(slopes**2, axis=0))
    expected = np.linalg.lstsq(np.vstack([slopes, penalty**0.5 * np.eye(3)]), np.append(-errors, np.zeros(3)))[0]
    np.testing.assert_allclose(ridge_step(errors, slopes, 0.1), expected)


def test_the_position_is_linear_in_the_last_weights(rehearsal):
    observation = {"log_moneyness": 0.1, "scaled_moneyness": 0.3, "term": 0.5, "portfolio": 2.0, "survivors": 1.0}
    policy = with_last_weights(rehearsal.trained, NORMALS[:33])
    np.testing.assert_allclose(last_weights(policy), NORMALS[:33], rtol=1e-6)
    assert policy(observation)[0] == pytest.approx(
        1.19 * np.dot(last_inputs(policy, observation), NORMALS[:33]), rel=1e-4
    )


def test_it_learns_to_hedge_about_as_well_as_delta_from_returns_alone(rehearsal):
    market = MODEL.replace(market=GBM(0.02, 0.4))
    rehearsed = rehearsal.on(0.4 / 12**0.5 * NORMALS, KEY)
    profits = compare(market, {"rehearsed": rehearsed, "delta": Delta(market, 0.4)}, jax.random.split(KEY, 4000))
    assert profits["rehearsed"].std() < 1.1 * profits["delta"].std()


def test_it_hedges_the_contract_that_it_is_given(rehearsal):
    # So deep in the money, and with no fees, the guarantee is a forward: the hedge is short the whole account.
    forward = MODEL.replace(contract=Contract(119.0, 900.0, 0.0, 0.0, 0.0))
    policy = Rehearsal(rehearsal.settings, forward, rehearsal.trained, 30).on(0.3 / 12**0.5 * NORMALS, KEY)
    assert policy(forward.reset(KEY)[1].observation)[0] == pytest.approx(-1.19, abs=0.03)


def test_a_drift_in_the_returns_is_nothing_to_bet_on(rehearsal):
    falling, rising = (last_weights(rehearsal.on(0.1 * NORMALS + drift, KEY)) for drift in (-0.03, 0.03))
    assert np.abs(falling - last_weights(rehearsal.trained)).max() > 0.1
    np.testing.assert_allclose(falling, rising, atol=1e-3)


def test_returns_like_those_of_training_change_nothing(rehearsal):
    rehearsed = rehearsal.on(0.2 / 12**0.5 * NORMALS, KEY)
    np.testing.assert_array_equal(last_weights(rehearsed), last_weights(rehearsal.trained))


def test_it_rehearses_each_period_and_at_once_after_a_shock(rehearsal):
    returns = np.tile([0.01, -0.01], 50)
    assert rehearsal.schedule(returns) == [0, 30, 60, 90]
    returns[69] = -0.1
    assert rehearsal.schedule(returns) == [0, 30, 60, 70, 90]
