"""DQN on the pension plan, against static mixes and a glide path."""

from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from agents.dqn import DQN
from alm_jax.allocation import allowed_mixes, objectives, over_mixes, tune_baselines
from alm_jax.envs.pension_plan import BOND_FUNDS, MixMenu, PensionPlan, PlanState
from alm_jax.pytree import take
from experiments.allocation.paths import paths_file, trace_each_scenario
from experiments.frame.context import Run
from experiments.frame.training import train_policy
from experiments.ldi.problem import Problem, load_problem, make_menu, make_plans, opening_obligation
from experiments.ldi.report import Results, build_report
from experiments.ldi.settings import PlanRunSettings
from experiments.ldi.supervised import supervised_check
from experiments.report.content import Report

Plan = tuple[PlanRunSettings, Problem]


def prepare(settings: PlanRunSettings) -> Plan:
    return settings, load_problem(settings)


def execute(plan: Plan, run: Run) -> Report:
    settings, problem = plan
    env, frontier = settings.env, settings.frontier
    with run.stage("scenarios"):
        sizes = {
            "training": settings.training_scenarios,
            "validation": settings.validation.scenarios,
            "test": settings.test_scenarios,
        }
        plans = make_plans(settings, problem, sizes)

    trained, views = (
        {},
        {"dqn": env.factors_visible}
        | ({"dqn_without_factors": False} if settings.without_factors and env.factors_visible else {}),
    )
    for name, visible in views.items():
        training = make_menu(env, plans["training"].replace(factors_visible=visible))
        score = partial(_score, make_menu(env, plans["validation"]))
        trained[name] = train_policy(run, name, DQN(settings.agent), training, score, settings.validation.checks)

    with run.stage("baselines"):
        baselines = tune_baselines(
            plans["training"], allowed_mixes(problem.low, problem.high, env.divisions), np.isin(env.assets, BOND_FUNDS)
        )
        levels = {name: float(_score(plans["validation"], baselines[name])) for name in ("glide_path", "best_static")}
    policies = {name: learner.policy for name, learner in trained.items()} | baselines

    def follow(name: str, plan: PensionPlan) -> dict[str, Any]:
        setting = make_menu(env, plan) if name in trained else plan
        return jax.device_get(trace_each_scenario(setting, policies[name], settings.test_scenarios, _describe))

    test = plans["test"]
    with run.stage("test"), paths_file(run, env.assets, settings.paths) as write:
        traces = {name: follow(name, test) for name in policies}
        for name, paths in traces.items():
            write(name, paths)
        costs = sorted({0.0, env.cost, 0.005, 0.01})
        by_cost = {
            name: {cost: follow(name, test.replace(cost=cost))["objective"][:, -1] for cost in costs}
            for name in policies
        }

    with run.stage("frontier"):
        quarters = sorted({min(4 * years, env.quarters) for years in frontier.years})
        mixes = allowed_mixes(problem.low, problem.high, frontier.divisions)
        static = over_mixes(
            test.replace(scenarios=take(test.scenarios, slice(frontier.scenarios))), mixes, quarters, frontier.level
        )
    check = None
    if settings.supervised_check and len(env.assets) == 2 and run.saved_run is None:
        with run.stage("supervised"):
            fit = jax.jit(supervised_check, static_argnums=2)
            check = jax.tree.map(
                float,
                fit(plans["training"].scenarios, test.scenarios, env.divisions, env.discount, run.key("supervised")),
            )
    return build_report(
        run,
        settings,
        Results(
            trained, baselines, traces, levels, by_cost, quarters, mixes, static, check, opening_obligation(problem)
        ),
    )


def _score(env: PensionPlan | MixMenu, policy: Any) -> Array:
    return objectives(env, policy).mean()


def _describe(env: PensionPlan | MixMenu, state: PlanState, action: Array) -> dict[str, Array]:
    weights = env.mix(state, action) if isinstance(env, MixMenu) else action
    return {"weights": weights, "turnover": state.turnover, "objective": state.objective}
