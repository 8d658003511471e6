import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

from agents.gauss_newton import LeastSquares, loss_and_direction
from agents.learner import train
from agents.pathwise import Pathwise
from agents.settings import LeastSquaresSettings
from alm_jax import InputError
from alm_jax.actuarial import ConstantForce, Contract
from alm_jax.compiler import SHORT_JOB_OPTIONS
from alm_jax.economy import GBM
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.episodes import finish, play
from tests.tiny import Regulator

SETTINGS = LeastSquaresSettings(optimiser="gauss_newton", updates=12, lanes=256, learning_rate=1, max_gradient_norm=3)


def profit(episode):
    return episode.state.profit


@pytest.mark.parametrize("centred", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_step_solves_the_normal_equations_of_a_jacobian_from_plain_autodiff(centred):
    # The policy sees its own portfolio and pays to trade, and half the lives end before maturity.
    env = AnnuityHedge(lifetime=ConstantForce(0.7), cost=0.01, max_steps=4, steps_per_year=4, reward="terminal")
    start = Pathwise(LeastSquaresSettings(hidden=(4,))).init(env, jax.random.key(0)).policy
    flat, shape = ravel_pytree(start.params)
    weights, keys = (0.5 * jax.random.normal(jax.random.key(1), flat.shape), jax.random.split(jax.random.key(2), 20))

    def errors(weights):
        found = jax.vmap(lambda key: profit(play(env, start.replace(params=shape(weights)), key)[0]))(keys)
        return found - centred * found.mean()

    e, jacobian = (np.asarray(jax.jit(f)(weights), float) for f in (errors, jax.jacfwd(errors)))
    damping = 2 * e @ e + 1e-6 * np.sum(jacobian**2)
    expected = np.linalg.solve(jacobian.T @ jacobian + damping * np.eye(len(flat)), jacobian.T @ e)

    loss, direction = jax.jit(loss_and_direction, static_argnums=0)(
        LeastSquares(profit, centred), env, start.replace(params=shape(weights)), keys, 2.0
    )
    assert loss == pytest.approx(np.mean(e**2), rel=1e-4)
    np.testing.assert_allclose(ravel_pytree(direction)[0], expected, atol=1e-3 * np.abs(expected).max())


def test_it_learns_to_replicate_a_forward_in_any_currency_and_rests_when_there_is_no_error():
    def hedge(account, guarantee):
        contract = Contract(account, guarantee, 0.0, 0.0, 0.0)
        return AnnuityHedge(
            GBM(0.0, 0.2), contract, ConstantForce(0.0), 0.0, max_steps=4, steps_per_year=4, reward=HedgeReward.TERMINAL
        )

    fit = jax.jit(train, static_argnums=0, compiler_options=SHORT_JOB_OPTIONS)
    learner, keys = Pathwise(SETTINGS, LeastSquares(profit, centred=True)), jax.random.split(jax.random.key(1), 500)
    spread = jax.jit(lambda env, policy: jax.vmap(lambda key: profit(finish(env, policy, key)))(keys).std())
    for account in (1.0, 1e7):
        # So deep in the money the put is a forward, which is hedged perfectly. Unhedged, its sd is 20% of the account.
        env = hedge(account, 3 * account)
        assert spread(env, fit(learner, env, jax.random.key(0))[0]) < 0.004 * account
    idle = hedge(1.0, 3.0).replace(market=GBM(0.0, 0.0))
    assert fit(learner, idle, jax.random.key(0))[1]["loss"].max() < 1e-10


def test_another_objective_is_refused():
    with pytest.raises(InputError, match="needs a LeastSquares objective"):
        train(Pathwise(SETTINGS), Regulator(), jax.random.key(0))
