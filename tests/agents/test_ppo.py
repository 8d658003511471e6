import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from agents.learner import train
from agents.ppo import PPO, Batch, clipped_surrogate, generalised_advantages
from agents.settings import PPOSettings
from alm_jax import InputError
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


AS_THE_AUTHORS = {"shuffle": "steps", "value_clip": 0.18, "normalise_within": "minibatch"}
AS_THE_AUTHORS |= {"initialisation": "orthogonal", "learn_noise": True, "noise_by_state": False}


def test_one_long_lane_solves_the_regulator_by_minibatches_of_steps_with_one_noise():
    sizes = {"lanes": 1, "horizon": 515, "minibatches": 4}  # Three steps are left over in each pass.
    policy, _ = jit_train(PPO(PPOSettings(**SMALL | AS_THE_AUTHORS | sizes)), Regulator(), KEY)
    for x, step, best in [(1.0, 0, -1 / 3), (-1.0, 0, 1 / 3), (0.8, 1, -0.4)]:
        assert policy({"x": x, "step": step})[0] == pytest.approx(best, abs=0.08)
    log_noise = policy.network.apply(policy.params, jnp.array([[-1.0, 2.0], [1.0, 0.3]]))[1]
    assert log_noise[0] == log_noise[1] < -0.1


@pytest.mark.parametrize(("horizon", "shape"), [(30, (15, 2)), (20, (10, 2)), (50, (15, 3)), (1, (1, 1))])
def test_any_horizon_makes_minibatches_of_two_steps_or_more(horizon, shape):
    assert PPOSettings(lanes=1, horizon=horizon, minibatches=15, shuffle="steps").minibatch_shape == shape


def test_a_value_that_has_moved_too_far_is_charged_as_if_it_had_stopped_at_the_clip():
    learner = PPO(PPOSettings(**SMALL, value_clip=0.2))
    policy, features = learner.init(Regulator(), KEY).policy, jnp.zeros((3, 2))
    # At these features an untrained critic says 0. It said `earlier` before, and should have said `target`.
    target, earlier = jnp.array([0.5, 1.0, 0.3]), jnp.array([-1.0, 0.1, 0.6])
    batch = Batch(features, jnp.zeros((3, 1)), jnp.zeros(3), jnp.zeros(3), target, earlier)
    by_hand = ((0.5 + 0.8) ** 2 + 1.0**2 + 0.3**2) / 3
    assert learner._loss(policy.params, policy, batch, 1.0)[1]["value_loss"] == pytest.approx(by_hand)


def test_orthogonal_weights_have_their_gains():
    settings = PPOSettings(**SMALL, initialisation="orthogonal", shared=(16,), hidden=(8,))
    layers = PPO(settings).init(Regulator(), KEY).policy.params["params"]
    hidden = layers["actor"]["Layers_0"]["Dense_0"]["kernel"]
    np.testing.assert_allclose(hidden.T @ hidden, 2 * np.eye(8), atol=1e-5)
    lengths = [np.linalg.norm(layers[part]["Dense_0"]["kernel"]) for part in ("actor", "critic")]
    assert lengths == pytest.approx([0.01, 1], rel=1e-5)


def test_scales_replace_or_hide_an_observation_and_an_unknown_one_is_refused():
    policy = PPO(PPOSettings(**SMALL, scales={"x": (1, 4), "step": None})).init(Regulator(), KEY).policy
    assert policy.features({"x": 3.0}).tolist() == [0.5]
    with pytest.raises(InputError, match="no observation y"):
        PPO(PPOSettings(**SMALL, scales={"y": (0, 1)})).init(Regulator(), KEY)
