"""Fit a book's value, tune the Greek hedges, train a learned one, and score them all on the same unseen scenarios."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from alm_jax.envs import BookHedge, GuidedBookHedge
from alm_jax.errors import warn
from alm_jax.hedging import GreekHedge, SteeredHedge, Steering
from alm_jax.hedging.greek_hedges import hedges_with
from alm_jax.protocol import Policy
from experiments.book.hedge.fit_check import check_fit, value_today
from experiments.book.hedge.learning import GUIDE, guide_record, learner_of, loss_of, saved_guide, steering_as_saved
from experiments.book.hedge.liability import fitted_function
from experiments.book.hedge.outcomes import SOURCES, Outcome, outcome
from experiments.book.hedge.problem import Problem, load_problem
from experiments.book.hedge.replay import replay
from experiments.book.hedge.report import build_report
from experiments.book.hedge.results import Learned, Results
from experiments.book.hedge.sample import with_its_sample
from experiments.book.hedge.scenarios import HedgedBook
from experiments.book.hedge.scores import Scores
from experiments.book.hedge.settings import BookHedgeSettings
from experiments.book.hedge.tuning import Loss, tuned
from experiments.frame.context import Run
from experiments.frame.storage.files import write_json
from experiments.frame.training import train_policy
from experiments.report.content import Report

Plan = tuple[BookHedgeSettings, Problem, dict[str, Any] | None]
_BATCHES_FOR_THE_CAPITAL = 2
_STEP_OF_THE_RISK_LEFT = 0.5
"""A learner's action of 1 is this multiple of the share of the risk that its guide leaves."""


def prepare(settings: BookHedgeSettings) -> Plan:
    problem = load_problem(settings)
    saved = None if settings.policy is None else saved_guide(Path(settings.policy).expanduser(), problem.instruments)
    return settings, problem, saved


def execute(plan: Plan, run: Run) -> Report:
    settings, problem, saved = plan
    book = problem.loaded.book
    if settings.inputs.book is None and problem.loaded.sample is None:
        run.write_csv("sample_book", book.contracts.book)
    function = fitted_function(settings, book, run)
    with run.stage("revalue_in_full"):
        check = check_fit(book, function, run.key("check"), settings.check_scenarios)
        value, other_value = (
            value_today(own, function, run.key("today"), _BATCHES_FOR_THE_CAPITAL * book.batch)
            for own in (book, problem.other_book)
        )
    if poor := [label for label, is_poor in zip(check.labels.values(), check.is_poor, strict=True) if is_poor]:
        warn(
            f"the fitted value or Greeks are far from full revaluation at {len(poor)} of {len(check.labels)} states "
            f"({'; '.join(poor)}). Raise regression.scenarios and regression.steps."
        )

    # A horizon that closes at the fitted value opens at it too, so that the fit's level cancels.
    runs_off = problem.months == book.months
    capital, other_capital = (value[0], other_value[0]) if runs_off else (float(check.fitted.value[0]),) * 2
    own = HedgedBook(
        book, function, problem.instruments, problem.months, capital, settings.market.risk_premium, problem.holdings
    )
    with run.stage("tune_the_greek_hedges"):
        validation = own.environment(run.key("validation"), settings.validation.scenarios)
        hedges = {
            name: tuned(name, validation, partial(loss_of, settings.hedge.objective))
            for name in hedges_with(problem.instruments)
        }
    learned = _learn(settings, own, validation, hedges, saved, run)
    strategies: dict[str, Policy] = {**hedges, "learned": learned.strategy}
    today = _trades_today(validation, strategies)
    run.write_csv("hedge_today", today)
    del validation

    evaluation = _scores(own, strategies, settings.test_scenarios, "evaluation", run)
    other = own._replace(book=problem.other_book, capital=other_capital)
    robustness = _scores(other, strategies, settings.test_scenarios, "robustness", run)
    history = None
    if problem.windows is not None:
        with run.stage("history"):
            history = replay(settings, problem, function, strategies, value, run)
    results = Results(value, other_value, check, hedges, learned, today, evaluation, robustness, history)
    return with_its_sample(build_report(settings, problem, results), problem.loaded.sample, run)


def _scores(hedged: HedgedBook, strategies: Mapping[str, Policy], scenarios: int, stage: str, run: Run) -> Scores:
    size, batches = hedged.book.batch, hedged.batches(scenarios)
    shapes = (), (), (hedged.months,), (len(SOURCES),)
    empty = {name: [np.zeros((batches * size, *shape), np.float32) for shape in shapes] for name in strategies}

    def advance(so_far: dict[str, list[np.ndarray]], number: int) -> dict[str, list[np.ndarray]]:
        env = hedged.batch(run.key(stage), number)
        for name, strategy in strategies.items():
            for whole, part in zip(so_far[name], outcome(env, strategy), strict=True):
                whole[number * size : (number + 1) * size] = part
        return so_far

    filled = jax.tree.map(lambda rows: rows[:scenarios], run.loop(stage, batches, empty, advance))
    with run.timed(stage):
        return Scores({name: Outcome(*filled[name]) for name in strategies}, run.settings.seed)


def _learn(
    settings: BookHedgeSettings,
    own: HedgedBook,
    validation: BookHedge,
    hedges: Mapping[str, GreekHedge],
    saved: dict[str, Any] | None,
    run: Run,
) -> Learned:
    objective = settings.hedge.objective

    def profits(strategy: Policy) -> np.ndarray:
        return np.asarray(outcome(validation, strategy).profit, float)

    with run.stage("prepare_to_learn"):
        by_hedge = {name: profits(hedge) for name, hedge in hedges.items()}
        losses = {name: float(loss_of(objective, sample)) for name, sample in by_hedge.items()}
        guide = min((name for name in hedges if name != "unhedged"), key=losses.__getitem__)
        scale, unhedged = (max(float(loss_of("mean_square", by_hedge[name])), 1e-9) for name in (guide, "unhedged"))
        steering = Steering(hedges[guide], float(own.book.months), scale, _STEP_OF_THE_RISK_LEFT * scale / unhedged)
        record = guide_record(guide, steering, validation, objective)
        if saved is not None:
            steering, record = steering_as_saved(saved, record, steering), saved
        training = validation if saved else own.environment(run.key("training"), settings.training_scenarios)

    def score(policy: Policy) -> float:
        return -float(loss_of(objective, profits(SteeredHedge(steering, policy))))

    env = GuidedBookHedge(training.replace(scale=scale), steering)
    trained = train_policy(run, "learned", learner_of(settings, scale), env, score, settings.validation.checks)
    write_json(run.folder.path / GUIDE, record)
    learned = SteeredHedge(steering, trained.policy)
    gain = _gain_in_standard_errors(by_hedge[guide], profits(learned), partial(loss_of, objective))
    return Learned(learned, trained, record["guide"], losses[record["guide"]], "learned" if gain > 2 else guide)


def _gain_in_standard_errors(first: np.ndarray, second: np.ndarray, loss: Loss) -> float:
    """By how much the `second` profits lower the loss, on the same scenarios."""
    draws = np.random.default_rng(0).integers(len(first), size=(200, len(first)))
    return float((loss(first) - loss(second)) / max((loss(first[draws]) - loss(second[draws])).std(), 1e-30))


def _trades_today(env: BookHedge, strategies: Mapping[str, Policy]) -> pd.DataFrame:
    today = jax.jit(BookHedge.start)(env, jnp.array(0))[1].observation

    def rows(name: str, strategy: Policy) -> pd.DataFrame:
        notional = np.asarray(jax.jit(type(strategy).__call__)(strategy, today), float) + 0.0  # Never −0.
        amounts = {"notional": notional, "held": env.holdings, "trade": notional - env.holdings}
        return pd.DataFrame({"strategy": name, "instrument": env.instruments.names} | amounts)

    return pd.concat([rows(name, strategy) for name, strategy in strategies.items()], ignore_index=True)
