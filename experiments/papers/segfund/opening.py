"""One mix chosen at the start: DDPG against the paper's grids and the pathwise gradient."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.allocation import mix_objectives
from alm_jax.envs import OneDecision
from alm_jax.episodes import Constant
from alm_jax.numerics import simplex_grid
from alm_jax.protocol import Policy
from experiments.compare.allocation.advice import advise
from experiments.compare.allocation.paths import paths_on_the_test
from experiments.compare.allocation.probe import Today
from experiments.frame.context import Run
from experiments.papers.segfund.problem import Problem, load_problem
from experiments.papers.segfund.report import NAMES, Results, opening_report
from experiments.papers.segfund.search import search_grid, trace_fund, train_learners
from experiments.papers.segfund.settings import FundRunSettings
from experiments.papers.segfund.today import fund_today
from experiments.report.content import Report

Plan = tuple[FundRunSettings, Problem]


def prepare(settings: FundRunSettings) -> Plan:
    sizes = {"fixed": settings.validation.scenarios, "test": settings.test_scenarios}
    funds, scenarios = load_problem(settings, sizes if settings.inputs.scenarios is None else dict.fromkeys(sizes, 1))
    return settings, Problem({name: fund.replace(rebalance=False) for name, fund in funds.items()}, scenarios)


def today_of(settings: FundRunSettings) -> Today:
    return fund_today(settings, prepare(settings)[1].funds["fixed"])


@jax.jit
def opening_mix(policy: Policy) -> Array:
    return policy({"year": jnp.zeros(())})


def execute(plan: Plan, run: Run) -> Report:
    settings, (funds, scenarios) = plan
    if settings.export_scenarios:
        run.write_scenarios(scenarios)
    fixed, names = funds["fixed"], list(settings.env.assets)

    def score(policy: Policy) -> Array:
        return mix_objectives(fixed, opening_mix(policy)).mean()

    trained = train_learners(run, settings, OneDecision(fixed), score)

    grids = [simplex_grid(len(names), divisions) for divisions in sorted(settings.grid_divisions)]
    points, places = np.unique(np.concatenate(grids).round(9), axis=0, return_inverse=True)
    values = search_grid(run, "grid", fixed, points)
    best = [rows[values[rows].argmax()] for rows in np.split(places, np.cumsum(list(map(len, grids)))[:-1])]
    grid_rows = {
        f"{len(grid)} mixes": {"objective": values[point]} | dict(zip(names, points[point], strict=True))
        for grid, point in zip(grids, best, strict=True)
    }

    mixes = {name: np.asarray(opening_mix(learner.policy)) for name, learner in trained.items()}
    mixes["grid"] = points[values.argmax()].astype(np.float32)
    objectives = {name: float(mix_objectives(fixed, mix).mean()) for name, mix in mixes.items()}
    traces = paths_on_the_test(
        run, names, mixes, lambda name: trace_fund(NAMES.quoted(name), funds["test"], Constant(mixes[name]))
    )
    advice = advise(run, fund_today(settings, fixed), mixes, [], NAMES)
    results = Results(trained, objectives, mixes, points, values, traces, advice)
    return opening_report(settings, results, grid_rows)
