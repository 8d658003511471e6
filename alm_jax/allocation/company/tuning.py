"""Tuning any part of a strategy by the gradient of whole scenarios, at every risk aversion at once.

A floor is kept by a charge on the scenarios that come near it. The charge rises while too many fall below the floor,
and falls while fewer do. A class whose weight is near 0 has next to no gradient. So as in an interior-point method, a
bonus on the logs of the weights keeps every class in play at first, and fades to nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.allocation.company.judge import FLOOR_MARGIN, Judge
from alm_jax.allocation.company.objectives import AVERSIONS, Objective
from alm_jax.company.mandate.mandate import Mandate, follow
from alm_jax.company.mandate.strategy import Strategy
from alm_jax.compiler import MANY_SMALL_STEPS_OPTIONS, Tuned, on_a_cpu
from alm_jax.cores import in_background, on_every_core
from alm_jax.errors import InputError

_BLOCK, _REMEMBERED = 64, 8
LEVEL_OF_A_LANE = np.array([2, 0, 2, 1, 2, 3, 2, 4, 2, 2, 2, 2, 0, 1, 3, 4])
"""Half of the scenarios are at the aversion that was given."""
_FLOOR_WIDTH = 0.04
"""As a share of the floor: how gradually its charge sets in."""
_CLEARLY_BETTER = 0.002
"""In standard deviations of the utility."""
_CHARGES = (0.01, 100.0)
_FIRST_BONUS, _LAST_BONUS = 1e-2, 1e-6
_MOMENTUM, _MEMORY = 0.8, 0.93
"""Adam's two rates of decay. The second is short, since a class's gradient shrinks with its weight."""
Loop = Callable[[int, Any, Callable[[Any, int], Any]], Any]
"""It takes a number of rounds, a state, and what advances that by one round."""


class Terms(NamedTuple):
    """By level of aversion, or for one scenario.

    Attributes:
        aversion: As a strategy is told it.
        threshold: Of the objective's tail.
        unit: The utility's standard deviation.
        charge: For falling below the floor, in those units.
        floor: The ratio.
        bonus: On each step's variety, in those units.
    """

    aversion: Any
    threshold: Any
    unit: Any
    charge: Any
    floor: Any
    bonus: Any

    def reward(self, objective: Objective, outcome: Any) -> Array:
        lack = 1 - outcome.lowest_ratio / self.floor
        breach = jax.nn.sigmoid(lack / _FLOOR_WIDTH) + jnp.maximum(lack, 0)
        return objective.utility(outcome, self.aversion, self.threshold) / self.unit - self.charge * breach


class Progress(NamedTuple):
    """All that changes in tuning.

    Attributes:
        strategy: The latest.
        best: The latest, unless an earlier one scored clearly more on the validation scenarios.
        scores: At the start, and after each round.
        momentum: Adam's, like the next.
        square: See above.
        recent: The figure, the utility and the lowest ratio of the last updates, by [those three, update, scenario].
        charges: By level of aversion.
    """

    strategy: Strategy
    best: Strategy
    scores: np.ndarray
    momentum: Any
    square: Any
    recent: np.ndarray
    charges: np.ndarray


@partial(Tuned, options=MANY_SMALL_STEPS_OPTIONS)
def _gradient(
    strategy: Strategy, mandate: Mandate, objective: Objective, terms: Terms, key: Array, numbers: Array
) -> Any:
    def of_one(strategy: Strategy, terms: Terms, number: Array) -> tuple[Array, Array]:
        outcome, seen = follow(mandate, strategy, terms.aversion, jax.random.fold_in(key, number), number)
        utility = objective.utility(outcome, terms.aversion, terms.threshold)
        bonus = terms.bonus * seen.decision.variety.sum() / mandate.company.economy.steps_per_year
        return terms.reward(objective, outcome) + bonus, jnp.stack(
            [objective.figure(outcome), utility, outcome.lowest_ratio]
        )

    def total(strategy: Strategy) -> tuple[Array, Array]:
        rewards, figures = jax.vmap(of_one, (None, 0, 0))(strategy, terms, numbers)
        return rewards.sum(), figures

    return jax.grad(total, has_aux=True)(strategy)


def terms_of(judge: Judge, recent: np.ndarray, charges: np.ndarray, bonus: float = 0.0) -> Terms:
    """By level, from the `recent` scenarios."""
    levels = np.resize(LEVEL_OF_A_LANE, recent.shape[-1])
    figures, utilities = ([own[:, levels == level] for level in range(len(AVERSIONS))] for own in recent[:2])
    thresholds = [np.quantile(own, judge.objective.tail_share) for own in figures]
    units = [max(own.std(), 1e-4 * np.abs(own).mean(), 1e-12) for own in utilities]
    floors = np.full(len(AVERSIONS), judge.floor.ratio if judge.floor else 1)
    return Terms(
        *(
            np.asarray(own, np.float32)
            for own in (AVERSIONS, thresholds, units, charges * bool(judge.floor), floors, 0 * floors + bonus)
        )
    )


def compile_tuning(judge: Judge, strategy: Strategy) -> Callable[[], object]:
    """Start to compile all that `tune` will need for strategies of this shape. The result waits for that.

    Two threads that trace only slow each other, so this one traces, and another core compiles.
    """
    terms = terms_of(judge, np.ones((3, 1, _BLOCK)), np.ones(len(AVERSIONS)))
    by_lane = Terms(*(own[np.resize(LEVEL_OF_A_LANE, _BLOCK)] for own in terms))
    shared, numbers = jax.device_put((judge.mandate, judge.objective)), np.zeros(_BLOCK, np.int32)
    arguments = strategy, *shared, by_lane, judge.training.key, numbers
    _gradient.program.trace(*arguments)
    return in_background(lambda: _gradient(*arguments))


def in_turn(rounds: int, state: Any, advance: Callable[[Any, int], Any]) -> Any:
    for number in range(rounds):
        state = advance(state, number)
    return state


def tune(
    judge: Judge,
    start: Strategy,
    rates: Strategy,
    *,
    updates: int,
    lanes: int = 128,
    checks: int = 1,
    charges: np.ndarray | None = None,
    loop: Loop = in_turn,
) -> Progress:
    """Adam, at learning rates that fall in a straight line. The result's `best` may be the `start`.

    Args:
        judge: The problem.
        start: The strategy to improve.
        rates: The learning rate of each of its numbers, in its own shape. It is 0 for those that stay.
        updates: How many there are.
        lanes: The scenarios of each, which are rounded up to a multiple of 64.
        checks: How many times the strategy is scored on the validation scenarios.
        charges: For the floor, from an earlier tuning.
        loop: It may show progress and keep checkpoints.
    """
    start, checks = jax.tree.map(lambda own: np.asarray(own, np.float32), start), min(checks, updates)
    lanes, ends = -(-lanes // _BLOCK) * _BLOCK, np.arange(checks + 1) * updates // checks
    slope_of, zeros = _slopes_on(judge, lanes), jax.tree.map(np.zeros_like, start)
    charges = np.full(len(AVERSIONS), 0.3) if charges is None else charges
    recent = np.ones((3, _REMEMBERED, lanes))
    for _ in range(2):  # The first finds the tail, and the second the utility's spread.
        recent[:] = slope_of(start, terms_of(judge, recent, charges), updates)[1][:, None]

    def update(now: Progress, number: int) -> Progress:
        bonus = _FIRST_BONUS * (_LAST_BONUS / _FIRST_BONUS) ** (number / updates)
        slope, figures = slope_of(now.strategy, terms_of(judge, now.recent, now.charges, bonus), number)
        momentum = jax.tree.map(lambda mean, own: _MOMENTUM * mean + (1 - _MOMENTUM) * own, now.momentum, slope)
        square = jax.tree.map(lambda mean, own: _MEMORY * mean + (1 - _MEMORY) * own**2, now.square, slope)
        factor = (1 - number / updates) * (1 - _MEMORY ** (number + 1)) ** 0.5 / (1 - _MOMENTUM ** (number + 1))
        moved = jax.tree.map(
            lambda own, rate, mean, size: (own + factor * rate * mean / (size**0.5 + 1e-7)).astype(np.float32),
            now.strategy,
            rates,
            momentum,
            square,
        )
        recent = np.concatenate([now.recent[:, 1:], figures[:, None]], axis=1)
        return now._replace(
            strategy=moved,
            momentum=momentum,
            square=square,
            recent=recent,
            charges=_adjusted(judge, now.charges, recent[2]),
        )

    def a_round(now: Progress, check: int) -> Progress:
        now = jax.tree.map(np.array, now)
        for number in range(ends[check], ends[check + 1]):
            now = update(now, number)
        now.scores[check + 1] = judge.score(now.strategy)
        # The last version has the least noise in it, so an earlier one must be clearly better to be kept.
        is_the_last = check + 1 == checks and not judge.is_exact
        allowance = is_the_last * _CLEARLY_BETTER * terms_of(judge, now.recent, now.charges).unit[len(AVERSIONS) // 2]
        return now._replace(best=now.strategy) if now.scores[check + 1] + allowance >= now.scores.max() else now

    scores = np.append(judge.score(start), np.full(checks, -np.inf))
    return loop(checks, Progress(start, start, scores, zeros, zeros, recent, charges), a_round)


def _slopes_on(judge: Judge, lanes: int) -> Callable[[Strategy, Terms, int], tuple[Strategy, np.ndarray]]:
    """Gives the function of an update's number: the mean gradient, and its scenarios' figures."""
    shared, (key, pool) = jax.device_put((judge.mandate, judge.objective)), judge.training
    levels, size = np.resize(LEVEL_OF_A_LANE, lanes), _BLOCK if on_a_cpu() else lanes
    seed = np.asarray(jax.random.key_data(key)).tolist()

    def slopes(strategy: Strategy, terms: Terms, number: int) -> tuple[Strategy, np.ndarray]:
        numbers = np.arange(number * lanes, (number + 1) * lanes, dtype=np.int32)
        for level in range(len(AVERSIONS)) if len(pool) else []:
            # No scenario comes twice before all have come once, so the gradient on a small tree is exact.
            order = np.random.default_rng([*seed, number, level]).permutation(pool)
            numbers[levels == level] = np.resize(order, (levels == level).sum())

        def block(first: int) -> Any:
            some = slice(first, first + size)
            return _gradient(strategy, *shared, Terms(*(own[levels[some]] for own in terms)), key, numbers[some])

        gradients, figures = zip(*on_every_core(block, range(0, lanes, size)), strict=True)
        slope = jax.tree.map(lambda *own: sum(own) / lanes, *gradients)
        # The two levels on each side have few scenarios, so they move together.
        slope.base[:2], slope.base[3:] = slope.base[:2].sum(axis=0), slope.base[3:].sum(axis=0)
        if not np.isfinite(np.concatenate(figures)).all():
            raise InputError("The objective is not finite on some scenarios. Check its function, and the volatilities.")
        return jax.tree.map(lambda own: np.nan_to_num(own, posinf=0, neginf=0), slope), np.concatenate(figures).T

    return slopes


def _adjusted(judge: Judge, charges: np.ndarray, lowest_ratios: np.ndarray) -> np.ndarray:
    if judge.floor is None:
        return charges
    levels, aim = np.resize(LEVEL_OF_A_LANE, lowest_ratios.shape[1]), max(FLOOR_MARGIN * judge.floor.chance, 1e-3)
    below = np.array(
        [np.mean(lowest_ratios[-4:, levels == level] < judge.floor.ratio) for level in range(len(charges))]
    )
    return np.asarray(np.clip(charges * np.exp(0.1 * np.clip(below / aim - 1, -1, 2)), *_CHARGES))
