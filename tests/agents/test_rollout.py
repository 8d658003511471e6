import jax
import jax.numpy as jnp
import numpy as np

from agents.rollout import open_lane, staggered_lane, step_lane
from alm_jax.envs import AnnuityHedge
from alm_jax.episodes import play
from tests.tiny import Regulator

KEYS = jax.random.split(jax.random.key(0), 400)


def test_a_lane_keeps_the_final_observation_and_draws_a_new_start():
    env, action = Regulator(), jnp.array([5.0])
    first = open_lane(env, KEYS[0])
    lane, timestep = step_lane(env, step_lane(env, first, action, KEYS[1])[0], action, KEYS[2])
    assert timestep.terminated
    np.testing.assert_allclose(timestep.observation["x"], first.observation["x"] + 10, rtol=1e-6)
    assert lane.observation["step"] == 0
    assert abs(lane.observation["x"]) <= 1.5
    assert lane.observation["x"] != first.observation["x"]


def test_staggered_lanes_cover_the_episode():
    lanes = jax.vmap(lambda key: staggered_lane(Regulator(), lambda _: jnp.zeros(1), key))(KEYS)
    assert 0.4 < lanes.observation["step"].mean() < 0.6


def test_policies_meet_the_same_scenario_and_no_key_is_used_twice():
    @jax.jit
    def prices(units):
        def one(key):
            return play(
                AnnuityHedge(max_steps=10), lambda _: units, key, record=lambda episode, _: episode.state.price
            )[1]

        return jax.vmap(one)(KEYS[:20])

    np.testing.assert_array_equal(prices(jnp.zeros(1)), prices(jnp.ones(1)))
    returns = np.diff(np.log(np.asarray(prices(jnp.zeros(1)), float)))
    assert len(np.unique(returns.round(6))) > 0.97 * returns.size
