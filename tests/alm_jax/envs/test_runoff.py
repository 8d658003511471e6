import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from alm_jax.actuarial.cashflows import chi_squared_payments
from alm_jax.economy import BlockBootstrap, NormalReturns
from alm_jax.envs import RunOff, RunOffPractice
from alm_jax.episodes import Constant, finish

KEY = jax.random.key(0)
HALVES = Constant(np.array([0.5, 0.5]))


def certain_fund(assets, **options):
    returns = NormalReturns(np.array([1.0, 1.2, 1.5]), np.zeros((3, 1)))
    return RunOff(returns, np.array([10.0, 20.0, 40.0]), assets, 0.25, np.zeros(2), np.ones(2), **options)


def test_a_payment_is_made_before_the_rest_are_indexed():
    # 100 grows to 110 and pays 10; grows to 110 and pays 30; grows to 88 and cannot pay 90.
    end = finish(certain_fund(100.0), HALVES, KEY)
    assert (end.total_reward, end.state.assets) == pytest.approx((2, -2), abs=1e-4)
    assert finish(certain_fund(102.0), HALVES, KEY).total_reward == 3
    assert finish(certain_fund(9.0), HALVES, KEY).length == 1


def test_both_states():
    env = certain_fund(100.0, full_state=True)
    observation = env.step(env.reset(KEY)[0], HALVES.action, KEY)[1].observation
    np.testing.assert_allclose(observation["payments"], [0.3, 0.6, 0], rtol=1e-6)
    assert np.exp(observation["log_funding"]) == pytest.approx(100 / (30 / 1.25 + 60 / 1.25**2))


def test_the_papers_payments():
    payments = chi_squared_payments(30, 0.07, 500.0)
    assert payments @ 1.07 ** -np.arange(1, 31) == pytest.approx(500)
    assert np.ptp(payments / stats.chi2.pdf(0.16 * np.arange(71, 101), 6)) < 1e-9


def test_practice_charges_the_years_that_a_failure_forfeits():
    practice = RunOffPractice(certain_fund(1.0), max_steps=1)
    for assets, expected in [(1.0, (-2 / 3, True, False)), (50.0, (0, False, True))]:
        state = (practice.fund.start(jnp.array(1), assets)[0], jnp.array(2))
        timestep = practice.step(state, HALVES.action, KEY)[1]
        assert (float(timestep.reward), bool(timestep.terminated), bool(timestep.truncated)) == pytest.approx(expected)


def test_normal_returns_and_their_quadrature_have_the_stated_moments():
    model = NormalReturns(np.array([1.1, 1.05]), np.array([[0.2, 0], [0.06, 0.08]]))
    covariance = [[0.04, 0.012], [0.012, 0.01]]
    draws = jax.vmap(lambda key: model.draw((), key)[1])(jax.random.split(KEY, 100_000))
    np.testing.assert_allclose(np.cov(draws.T), covariance, rtol=0.03)
    x, y, weights = model.quadrature(*jnp.eye(2))
    np.testing.assert_allclose(np.cov([x, y], aweights=weights, bias=True), covariance, rtol=1e-3)
    assert (weights @ x, weights @ y) == pytest.approx((1.1, 1.05), rel=1e-5)


def test_the_bootstrap_draws_runs_of_successive_years():
    model = BlockBootstrap(np.arange(10.0)[:, None], block=3)
    runs = np.reshape(jax.lax.scan(model.draw, model.initial_state(), jax.random.split(KEY, 600))[1], (-1, 3))
    assert (np.diff(runs) % 10 == 1).all()
    assert len(np.unique(runs[:, 0])) == 10
    assert np.mean((runs[1:, 0] - runs[:-1, 2]) % 10 == 1) < 0.2


@pytest.mark.parametrize(
    "returns", [NormalReturns(np.ones(3), np.eye(3)), BlockBootstrap(np.arange(12.0).reshape(4, 3))]
)
def test_moments_and_quadrature_state_their_precision(returns):
    program = jax.jit(lambda returns, mix: (returns.moments(), returns.quadrature(mix, mix))).lower(returns, np.ones(3))
    products = [line for line in program.as_text().splitlines() if "dot_general" in line]
    assert products
    assert all("HIGHEST" in line for line in products)
