"""The insurer's two strategies that keep its capital ratio above a floor."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

from alm_jax import InputWarning
from alm_jax.allocation import CapitalOptimal
from alm_jax.capital import capital_adequacy
from alm_jax.capital.risk_based import market_risk_within
from alm_jax.envs import CapitalBudget, FlooredAllocation
from alm_jax.envs.floored_allocation import return_moments
from experiments.papers.rbc.constrained import can_be_constrained
from experiments.papers.rbc.problem import load_problem


@pytest.fixture(scope="module")
def insurer(compose):
    return load_problem(compose("rbc_ppo", "scenarios=2000", "env.months=12")).insurers["training"]


@pytest.mark.parametrize("cap", [0.1, 0.005])
def test_the_affordable_market_risk_inverts_the_capital_formula(insurer, cap):
    capital = capital_adequacy(33_000 * insurer.strategic_mix, 21_000.0, operational_cap=cap)
    assert market_risk_within(capital.requirement, 21_000.0, operational_cap=cap) == pytest.approx(
        float(capital.market)
    )
    assert market_risk_within(100.0, 21_000.0, operational_cap=cap) == 0


def test_a_poor_insurer_can_afford_no_market_risk_however_the_compiler_rounds():
    """A fused multiply-add can leave the difference of two equal squares below 0."""
    liabilities = np.linspace(20_000, 22_000, 1000, dtype=np.float32)
    optimised = jax.jit(market_risk_within, compiler_options={"xla_backend_optimization_level": 3})
    np.testing.assert_array_equal(optimised(np.float32(100), liabilities), 0)
    assert jax.grad(market_risk_within)(100.0, 21_000.0) == 0


def test_a_projection_goes_just_to_the_ratio_and_leaves_a_safe_mix_alone(insurer):
    budget, mixes = CapitalBudget.of(insurer, 2.0), np.random.default_rng(0).dirichlet(np.full(12, 0.3), 500)
    project = jax.jit(
        jax.vmap(lambda mix, wealth: budget.project(mix, {"wealth": wealth, "liabilities": 21_000.0}), (0, None))
    )
    before, held = np.asarray(insurer.ratio(33_000 * mixes, 21_000.0)), project(mixes, 33_000.0)
    np.testing.assert_allclose(insurer.ratio(33_000 * held, 21_000.0), np.maximum(before, 2), rtol=1e-4)
    np.testing.assert_allclose(held[before > 2], mixes[before > 2], atol=1e-6)
    assert 0.1 < np.mean(before > 2) < 0.9
    assert held.min() >= 0
    np.testing.assert_allclose(project(mixes, 21_500.0), np.tile(budget.safest, (500, 1)), atol=1e-6)


@pytest.mark.parametrize(
    ("aversion", "ratio", "limits"),
    [(0.0, 2.0, (0, 1)), (0.0, 3.5, (0, 1)), (3.0, 2.6, (0, 1)), (3.0, 2.6, (0.01, 0.3))],
)
def test_the_optimal_mix_is_as_good_as_a_general_solvers(insurer, aversion, ratio, limits, float64):
    insurer = insurer.replace(bounds=tuple(np.full(12, limit, float) for limit in limits))
    means, covariance = return_moments(insurer)
    gain = means.mean(axis=0)

    def value(mix):
        return 1200 * (gain @ mix - aversion / 2 * mix @ covariance @ mix)

    spare = jax.jit(jax.value_and_grad(lambda mix: insurer.ratio(33_000 * mix, 21_000.0) - ratio))
    rules = [
        {"type": "eq", "fun": lambda mix: mix.sum() - 1},
        {"type": "ineq", "fun": lambda mix: float(spare(mix)[0]), "jac": lambda mix: np.array(spare(mix)[1])},
    ]
    best = optimize.minimize(lambda mix: -value(mix), insurer.strategic_mix, bounds=[limits] * 12, constraints=rules)
    today = {"month": jnp.zeros(()), "wealth": 33_000.0, "liabilities": 21_000.0, "weights": insurer.strategic_mix}
    ours = np.asarray(
        CapitalOptimal.of(insurer, CapitalBudget.of(insurer, ratio), 12).replace(risk_aversion=aversion)(today)
    )
    assert spare(ours)[0] > -1e-6
    assert value(ours) == pytest.approx(-best.fun, abs=0.02)  # In percent a year.


def test_the_reward_is_the_same_on_either_side_of_the_floor(insurer):
    means, covariance = return_moments(insurer)
    env = FlooredAllocation(insurer, CapitalBudget.of(insurer, 2.04), means, covariance)
    step = jax.jit(jax.vmap(lambda number: env.step((insurer.start(number)[0], 4.0), insurer.strategic_mix, None)))
    (moved, _), timestep = step(jnp.arange(500))
    assert moved.ratio.min() < 1.9 < 2.2 < moved.ratio.max()
    mix = insurer.strategic_mix
    np.testing.assert_allclose(timestep.reward, means[0] @ mix - 2 * mix @ covariance @ mix, atol=1e-7)


def test_a_floor_that_no_mix_meets_is_refused_and_the_usual_one_only_warns(compose, command):
    assert "no mix can meet a floor of 9 today" in command.refusal("+exp=rbc_ppo", "scenarios=40", "constraint.floor=9")
    poor = compose("rbc_ppo", "scenarios=40", "env.wealth=22000")
    with pytest.warns(InputWarning, match="left out"):
        assert not can_be_constrained(poor, load_problem(poor))


@pytest.mark.full
def test_the_constrained_learner_reaches_its_targets(process):
    table = process.tables("+exp=rbc_ppo", "agent.updates=1")["test"]
    ours, rule = table["ppo_constrained"], table["car_rule"]
    assert ours["mean_wealth"] > rule["mean_wealth"]
    assert ours["cvar05"] >= rule["cvar05"]
    assert min(ours["car_above_floor"], table["capital_optimal"]["car_above_floor"]) >= 0.99
