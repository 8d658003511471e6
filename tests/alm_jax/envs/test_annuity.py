import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax.actuarial import ConstantForce, Contract
from alm_jax.economy import GBM, PriceHistory
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.episodes import finish, play

KEY = jax.random.key(0)


def short(observation):
    return jnp.array([-0.3])


def episodes(env, count):
    return jax.jit(jax.vmap(lambda key: finish(env, short, key)))(jax.random.split(KEY, count))


def test_two_steps_worked_by_hand(float64, strict):
    env = AnnuityHedge(
        PriceHistory(np.log([0.8, 0.9])),
        Contract(110.0, 100.0, 95.0, 0.04, 0.03),
        ConstantForce(0.2),
        rate=0.06,
        lives=10,
        max_steps=2,
        steps_per_year=2,
        random_deaths=False,
        reward=HedgeReward.TERMINAL,
    )
    p, cash = np.exp(-0.1), np.exp(0.03)
    first_account, last_account = 88 * np.exp(-0.02), 79.2 * np.exp(-0.04)
    first = 30 * cash - 0.3 * 80 + 0.015 * 110 - (1 - p) * (95 - first_account)
    last = (first + 0.3 * p * 80) * cash - 0.3 * p * 72 + 0.015 * p * first_account - p * (1 - p) * (95 - last_account)
    profit = last - p**2 * (100 - last_account)
    episode = finish(env, short, KEY)
    assert (episode.state.profit, episode.total_reward, episode.length) == pytest.approx((profit, -(profit**2), 2))


def test_rewards_add_up_as_stated():
    def run(reward):
        env = AnnuityHedge(lives=50, lifetime=ConstantForce(0.5), max_steps=30, reward=reward)
        end, profits = jax.jit(lambda: play(env, short, KEY, record=lambda episode, _: episode.state.profit))()
        return end.total_reward, np.append(profits, end.state.profit)

    (step, errors), (anchor, _), (terminal, unmarked) = map(run, HedgeReward)
    assert step == pytest.approx(-np.sum(np.diff(errors) ** 2), rel=1e-4)
    assert anchor == pytest.approx(errors[0] ** 2 - errors[-1] ** 2, rel=1e-3)
    assert (terminal, unmarked[-1]) == pytest.approx((-(errors[-1] ** 2), errors[-1]), rel=1e-4)


def test_risk_neutral_profit_is_minus_the_reference_liability():
    env = AnnuityHedge(GBM(0.02, 0.4), lifetime=ConstantForce(0.03), reward=HedgeReward.TERMINAL)
    profit = np.asarray(episodes(env, 20_000).state.profit)
    assert abs(profit.mean() + 6.92137484 * np.exp(0.02)) < 3 * profit.std() / 20_000**0.5


def test_survivors_are_binomial():
    lives = np.asarray(episodes(AnnuityHedge(lives=500, lifetime=ConstantForce(2.0), max_steps=21), 4000).state.lives)
    p = np.exp(-2 / 12)
    assert lives.mean() == pytest.approx(500 * p, abs=0.4)
    assert lives.var() == pytest.approx(500 * p * (1 - p), rel=0.08)


def test_the_last_death_ends_the_episode_with_nothing_more_owed():
    end = episodes(AnnuityHedge(lifetime=ConstantForce(1.0), max_steps=12, steps_per_year=12), 4000)
    dead = np.asarray(end.state.lives == 0)
    assert dead.mean() == pytest.approx(1 - np.exp(-1), abs=0.025)
    assert (end.length[~dead] == 12).all()
    assert end.length[dead].min() == 1
    assert not end.state.liability[dead].any()


def test_a_vector_of_portfolios_runs_each_hedge_as_if_alone():
    env = AnnuityHedge()
    start, actions = env.reset(KEY)[0], jnp.array([[-0.5], [0.2]])
    step = jax.jit(env.step)
    together = step(start.replace(portfolio=jnp.zeros(2)), actions, KEY)[0].portfolio
    np.testing.assert_allclose(together, [step(start, action, KEY)[0].portfolio for action in actions], rtol=1e-6)


def test_a_renewal_rebases_the_index_and_keeps_the_market():
    env = AnnuityHedge(PriceHistory(np.array([0.1, 0.2, 0.3])), max_steps=2)
    state = env.renew(finish(env, short, KEY).state, KEY)[0]
    assert (state.price, state.portfolio, state.clock) == (100, 0, 2)
    assert state.realised_variances[0] == pytest.approx(0.97 * (0.97 * 0.04 + 0.03 * 252 * 0.01) + 0.03 * 252 * 0.04)
    assert env.step(state, short(None), KEY)[0].price == pytest.approx(100 * np.exp(0.3))


def test_gradients_in_the_environments_own_parameters_are_finite():
    env = AnnuityHedge(GBM(0.0, 0.0), Contract(death_guarantee=0.0), lives=5, max_steps=3, model_volatility=0.0)
    gradient = jax.jit(jax.grad(lambda env: play(env, short, KEY)[0].total_reward))(env)
    assert np.isfinite(jax.tree.leaves(gradient)).all()
