import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from alm_jax.allocation import objectives, static_outcomes
from alm_jax.envs import PlanReward
from alm_jax.envs.ready.pension_plan import make_menu
from alm_jax.episodes import Constant, finish
from alm_jax.numerics import simplex_grid
from experiments.papers.ldi.frontier_leads import lead_over_frontier
from experiments.papers.ldi.plan_report import plan_section
from experiments.papers.ldi.problem import load_problem, make_plans
from experiments.papers.ldi.supervised import hindsight_values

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


def test_a_delayed_choice_is_held_from_the_second_quarter(plan):
    late, mix = plan.replace(delayed=True, cost=0.01), np.array([0.1, 0.9])
    returns, flows = np.asarray(plan.scenarios.returns, float), np.asarray(plan.scenarios.net_flow, float)
    drifted = (1 + returns[:, 1]) / (1 + returns[:, 1]).sum(axis=1, keepdims=True)
    first = 8e6 * (1 + returns[:, 1].mean(axis=1)) + flows[:, 1]
    second = first * (1 - 0.01 * np.abs(mix - drifted).sum(axis=1)) * (1 + returns[:, 2] @ mix) + flows[:, 2]
    state, timestep = late.step(late.start(7)[0], mix, KEY)
    np.testing.assert_allclose(timestep.observation["weights"], mix, rtol=1e-6)
    assert late.step(state, mix[::-1], KEY)[0].assets == pytest.approx(second[7], rel=1e-5)
    objective, funding = static_outcomes(late, mix[None], np.array([2]))
    np.testing.assert_allclose(funding[0, 0], second / plan.scenarios.liabilities[:, 2], rtol=1e-5)
    np.testing.assert_allclose(objective, objectives(late, Constant(mix)).mean(), atol=1e-5)


def test_the_lead_over_a_straight_frontier_and_its_error():
    common, own = np.random.default_rng(0).standard_normal((2, 4000))
    static = np.array([1 + 0.5 * risk + risk * common for risk in (0.1, 0.2, 0.4)] + [0.9 + 0.3 * common])
    assert lead_over_frontier(1.17 + 0.3 * common, static) == pytest.approx((0.02, 0), abs=1e-9)
    # Apart from the frontier's, its mean and its deviation both have errors: 0.3 √(2 + 2 × 0.5² / 2) / √4000.
    lead = lead_over_frontier(1.15 + 0.3 * own, static)
    assert lead.stderr == pytest.approx(0.3 * 1.5 / 4000**0.5, rel=0.15)
    assert abs(lead.value) < 3 * lead.stderr


def test_the_projection_adds_the_quarters_of_each_year(compose, plan):
    scenarios = jax.tree.map(lambda table: np.asarray(table)[:, :8], plan.scenarios)
    settings, obligation = compose("ldi_dqn"), {"liability": 1.0}
    table = plan_section(settings, obligation, scenarios).items[1].frame
    assert list(table.index) == ["1", "1.75"]
    assert table["payments"].tolist() == pytest.approx(
        [scenarios.payments[:, part].sum() / 50 for part in (slice(1, 5), slice(5, 8))], rel=1e-5
    )
    assert (table["cost"] - table["payments"]).sum() == pytest.approx(scenarios.net_flow[:, 1:].sum() / 50, rel=1e-4)
    assert table.loc["1", "liabilities"] == pytest.approx(scenarios.liabilities[:, 4].mean(), rel=1e-5)
    assert 0 < table.loc["1", "payments"] < 0.1 * 1e7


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
