"""All of an episode's steps at once, against the same episode played a step at a time."""

import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

from agents.gauss_newton import errors_and_jacobian
from agents.pathwise import Pathwise
from agents.settings import PathwiseSettings
from alm_jax import InputError
from alm_jax.actuarial import ConstantForce
from alm_jax.economy import Heston
from alm_jax.envs import AnnuityHedge
from alm_jax.episodes import foresee, play
from tests.tiny import Regulator

OPEN_LOOP = Pathwise(PathwiseSettings(hidden=(4,), open_loop=True))
KEYS = jax.random.split(jax.random.key(2), 30)


def random_policy(env):
    start = OPEN_LOOP.init(env, jax.random.key(0)).policy
    flat, shape = ravel_pytree(start.params)
    return start.replace(params=shape(0.5 * jax.random.normal(jax.random.key(1), flat.shape)))


@pytest.mark.parametrize(("reward", "lives"), [("terminal", 1), ("step", 2)])
def test_the_episode_is_the_played_one_with_costs_interest_and_early_deaths(reward, lives):
    market = Heston(0.05, 0.04, 0.04, 1.0, 0.5, -0.6)
    env = AnnuityHedge(
        market,
        lifetime=ConstantForce(1.0),
        rate=0.1,
        cost=0.01,
        lives=lives,
        max_steps=6,
        steps_per_year=4,
        reward=reward,
    )
    policy = random_policy(env)

    def at_once(key):
        observations, outcome = foresee(env, key)
        return outcome(jax.vmap(policy)(observations))

    found, played = jax.jit(jax.vmap(lambda key: (at_once(key), play(env, policy, key)[0])))(KEYS)
    assert len(set(played.length.tolist())) > 3
    jax.tree.map(lambda own, expected: np.testing.assert_allclose(own, expected, rtol=1e-3, atol=1e-3), found, played)


def test_the_jacobian_is_that_of_the_walk_through_time():
    env = AnnuityHedge(lifetime=ConstantForce(0.7), cost=0.01, max_steps=4, steps_per_year=4, reward="terminal")
    jacobian = jax.jit(errors_and_jacobian, static_argnums=(0, 4))
    at_once, walked = (
        jacobian(lambda episode: episode.state.profit, env, random_policy(env), KEYS, way) for way in (True, False)
    )
    jax.tree.map(lambda own, expected: np.testing.assert_allclose(own, expected, rtol=1e-3, atol=1e-3), at_once, walked)


def test_an_environment_whose_state_follows_the_actions_is_refused():
    with pytest.raises(InputError, match="open_loop=false"):
        OPEN_LOOP.init(Regulator(), KEYS[0])
