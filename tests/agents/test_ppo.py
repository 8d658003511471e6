import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from agents.learner import train
from agents.ppo import PPO, clipped_surrogate, generalised_advantages
from agents.settings import PPOSettings
from tests.tiny import Perpetuity, Regulator

SMALL = {"lanes": 256, "horizon": 4, "minibatches": 2, "updates": 250, "learning_rate": 5e-3, "stagger": False}
KEY = jax.random.key(0)
jit_train = jax.jit(train, static_argnums=0)


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit])
def test_advantages_stop_at_endings_and_bootstrap_only_truncations(wrap):
    reward, before, after = jnp.array([1.0, 2, 3, 4]), jnp.array([10.0, 20, 30, 40]), jnp.array([20.0, 99, 8, 50])
    terminated, truncated = jnp.array([False, True, False, False]), jnp.array([False, False, True, False])
    advantages = wrap(generalised_advantages)(reward, before, after, terminated, truncated, 0.5, 0.5)
    np.testing.assert_allclose(advantages, [1 + 10 - 10 + 0.25 * -18, 2 - 20, 3 + 4 - 30, 4 + 25 - 40])


def test_clipping_removes_only_the_gain():
    surrogate = clipped_surrogate(jnp.log(jnp.array([2, 2, 0.5, 0.5])), jnp.array([1, -1, 1, -1]), 0.2)
    np.testing.assert_allclose(surrogate, [1.2, -2, 0.5, -0.8], rtol=1e-6)


@pytest.mark.parametrize("variant", [{"stagger": True}, {"shared": (32,), "hidden": (16,), "learn_noise": True}])
def test_it_solves_the_regulator(variant):
    policy, _ = jit_train(PPO(PPOSettings(**SMALL | variant)), Regulator(), KEY)
    for x, step, best in [(1.0, 0, -1 / 3), (-1.0, 0, 1 / 3), (0.8, 1, -0.4)]:
        assert policy({"x": x, "step": step})[0] == pytest.approx(best, abs=0.06)


@pytest.mark.parametrize(("truncates", "values"), [(True, [3, 4]), (False, [1, 2])])
def test_the_critic_bootstraps_from_a_truncated_episodes_own_last_observation(truncates, values):
    policy, _ = jit_train(PPO(PPOSettings(**SMALL, discount=0.5)), Perpetuity(truncates), KEY)
    np.testing.assert_allclose(policy.network.apply(policy.params, jnp.array([[-1.0], [1.0]]))[2], values, atol=0.05)


def test_seeds_vmap_bounds_hold_and_entropy_widens_the_noise():
    learner = PPO(PPOSettings(**SMALL | {"updates": 30, "learn_noise": True, "entropy_weight": 5.0}))
    keys = jax.vmap(jax.random.key)(jnp.array([0, 0, 1]))
    # Nearly every sample falls outside so narrow a box.
    policies, metrics = jax.jit(jax.vmap(lambda key: train(learner, Regulator(limit=1e-3), key)))(keys)
    chex.assert_tree_all_finite((policies.params, metrics))
    np.testing.assert_array_equal(metrics["loss"][0], metrics["loss"][1])
    assert (metrics["loss"][0] != metrics["loss"][2]).all()
    assert (metrics["entropy"][:, -1] > metrics["entropy"][:, 0] + 1).all()
    assert (jnp.abs(jax.vmap(lambda policy: policy({"x": 1.0, "step": 0}))(policies)) <= 1e-3).all()
