import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from agents.dqn import DQN, exploration_rate
from agents.learner import train
from agents.settings import DQNSettings
from agents.storage import load_policy, save_policy
from alm_jax.episodes import finish
from alm_jax.protocol import Discrete
from tests.tiny import Perpetuity, Recall

SMALL = {"updates": 150, "lanes": 16, "batch": 32, "capacity": 1024, "learning_rate": 0.01, "target_period": 20}
KEY = jax.random.key(0)


def trained(env, **settings):
    return jax.jit(train, static_argnums=0)(DQN(DQNSettings(**SMALL | settings)), env, KEY)[0]


def mean_reward(env, policy):
    return jax.jit(jax.vmap(lambda key: finish(env, policy, key).total_reward))(jax.random.split(KEY, 200)).mean()


def test_a_plain_network_waits_for_the_prize_and_respects_the_mask():
    assert mean_reward(Recall(True), trained(Recall(True), double=False)) == 1


def test_only_the_lstm_remembers_the_cue_also_after_saving(tmp_path):
    env = Recall(False)
    save_policy(trained(env, memory=8), tmp_path / "lstm.npz")
    assert mean_reward(env, load_policy(tmp_path / "lstm.npz")) == 1
    assert mean_reward(env, trained(env)) < 0.65


@pytest.mark.parametrize(("window", "remembers"), [(4, True), (3, False)])
def test_a_window_remembers_the_cue_only_if_it_reaches_back_to_it(window, remembers, tmp_path):
    env = Recall(False)
    save_policy(trained(env, memory=8, window=window, batch=128), tmp_path / "lstm.npz")
    reward = mean_reward(env, load_policy(tmp_path / "lstm.npz"))
    assert reward == 1 if remembers else reward < 0.65
    assert json.loads(str(np.load(tmp_path / "lstm.npz")["description"]))["format"] == 2


@pytest.mark.parametrize(("truncates", "values"), [(True, [3, 4]), (False, [1, 2])])
def test_values_bootstrap_only_after_a_truncation(truncates, values):
    policy = trained(Perpetuity(truncates, Discrete(1)), discount=0.5)
    np.testing.assert_allclose(
        policy.network.apply(policy.params, jnp.array([[[-1.0], [1.0]]]), method="unroll").ravel(), values, atol=0.05
    )


def test_the_reports_exploration_schedule():
    rates = exploration_rate(np.array([0, 1000, 10**6]), DQNSettings())
    np.testing.assert_allclose(rates, [0.75, 0.05 + 0.7 / np.e, 0.05], rtol=1e-6)
