import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from alm_jax.allocation import objectives, static_outcomes
from alm_jax.envs import PlanReward
from alm_jax.episodes import Constant, finish
from alm_jax.numerics import simplex_grid
from experiments.ldi.problem import load_problem, make_menu, make_plans
from experiments.ldi.supervised import hindsight_values

KEY = jax.random.key(0)


@pytest.fixture(scope="module")
def plan(compose):
    settings = compose("ldi_dqn", "env.quarters=8", "env.funding_ratio=0.8")
    return make_plans(settings, load_problem(settings), {"all": 50})["all"]


@pytest.mark.parametrize("reward", PlanReward)
def test_a_static_mix_worked_by_hand(plan, reward):
    plan, mix = plan.replace(reward=reward), np.array([0.3, 0.7])
    returns, liabilities, flows = (
        np.asarray(x, float) for x in (plan.scenarios.returns, plan.scenarios.liabilities, plan.scenarios.net_flow)
    )
    assets, weights, total = 8e6, np.array([0.5, 0.5]), 0
    for quarter in range(1, 9):
        grown = mix * (1 + returns[:, quarter])
        growth = grown.sum(axis=1) * (1 - 0.001 * np.abs(mix - weights).sum(axis=-1))
        closing, before, after = (
            assets * growth + flows[:, quarter],
            liabilities[:, quarter - 1],
            liabilities[:, quarter],
        )
        gain = {
            "asset_return": growth - 1,
            "funding_ratio": closing / after - assets / before,
            "surplus": (closing - after - assets + before) / 1e7,
        }[reward]
        assets, weights = closing, grown / grown.sum(axis=1, keepdims=True)
        total += 0.99 ** (quarter - 1) * np.minimum(gain, 1.5 * gain)
    np.testing.assert_allclose(objectives(plan, Constant(mix)), total, atol=1e-5)
    objective, funding = static_outcomes(plan, mix[None], np.array([8]))
    np.testing.assert_allclose(objective, total.mean(), atol=1e-5)
    np.testing.assert_allclose(funding[0, 0], assets / after, rtol=1e-5)


def test_menus_have_their_sizes_and_bounds_are_masks(compose, plan):
    assert [len(simplex_grid(*grid)) for grid in [(2, 50), (4, 20), (4, 50)]] == [51, 1771, 23_426]
    bounded = plan.replace(high=np.array([1, 0.54]))
    assert make_menu(compose("ldi_dqn").env, bounded).action_space.allowed.sum() == 28
    end = finish(make_menu(compose("ldi_dqn_limited").env, bounded), Constant(2), KEY)
    np.testing.assert_allclose(end.state.target, [0.46, 0.54], atol=1e-5)
    assert list(end.timestep.observation["action_mask"]) == [True, True, False]


def test_hindsight_values_are_the_best_of_all_paths():
    returns = np.random.default_rng(0).normal(0, 0.1, (5, 2))

    def worth(moves):
        shares = (5 + np.cumsum(moves)) / 10
        return 0.9 ** np.arange(4) @ ((1 - shares) * returns[1:, 0] + shares * returns[1:, 1])

    best = max(map(worth, itertools.product([-1, 0, 1], repeat=4)))
    assert hindsight_values(jnp.array(returns), 10, 0.9)[0, 5].max() == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_the_published_files_run_and_the_paths_add_up(command, data):
    folder = data / "pension_ldi"
    inputs = (
        f"inputs.calibration={folder}",
        f"inputs.census={folder}/census.csv",
        f"inputs.mortality={folder}/mortality.csv",
    )
    table = command.tables(
        "+exp=ldi_dqn_lstm", "preset=smoke", "without_factors=false", "+env.bounds.large_cap=[0,0.6]", *inputs
    )["evaluation"]
    paths = pd.read_parquet(command.folder / "run" / "paths.parquet")
    assert paths["weight_large_cap"].max() <= 0.6001
    assert paths.query("step == 0")["liabilities"].to_numpy() == pytest.approx(1e7)
    final = paths.query("step == 40").eval("ratio = assets / liabilities").groupby("strategy")["ratio"].mean()
    assert final.to_dict() == pytest.approx({name: row["mean_funding_ratio"] for name, row in table.items()}, rel=1e-5)


@pytest.mark.full
def test_dqn_beats_the_best_static_mix(process):
    lead = process.tables("+exp=ldi_dqn", "without_factors=false")["differences"]["best_static"]
    assert lead["value"] > 2 * lead["stderr"]


@pytest.mark.full
def test_with_the_asset_return_reward_and_no_factors_both_methods_move_to_equity(process):
    blind = ("env.reward=asset_return", "env.loss_multiple=1", "env.cost=0", "env.factors_visible=false")
    assert process.tables("+exp=ldi_dqn_limited", *blind)["supervised"]["network"]["moves_to_second"] > 0.8
    paths = pd.read_parquet(process.folder / "run" / "paths.parquet").query("strategy == 'dqn' and step == 30")
    assert paths["weight_large_cap"].mean() > 0.85
