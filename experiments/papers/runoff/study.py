"""DDPG on the pension run-off, beside backward induction and the best constant mix."""

import jax
import numpy as np
from jax import Array

from agents.ddpg import DDPG
from alm_jax.allocation import assets_needed, years_paid
from alm_jax.allocation.baselines import runoff_baselines
from alm_jax.envs import RunOff, RunOffPractice
from alm_jax.protocol import Policy
from alm_jax.risk import Estimate
from experiments.compare.allocation.advice import advise
from experiments.compare.allocation.learning import chosen_pair, train_allocation
from experiments.compare.allocation.paths import paths_file, trace
from experiments.compare.allocation.probe import Today
from experiments.compare.allocation.saved_policies import check_saved_policies
from experiments.compare.learners import Pair
from experiments.frame.context import Run
from experiments.frame.memory import Need, Shape, check_memory, evaluating, learning
from experiments.papers.runoff.problem import Problem, load_problem
from experiments.papers.runoff.report import NAMES, Outcome, build_report
from experiments.papers.runoff.settings import RunOffSettings
from experiments.papers.runoff.today import fund_today
from experiments.report.content import Report

Plan = tuple[RunOffSettings, Problem, Today]
_BATCH = 5000
_BISECTION_ERROR = 0.001


def prepare(settings: RunOffSettings) -> Plan:
    problem = load_problem(settings)
    assets, years = len(problem.assets), problem.env.max_steps
    shape = Shape(years, observed=years if problem.env.full_state else 3, state=5 * assets, actions=assets)
    agent, optimum = settings.agent, settings.optimum
    mixes = settings.training_scenarios * optimum.mixes * (assets + 2 * shape.observed)
    needs = [
        *learning("agent", agent, shape),
        evaluating("validation.scenarios", settings.validation.scenarios, agent, shape),
        Need("The test scenarios", 20 * settings.test_scenarios, ["test_scenarios"]),
        Need("The constant mixes", mixes, ["training_scenarios", "optimum.mixes"]),
    ]
    check_memory(settings, needs)
    check_saved_policies(settings, problem.assets, years, sees_every_step=problem.env.full_state)
    return settings, problem, fund_today(settings, problem)


def today_of(settings: RunOffSettings) -> Today:
    return fund_today(settings, load_problem(settings))


def execute(plan: Plan, run: Run) -> Report:
    settings, problem, today = plan
    env, practice = problem.env, settings.practice
    validation = run.keys("validation", settings.validation.scenarios)

    def of_the_paper() -> Pair:
        stretches = RunOffPractice.around_today(env, practice.spread, practice.years)
        return Pair(DDPG(settings.agent), stretches if practice.enabled else env)

    def score(policy: Policy) -> Array:
        return years_paid(env, policy, validation).mean()

    learned, own = settings.learned, chosen_pair(run, env, of_the_paper)
    trained = train_allocation(run, learned, own, score, settings.validation.checks, env.action_space)
    with run.stage("baselines"):
        tuning = run.keys("training", settings.training_scenarios)
        baselines = jax.block_until_ready(
            runoff_baselines(env, tuning, settings.optimum.mixes, settings.optimum.levels)
        )
    policies = {learned: trained.policy} | baselines
    advice = advise(run, today, policies | {"static": np.asarray(baselines["static"]({}))}, [learned, "optimum"], NAMES)

    keys, outcomes = run.keys("test", settings.test_scenarios), {}
    with run.stage("test"), paths_file(run, problem.assets) as write:
        for name, policy in policies.items():
            years, funding = [], []
            for first in range(0, len(keys), _BATCH):
                paths = jax.device_get(trace(env, policy, keys[first : first + _BATCH]))
                write(name, paths, first)
                years.append(paths["reward"][:, -1].astype(float))
                if not first:
                    funding = np.maximum(paths["assets"][:, :-1], 0) / paths["liabilities"][:, :-1]
            needed = _assets_for(0.95, env, policy, keys[: 2 * _BATCH])
            outcomes[name] = Outcome(policy, np.concatenate(years), np.asarray(funding), needed, float(score(policy)))
    return build_report(settings, problem, trained, outcomes, advice)


def _assets_for(chance: float, env: RunOff, policy: Policy, keys: Array) -> Estimate:
    """The error is the change in the assets for one standard error in the share of scenarios that pay."""
    share_error = (chance * (1 - chance) / len(keys)) ** 0.5
    needed, fewer = (float(assets_needed(env, policy, keys, share)) for share in (chance, chance - share_error))
    return Estimate(needed, max(needed - fewer, _BISECTION_ERROR * needed))
