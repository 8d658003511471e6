"""A new mix every year: two learners against the best mix left alone and the best one restored yearly."""

import numpy as np
from jax import Array

from alm_jax.allocation import mix_objectives, policy_objectives, transfers
from alm_jax.compiler import tuned_jit
from alm_jax.cores import in_background
from alm_jax.envs import SegregatedFund
from alm_jax.episodes import Constant
from alm_jax.numerics import simplex_grid
from alm_jax.protocol import Policy
from experiments.compare.allocation.advice import advise
from experiments.compare.allocation.paths import Trace, paths_on_the_test
from experiments.compare.allocation.probe import Today
from experiments.compare.allocation.saved_policies import saved_choices
from experiments.compare.settings import scenario_counts
from experiments.frame.context import Run
from experiments.papers.segfund.problem import Problem, load_problem
from experiments.papers.segfund.report import NAMES, Results, dynamic_report
from experiments.papers.segfund.search import (
    allowed,
    compile_search,
    follow_fund,
    search_grid,
    trace_fund,
    train_learners,
)
from experiments.papers.segfund.settings import DynamicFundSettings
from experiments.papers.segfund.today import fund_today
from experiments.report.content import Report

Plan = tuple[DynamicFundSettings, Problem]
_BASELINES = {"fire_and_forget": False, "constant_mix": True}
"""Whether each restores its mix every year."""
_LEAST_GAIN = 1e-6
"""In the objective. A smaller one is rounding, and ends a search."""


def prepare(settings: DynamicFundSettings) -> Plan:
    given = {"training": 70, "validation": 15, "test": 15}
    return settings, load_problem(settings, scenario_counts(settings) if settings.inputs.scenarios is None else given)


def today_of(settings: DynamicFundSettings) -> Today:
    return fund_today(settings, prepare(settings)[1].funds["validation"])


def execute(plan: Plan, run: Run) -> Report:
    settings, (funds, scenarios) = plan
    if settings.export_scenarios:
        run.write_scenarios(scenarios)
    names, validation = list(settings.env.assets), funds["validation"]
    choices_so_far = saved_choices(run)

    def score(policy: Policy) -> Array:
        return _objectives(validation, policy).mean()

    def compile_the_baselines() -> None:
        for name, rebalance in _BASELINES.items():
            if name not in choices_so_far:
                compile_search(validation.replace(rebalance=rebalance))
            follow_fund(funds["test"].replace(rebalance=rebalance), Constant(np.eye(len(names), dtype=np.float32)[0]))

    compiled = in_background(compile_the_baselines)
    trained = train_learners(run, settings, funds["training"], score)
    strategies: dict[str, tuple[Policy, bool]] = {name: (learner.policy, True) for name, learner in trained.items()}

    points, mixes, surface, levels = simplex_grid(len(names), max(settings.grid_divisions)), {}, None, {}
    traced = in_background(lambda: [follow_fund(funds["test"], own.policy) for own in trained.values()])
    compiled()
    for name, rebalance in _BASELINES.items():
        fund, saved = validation.replace(rebalance=rebalance), choices_so_far.get(name)
        if saved is None:
            surface = search_grid(run, f"grid_{name}", fund, allowed(fund, points))
            on_the_grid = allowed(fund, points)[surface.argmax()]
            best, levels[name] = _refined(run, name, fund, on_the_grid, surface.max(), settings.refinements)
        else:
            best = allowed(fund, np.array([saved]))[0]
            levels[name] = float(mix_objectives(fund, best).mean())
        mixes[name] = best.astype(np.float32)
        strategies[name] = (Constant(mixes[name]), rebalance)

    levels |= {name: learner.score for name, learner in trained.items()}
    learned = sorted(trained, key=lambda name: -levels[name])
    today = {name: learner.policy for name, learner in trained.items()} | mixes
    choices = {name: mix.tolist() for name, mix in mixes.items()} if settings.bounded else None
    advice = advise(run, fund_today(settings, validation), today, learned, NAMES, choices)

    def paths_of(name: str) -> Trace:
        policy, rebalance = strategies[name]
        return trace_fund(NAMES.quoted(name), funds["test"].replace(rebalance=rebalance), policy)

    traced()
    traces = paths_on_the_test(run, names, strategies, paths_of)
    return dynamic_report(settings, Results(trained, levels, mixes, points, surface, traces, advice))


def _refined(
    run: Run, name: str, fund: SegregatedFund, mix: np.ndarray, level: float, rounds: int
) -> tuple[np.ndarray, float]:
    """A better mix and its objective, by a local search from one whose objective is at this `level`."""
    for number in range(1, rounds + 1):
        nearby = allowed(fund, transfers(mix))
        values = search_grid(run, f"refine_{name}_{number}", fund, nearby)
        if values.max() <= level + _LEAST_GAIN:
            break
        mix, level = nearby[values.argmax()], values.max()
    return mix, float(level)


_objectives = tuned_jit()(policy_objectives)
