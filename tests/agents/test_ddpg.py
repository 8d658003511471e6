import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.ddpg import DDPG
from agents.exploration import ParameterNoise
from agents.learner import run_updates
from agents.replay import Replay, Transition, lengthen
from agents.settings import DDPGSettings
from alm_jax.numerics import simplex_grid
from alm_jax.protocol import Simplex
from tests.tiny import Perpetuity, TwoMixes

SMALL = {"lanes": 32, "horizon": 2, "updates": 1500, "batch": 128, "capacity": 4096, "random_steps": 3000}
SMALL |= {"learning_rate": 5e-3, "target_rate": 0.05, "activation": "silu", "critic_hidden": (32, 32)}
KEY = jax.random.key(0)


def trained(learner, env):
    return jax.jit(lambda: run_updates(learner, env, learner.init(env, KEY), learner.settings.updates)[0])()


@pytest.mark.parametrize(
    "learner",
    [
        DDPG(DDPGSettings(**SMALL, noise=0.5)),
        DDPG(DDPGSettings(**SMALL, twin_critics=True, n_step=2), ParameterNoise()),
    ],
    ids=["action_noise", "parameter_noise_twins_two_steps"],
)
def test_it_finds_both_mixes_from_a_delayed_reward(learner):
    policy = trained(learner, TwoMixes()).policy
    np.testing.assert_allclose([policy({"step": step, "owed": 0.0}) for step in (0, 1)], TwoMixes.GOALS, atol=0.06)


@pytest.mark.parametrize(("truncates", "values"), [(True, [3, 4]), (False, [1, 2])])
def test_the_critic_bootstraps_only_after_a_truncation(truncates, values):
    learner = DDPG(DDPGSettings(**SMALL, discount=0.5, n_step=2, random_share=1.0, actor_learning_rate=0))
    critic = trained(learner, Perpetuity(truncates)).critics[0]
    np.testing.assert_allclose(learner.value(critic, jnp.array([[-1.0], [1.0]]), jnp.zeros((2, 1))), values, atol=0.05)


def test_parameter_noise_adapts_and_is_never_left_in_the_weights():
    learner = DDPG(DDPGSettings(**SMALL | {"updates": 200}, actor_learning_rate=0, noise=0.03), ParameterNoise())
    first, last = jax.jit(lambda: learner.init(TwoMixes(), KEY))(), trained(learner, TwoMixes())
    chex.assert_trees_all_close(first.policy.params, last.policy.params, atol=1e-7)
    explored = last.replay.items.action[:5] - 1 / 3
    assert np.sqrt(np.mean(explored**2)) == pytest.approx(0.03, rel=0.3)


def test_warm_up_fits_the_critic_before_any_update():
    mixes = simplex_grid(3, 5)
    learner = DDPG(DDPGSettings(**SMALL, warm_up_steps=2500), warm_up_actions=tuple(map(tuple, mixes)))
    critic = jax.jit(lambda: learner.init(TwoMixes(), KEY))().critics[0]
    returns = -((mixes[:, None] - np.array(TwoMixes.GOALS)) ** 2).sum(axis=(1, 2))
    np.testing.assert_allclose(learner.value(critic, np.tile([0.0, -1.0], (21, 1)), mixes), returns, atol=0.08)


def test_n_step_returns_stop_at_endings():
    steps = Transition(
        jnp.arange(5), jnp.zeros(5), jnp.array([1.0, 2, 4, 8, 16]), jnp.array([0.5, 0, 0.5, 0.5, 0.5]), jnp.arange(1, 6)
    )
    longer = lengthen(steps, jnp.array([False, True, False, True, False]), 3)
    np.testing.assert_array_equal(
        [longer.reward, longer.discount, longer.following], [[2, 2, 8, 8, 16], [0, 0, 0.25, 0.5, 0.5], [2, 2, 4, 4, 5]]
    )


def test_replay_samples_only_what_it_holds_and_drops_the_oldest():
    replay = Replay.empty(jnp.zeros(2, int), 5).add(jnp.array([1, 2]))
    assert set(replay.sample(KEY, 200).tolist()) == {1, 2}
    assert set(replay.add(jnp.array([3, 4])).add(jnp.array([5, 6])).sample(KEY, 200).tolist()) == {3, 4, 5, 6}


@given(st.lists(st.floats(-30, 30), min_size=4, max_size=4))
def test_a_bounded_simplex_gives_only_admissible_weights(outputs):
    space = Simplex(4, np.array([0.1, 0, 0, 0.2]), np.array([0.3, 0.4, 0, 0.5]))
    for weights in (space.from_unbounded(jnp.array(outputs)), space.confine(jnp.array(outputs) / 30)):
        assert weights.sum() == pytest.approx(1, abs=1e-5)
        assert (weights >= space.low - 1e-6).all()
        assert (weights <= space.high + 1e-6).all()
