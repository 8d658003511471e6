"""Recorded episodes of the three environments that share a roll-forward. A change to it must not move them."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest

from alm_jax.economy import NormalReturns
from alm_jax.envs import CapitalAllocation, InsurerScenarios, PensionPlan, PlanScenarios, RunOff
from alm_jax.episodes import Constant, play

PINNED = Path(__file__).parents[2] / "saved" / "trajectories.json"


def wave(*shape):
    return np.sin(1.7 * np.arange(np.prod(shape))).reshape(shape).astype(np.float32)


def environments():
    low, high, mix = np.zeros(3), np.ones(3), np.array([0.2, 0.3, 0.5], np.float32)
    returns, liabilities = 0.01 + 0.06 * wave(2, 7, 3), 100 + 5 * wave(2, 7)
    normal = NormalReturns(np.array([1.02, 1.05, 1.08, 1.03]), 0.1 * wave(4, 4))
    monthly = InsurerScenarios(returns, 0.004 * wave(2, 7), wave(2, 7, 2), liabilities, 1 - 0.01 * wave(2, 7))
    rules = {"shocks": {"equity": np.array([0.4, 0.1, 0.0])}, "correlation": np.ones((1, 1))}
    insurer = CapitalAllocation(
        monthly, np.full(7, 3.0), mix, rules, 160.0, (1.0, 2.0), cost=0.01, paid_from_wealth=1.0
    )
    quarterly = PlanScenarios(returns, liabilities, 4 * wave(2, 7) - 2, wave(2, 7, 2), wave(2, 7) > 0)
    plan = PensionPlan(quarterly, mix, low, high, cost=0.01)
    return {
        "runoff": RunOff(normal, np.full(6, 10.0, np.float32), 70.0, 0.03, low, high),
        "runoff_that_fails": RunOff(normal, np.full(6, 10.0, np.float32), 30.0, 0.03, low, high),
        "insurer": insurer,
        "insurer_that_fails": insurer.replace(wealth=10.0),
        "plan": plan,
        "plan_that_fails": plan.replace(funding_ratio=0.03),
    }


def trajectory(env):
    def record(episode, action):
        return episode.timestep.observation | {
            "assets": env.balance_sheet(episode.state)[0],
            "sum": episode.total_reward,
        }

    policy = Constant(np.array([0.6, 0.1, 0.3], np.float32))
    return jax.jit(lambda env: play(env, policy, jax.random.key(3), record=record)[1])(env)


@pytest.mark.parametrize("name", environments())
def test_it_plays_the_episode_that_it_did(name):
    found = trajectory(environments()[name])
    for column, expected in json.loads(PINNED.read_text())[name].items():
        np.testing.assert_allclose(found[column], expected, rtol=2e-6, atol=2e-6, err_msg=column)
