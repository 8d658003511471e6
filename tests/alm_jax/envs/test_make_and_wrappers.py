import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax import InputError, envs
from alm_jax.allocation import classical_baselines
from alm_jax.assets.roll_forward import hold, roll_forward
from alm_jax.envs import Bounded, Menu, for_training
from alm_jax.envs.wrappers.gymnax import GymnaxEnv
from alm_jax.envs.wrappers.scores import Scored
from alm_jax.episodes import Constant, finish, total_rewards
from experiments.papers.runoff.problem import load_problem
from tests.tiny import Newsvendor, Recall, Regulator, TwoMixes

KEYS = jax.random.split(jax.random.key(0), 2000)


def test_a_period_is_the_sum_worked_by_hand():
    held = hold(jnp.array([0.75, 0.25]), jnp.array([1.2, 0.8]), jnp.array([0.5, 0.5]))
    assert (held.growth, held.turnover, held.drifted[0]) == pytest.approx((1.1, 0.5, 0.9 / 1.1))
    assert roll_forward(100.0, 1.1, -7.0, opening_cost=0.01) == pytest.approx((101.9, 1.089))
    assert roll_forward(100.0, 1.1, -7.0, closing_cost=0.01) == pytest.approx((102.0, 1.09))


def test_make_gives_the_environment_of_the_study_with_the_same_settings(compose):
    made = envs.make("runoff", horizon=30, bounds={"Bovespa": [0, 0.2]})
    of_the_study = load_problem(compose("runoff_ddpg", "env.horizon=30", "env.bounds.Bovespa=[0,0.2]")).env
    jax.tree.map(np.testing.assert_array_equal, made, of_the_study)
    assert (made.max_steps, made.high[1]) == (30, 0.2)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("run_off", {}, "Choose one of annuity, runoff"),
        ("runoff", {"years": 30}, "years is not a setting"),
        ("annuity", {"volatility": 20}, "Rates are fractions"),
        ("runoff", {"bounds": {"gold": [0, 0.1]}}, "gold is not an asset"),
        ("runoff", {"bounds": {"both": {"assets": ["IPCA", "IRF-M"], "high": 0.1}}}, "Give each asset its own"),
        ("pension_plan", {"scenario_count": 0}, "at least 1"),
    ],
)
def test_make_refuses_with_the_reason(name, settings, message):
    with pytest.raises(InputError, match=message):
        envs.make(name, **settings)


def test_another_key_draws_other_scenarios_and_each_is_played_once():
    first, second = (envs.make("singapore_insurer", months=2, scenario_count=5, key=key) for key in KEYS[:2])
    assert not np.allclose(first.scenarios.returns, second.scenarios.returns)
    always = first.replace(band=(-100.0, 100.0), cost=0.0)
    real = (1 + first.scenarios.returns[:, 1:, 0]) / (1 + first.scenarios.inflation[:, 1:]) - 1
    rewards = jax.jit(total_rewards)(always.replace(penalty=0.0), Constant(jnp.eye(12)[0]), KEYS)
    np.testing.assert_allclose(rewards, real.sum(axis=1), atol=1e-6)


@pytest.mark.parametrize(
    "bound", ["env.bounds.equity=[0.05,0.1]", "+env.bounds.equity={assets:[equity],low:0.05,high:0.1}"]
)
def test_a_bound_is_given_in_one_way_everywhere(compose, bound):
    assets = {"segfund_dynamic": "equity", "runoff_ddpg": "IPCA", "rbc_ppo": "equity_asia", "ldi_dqn": "large_cap"}
    for study, asset in assets.items():
        given = compose(study, bound.replace("equity", asset)).env.bounds[asset]
        assert (given.low, given.high) == (0.05, 0.1)


def test_the_best_constant_action_is_the_known_one():
    # Uniform claims on [0, 2f], with f uniform on [0.5, 1.5], exceed a with chance (1.5 − a/2 − (a/2) ln(3/a)) = 1/4.
    keys = jax.random.split(jax.random.key(0), 1000)
    assert classical_baselines(Newsvendor(), keys)["best_constant"].action[0] == pytest.approx(1.43e6, rel=0.04)
    assert classical_baselines(TwoMixes(), keys)["best_constant"].action == pytest.approx([0.35, 0.25, 0.4], abs=0.005)


def test_a_menu_plays_its_row_and_keeps_within_the_bounds():
    menu = Menu.of(Bounded.of(TwoMixes(), high=[0.5, 1, 1]), most=66)
    assert menu.actions[:, 0].max() == pytest.approx(0.5)
    np.testing.assert_allclose(menu.actions.sum(axis=1), 1, atol=1e-6)
    charged = ((menu.actions[7] - np.array(TwoMixes.GOALS)) ** 2).sum()
    assert finish(menu, Constant(7), KEYS[0]).total_reward == pytest.approx(-charged, abs=1e-6)
    assert Menu.of(Regulator(limit=1.0), most=5).actions.ravel().tolist() == [-1, -0.5, 0, 0.5, 1]
    with pytest.raises(InputError, match="already a list"):
        Menu.of(Recall(True))


def test_bounds_on_a_group_hold_beside_earlier_ones_whatever_is_asked_for():
    bounded = Bounded.of(Bounded.of(TwoMixes(), high=[1, 1, 0.8]), high=0.3, groups=[[1, 1, 0]])
    weights = jax.vmap(bounded.action_space.sample)(KEYS)
    assert weights[:, 2].min() == pytest.approx(0.7, abs=1e-3)
    assert weights[:, 2].max() == pytest.approx(0.8, abs=1e-3)
    with pytest.raises(InputError, match="No mix"):
        Bounded.of(bounded, low=[0.5, 0, 0])
    with pytest.raises(InputError, match="not weights"):
        Bounded.of(Regulator())


def test_scores_never_pick_a_masked_action():
    # Action 2 would earn 5, and action 1 earns 0.2 at the start.
    assert finish(Scored(Recall(True)), Constant(jnp.array([0.0, 1, 9])), KEYS[0]).total_reward == pytest.approx(0.2)


def test_the_smoothed_runoff_tends_to_the_true_one():
    fund, policy = envs.make("runoff", horizon=20, discount_rate=0.08), Constant(jnp.full(7, 1 / 7))
    smoothed, rewards = for_training(fund, follows_gradients=True), jax.jit(total_rewards)
    true = rewards(fund, policy, KEYS)
    assert 0.1 < (true < 20).mean() < 0.99
    assert np.abs(rewards(smoothed.replace(width=1e-6), policy, KEYS) - true).mean() < 0.002


def test_gymnax_steps_as_the_environment_does_and_then_begins_anew():
    wrapped = GymnaxEnv(Regulator())
    seen, state = wrapped.reset(KEYS[0])
    assert wrapped.observation_space().contains(seen)
    x = state.observation["x"]
    _, state, reward, done, info = wrapped.step(KEYS[1], state, jnp.array([0.5]))
    assert (reward, done, info["discount"]) == (-0.25, False, 1)
    _, state, reward, done, info = wrapped.step(KEYS[2], state, jnp.array([0.0]))
    assert (reward, done, info["discount"], state.time) == (pytest.approx(-((x + 0.5) ** 2)), True, 0, 0)
