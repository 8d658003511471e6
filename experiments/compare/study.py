"""Any learners on any environment, against its classical strategies."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from agents.settings import LEARNERS
from alm_jax import InputError
from alm_jax.allocation import classical_baselines
from alm_jax.compiler import tuned_jit
from alm_jax.episodes import total_rewards
from alm_jax.errors import warn
from experiments.compare.learners import Pair, UnfitLearner, pair
from experiments.compare.problem import Trial, load_trials
from experiments.compare.report import Results, build_report
from experiments.compare.settings import CompareSettings
from experiments.frame.context import Run, stream_key
from experiments.frame.memory import Need, Shape, check_memory, learning
from experiments.frame.training import train_seeds
from experiments.report.content import Report

_total_rewards = tuned_jit()(total_rewards)
_NUMBERS_IN_A_SCENARIO = 3000
"""Roughly, in one of ours."""


class Plan(NamedTuple):
    settings: CompareSettings
    trials: dict[str, Trial]
    pairs: dict[str, Pair]


def prepare(settings: CompareSettings) -> Plan:
    """A learner that cannot work is refused if it was asked for by name, and otherwise left out."""
    counts = {"training_scenarios": settings.training_scenarios, "test_scenarios": settings.test_scenarios}
    counts["validation.scenarios"] = settings.validation.scenarios
    check_memory(settings, [Need("The scenarios", _NUMBERS_IN_A_SCENARIO * sum(counts.values()), list(counts))])
    trials, pairs = load_trials(settings), {}
    env = trials["training"].env
    check_memory(settings, _needs(settings, env))
    for name in settings.learners or LEARNERS:
        try:
            pairs[name] = pair(getattr(settings, name), env, stream_key(settings.seed, "fitting the learner"))
        except UnfitLearner as reason:
            if settings.learners is not None:
                raise
            warn(str(reason))
    if clash := sorted(LEARNERS.keys() & dict(env.baselines() if hasattr(env, "baselines") else {})):
        raise InputError(f"Your environment has a baseline named {clash[0]}, as a learner is. Rename it.")
    return Plan(settings, trials, pairs)


def _needs(settings: CompareSettings, env: Any) -> Iterator[Need]:
    state, first = jax.eval_shape(env.reset, jax.random.key(0))
    observed, held = (sum(leaf.size for leaf in jax.tree.leaves(tree)) for tree in (first.observation, state))
    for name in settings.learners or LEARNERS:
        for need in learning(
            name, getattr(settings, name), Shape(env.max_steps, observed, held, env.action_space.size)
        ):
            yield Need(need.what, settings.seeds * need.numbers, [*need.settings, "seeds"])


def execute(plan: Plan, run: Run) -> Report:
    settings, trials, pairs = plan

    def rewards(policy: Any, trial: str) -> np.ndarray:
        return np.asarray(_total_rewards(trials[trial].env, policy, trials[trial].keys), float)

    def score(policy: Any) -> float:
        return rewards(policy, "validation").mean()

    with run.stage("baselines"):
        baselines = classical_baselines(*trials["training"])
        levels = {name: score(policy) for name, policy in baselines.items()}
    checks, seeds, space = settings.validation.checks, settings.seeds, trials["training"].env.action_space
    trained = {
        name: train_seeds(run, name, own.learner, own.env, score, checks, seeds, partial(own.in_use, space))
        for name, own in pairs.items()
    }
    with run.stage("test"):
        policies = {name: [seed.policy for seed in own] for name, own in trained.items()}
        policies |= {name: [policy] for name, policy in baselines.items()}
        tested = {name: np.array([rewards(policy, "test") for policy in own]) for name, own in policies.items()}
    return build_report(run, settings, Results(trained, levels, tested))
