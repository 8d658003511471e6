"""DQN on the pension plan, against static mixes and a glide path."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from agents.dqn import DQN
from agents.policy import QPolicy, ScoringPolicy
from alm_jax.allocation import ByMoves, allowed_mixes, objectives, over_mixes, tune_baselines
from alm_jax.envs.pension_plan import BOND_FUNDS, MixMenu, PensionPlan, PlanState
from alm_jax.envs.ready.pension_plan import Problem, ScenarioMaker, make_menu, opening_obligation
from alm_jax.protocol import Policy
from alm_jax.pytree import take
from alm_jax.settings.pension_plan import PlanSettings
from experiments.compare.allocation.advice import advise
from experiments.compare.allocation.learning import chosen_pair, train_allocation
from experiments.compare.allocation.paths import Trace, follow, paths_on_the_test
from experiments.compare.allocation.probe import Today
from experiments.compare.allocation.saved_policies import check_saved_policies
from experiments.compare.learners import Pair
from experiments.compare.settings import scenario_counts
from experiments.frame.context import Run
from experiments.frame.training import Trained
from experiments.papers.ldi.economies import Economies
from experiments.papers.ldi.names import NAMES
from experiments.papers.ldi.problem import as_the_learner_meets_it, load_problem, make_plans
from experiments.papers.ldi.report import build_report
from experiments.papers.ldi.results import Results
from experiments.papers.ldi.settings import PlanRunSettings
from experiments.papers.ldi.supervised import supervised_check
from experiments.papers.ldi.today import PlanProbe, central_plan, plan_today
from experiments.report.content import Report

Plan = tuple[PlanRunSettings, Problem]


def prepare(settings: PlanRunSettings) -> Plan:
    problem = load_problem(settings)
    check_saved_policies(settings, settings.env.assets, settings.env.quarters)
    return settings, problem


def today_of(settings: PlanRunSettings) -> Today:
    sizes = {"validation": settings.validation.scenarios}
    return plan_today(settings, make_plans(settings, load_problem(settings), sizes)["validation"])


def execute(plan: Plan, run: Run) -> Report:
    settings, problem = plan
    env, frontier = settings.env, settings.frontier
    with run.stage("scenarios"):
        maker = ScenarioMaker(env, problem)
        plans = make_plans(settings, problem, scenario_counts(settings), maker)
        economies = Economies(settings, problem, maker, plans)
        tests = economies.tests()

    with run.stage("baselines"):
        moves = make_menu(env, plans["training"]).mixes if env.moves else None
        candidates, is_bond = allowed_mixes(problem.low, problem.high, env.divisions), np.isin(env.assets, BOND_FUNDS)
        baselines = tune_baselines(plans["training"], candidates, is_bond, moves)
        classical = {name: own if moves is None else ByMoves(own, moves) for name, own in baselines.items()}
        validation = _setting(env, plans["validation"], classical["glide_path"])
        levels = {name: float(_score(validation, classical[name])) for name in ("glide_path", "best_static")}
    trained = _train(settings, plans, economies, classical["glide_path"], run)
    policies = {name: learner.policy for name, learner in trained.items()} | classical
    today, learned = plan_today(settings, plans["validation"]), settings.learned
    on_the_plan = {} if env.moves else dict.fromkeys(baselines, PlanProbe(central_plan(plans["validation"])))
    mapped = [name for name in (f"{learned}_robust", learned, "glide_path") if name in policies]
    advice = advise(run, today, policies, mapped, NAMES, probes=on_the_plan)

    def paths_of(name: str, plan: PensionPlan) -> Trace:
        return follow(_setting(env, plan, policies[name]), policies[name], _describe)

    test = tests.pop("evaluation")
    traces = paths_on_the_test(run, env.assets, policies, partial(paths_of, plan=test))
    with run.stage("further_tests"):
        elsewhere = {table: {name: paths_of(name, own) for name in policies} for table, own in tests.items()}
        costs = sorted({0.0, env.cost, 0.005, 0.01})
        by_cost = {
            name: {cost: paths_of(name, test.replace(cost=cost))["objective"][:, -1] for cost in costs}
            for name in policies
        }

    with run.stage("frontier"):
        quarters = sorted({min(4 * years, env.quarters) for years in frontier.years})
        mixes = allowed_mixes(problem.low, problem.high, frontier.divisions)
        judged_on = test.replace(scenarios=take(test.scenarios, slice(frontier.scenarios)))
        static = over_mixes(judged_on, mixes, quarters, frontier.level)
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
            trained,
            baselines,
            traces,
            levels,
            by_cost,
            quarters,
            mixes,
            static,
            judged_on,
            check,
            opening_obligation(problem),
            jax.device_get(test.scenarios),
            elsewhere,
            advice,
        ),
    )


def _train(
    settings: PlanRunSettings, plans: dict[str, PensionPlan], economies: Economies, glide_path: Policy, run: Run
) -> dict[str, Trained]:
    env, learned = settings.env, settings.learned

    def train(name: str, plan: PensionPlan, score: Callable[[Policy], Any]) -> Trained:
        setting = as_the_learner_meets_it(settings, plan)
        own = chosen_pair(run, setting, lambda: Pair(DQN(settings.agent), setting))
        return train_allocation(run, name, own, score, settings.validation.checks, setting.action_space)

    views = {learned: env.factors_visible}
    views |= {f"{learned}_without_factors": False} if settings.without_factors and env.factors_visible else {}
    score = partial(_score, as_the_learner_meets_it(settings, plans["validation"]))
    trained = {
        name: train(name, plans["training"].replace(factors_visible=seen), score) for name, seen in views.items()
    }
    if settings.robust is None:
        return trained

    with run.stage("other_economies"):
        validations = economies.validations()
        to_match = [_score(_setting(env, own, glide_path), glide_path) for own in validations]
        training = plans["training"] if run.saved_run else economies.training()

    def least_lead(policy: Policy) -> float:
        scores = [_score(as_the_learner_meets_it(settings, own), policy) for own in validations]
        return min(float(score - level) for score, level in zip(scores, to_match, strict=True))

    return trained | {f"{learned}_robust": train(f"{learned}_robust", training, least_lead)}


def _setting(env: PlanSettings, plan: PensionPlan, policy: Policy) -> PensionPlan | MixMenu:
    """DQN picks from the menu, and so does any strategy that is held to moves."""
    return make_menu(env, plan) if isinstance(policy, QPolicy | ScoringPolicy | ByMoves) else plan


def _score(env: PensionPlan | MixMenu, policy: Any) -> Array:
    return objectives(env, policy).mean()


def _describe(env: PensionPlan | MixMenu, state: PlanState, action: Array) -> dict[str, Array]:
    weights = env.plan.held(state, env.mix(state, action)) if isinstance(env, MixMenu) else env.held(state, action)
    return {"weights": weights, "turnover": state.turnover, "objective": state.objective}
