"""Fitting a book's value and Greeks together, as in Huge and Savine, "Differential Machine Learning".

A label for the value is one path's remaining flows, and a label for the Greeks is their derivative along that path.
Each round takes the noise that the last round's Greeks explain out of the first kind.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from alm_jax.compiler import Tuned
from alm_jax.economy.monthly_market import VARIANCE, MonthlyMarket
from alm_jax.hedging.book_paths import BookOnPaths, BookPoint, Projected
from alm_jax.hedging.liability import LiabilityFunction, Network, hedged_remainder
from alm_jax.numerics import safe_divide

_STEPS_A_VISIT = 25
"""Steps on one batch of paths, before the next one's turn."""
_POINTS_A_STEP = 1500
_START_SPREADS = {"equities": 0.3, "index": 0.08, "rate": 0.015, "log_variance": 1.5}
"""The widest standard deviations of the instant shocks from which paths start."""


@dataclass(frozen=True)
class Regression:
    """The size of a fit.

    Attributes:
        scenarios: The number of risk-neutral paths. It is rounded up to whole batches.
        steps: The number of Adam's steps, each on about 1,500 pairs of a month and a path.
        rounds: How often the labels are made anew.
        hidden: The width of each hidden layer.
        learning_rate: At its height. It then falls along a cosine.
    """

    scenarios: int = 16384
    steps: int = 12000
    rounds: int = 6
    hidden: tuple[int, ...] = (64, 64, 64)
    learning_rate: float = 0.005


class Sample(NamedTuple):
    """One batch of paths, with `BookOnPaths.pathwise_greeks`."""

    projected: Projected
    greeks: Array


class FitState(NamedTuple):
    """All that changes during a fit. It is a tree of arrays."""

    function: LiabilityFunction
    optimiser: Any


def spread_starts(market: MonthlyMarket, key: Array, scenarios: int) -> Array:
    """Today's factors after shocks from tiny to large, so that the fit knows today's slopes and a sudden crash."""
    reach_key, shock_key = jax.random.split(key)
    indices = len(market.is_equity)
    shocks = jax.random.uniform(reach_key, (scenarios, 1)) ** 0.5 * jax.random.normal(
        shock_key, (scenarios, len(market.covariance) + 1)
    )
    together = _START_SPREADS["equities"] * shocks[:, :1] * market.is_equity
    levels = together + _START_SPREADS["index"] * shocks[:, 1 : indices + 1]
    rate = _START_SPREADS["rate"] * shocks[:, indices + 1 : VARIANCE] * (market.model.rates is not None)
    log_ratio = _START_SPREADS["log_variance"] * shocks[:, VARIANCE] * (market.model.shared_variance is not None)
    return jnp.column_stack([levels, rate, market.factors_today[VARIANCE] * jnp.exp(jnp.minimum(log_ratio, 3.5))])


class LiabilityFitter:
    """`fit_liability` in resumable parts: `advance` from `first` through each round, on the `sample` of each batch.

    Args:
        book: The book in its market.
        key: A JAX random key.
        regression: The size of the fit.
    """

    def __init__(self, book: BookOnPaths, key: Array, regression: Regression) -> None:
        self.book, self.regression = book, regression
        self.batches = range(-(-regression.scenarios // book.batch))
        self._paths_key, self._network_key, self._steps_key = jax.random.split(key, 3)
        self._visits = -(-regression.steps // (regression.rounds * _STEPS_A_VISIT))

    def sample(self, batch: int) -> Sample:
        """The book along the paths of this `batch`, which is one of `batches`."""
        book, (start_key, key) = self.book, jax.random.split(jax.random.fold_in(self._paths_key, batch))
        start = jax.jit(spread_starts, static_argnums=2)(book.market, start_key, book.batch)
        origin = book.market.origin(key, book.months, book.batch, start)
        return Sample(book.project(book.market.paths(origin)), book.pathwise_greeks(origin))

    def first(self, samples: Sequence[Sample]) -> FitState:
        """The state before any round. The first of the `samples` sets the scales."""
        book = self.book
        function = _unfitted(book.market, book.index_shares, samples[0], self._network_key, self.regression.hidden)
        return FitState(function, optax.scale_by_adam().init(function.network))

    def advance(self, samples: Sequence[Sample], state: FitState, number: int) -> FitState:
        """The `state` after the round of this `number`, from 0, on these `samples`."""
        market, all_visits = self.book.market, self._visits * self.regression.rounds
        values, errors = zip(*(_labels(market, state.function, sample) for sample in samples), strict=True)
        weights = _label_weights(errors)
        for visit in range(number * self._visits, (number + 1) * self._visits):
            batch, key = visit % len(samples), jax.random.fold_in(self._steps_key, visit)
            rate = self.regression.learning_rate * min((visit + 1) / 4, (1 + np.cos(np.pi * visit / all_visits)) / 2)
            state = _visit(market, state, samples[batch], values[batch], weights, np.float32(rate), key)
        return state


def fit_liability(book: BookOnPaths, key: Array, regression: Regression | None = None) -> LiabilityFunction:
    """A book's net liability and Greeks at any month and state, from one projection and no nested simulation.

    Args:
        book: The book in its market.
        key: A JAX random key.
        regression: The size of the fit. The default takes about two minutes on two cores.
    """
    fitter = LiabilityFitter(book, key, regression or Regression())
    samples = [fitter.sample(batch) for batch in fitter.batches]
    state = fitter.first(samples)
    for number in range(fitter.regression.rounds):
        state = fitter.advance(samples, state, number)
    return state.function


@partial(jax.jit, static_argnums=4)
def _unfitted(
    market: MonthlyMarket, index_shares: Array, sample: Sample, key: Array, hidden: tuple[int, ...]
) -> LiabilityFunction:
    projected, nothing = sample.projected, jnp.zeros(())
    blank = LiabilityFunction(Network((), nothing, nothing), index_shares, market.long_run_variance, *[nothing] * 5)
    features, size = blank.features(projected.points), blank.size(projected.points)
    deviations = jnp.sqrt(features.var(axis=1).mean(axis=0))
    # The factors of rates are on a small scale. Any other feature that hardly moves is not blown up.
    least = jnp.full_like(deviations, 0.1).at[market.indices : len(market.covariance) - 1].set(0.001)
    matters = (deviations > 1e-5).at[: len(index_shares)].set(index_shares > 0)

    remainder = hedged_remainder(market, projected, jnp.zeros_like(projected.paths.factors))
    ratios = safe_divide(remainder / projected.paths.deflator, size)
    in_force = projected.sums[:, :, 0].mean(axis=1)
    months = jnp.arange(len(size))[:, None]
    left, angle = 1 - months / (len(size) - 1), months * jnp.pi / 6
    calendar = jnp.hstack(
        [2 * left - 1, 2 * left**0.5 - 1, jnp.sin(angle) / 4, jnp.cos(angle) / 4, safe_divide(in_force, in_force[0])]
    )

    widths = features.shape[-1] + calendar.shape[-1], *hidden, 1
    keys = jax.random.split(key, len(widths) - 1)
    layers = [
        (jax.random.normal(own, shape) / shape[0] ** 0.5 * (0.1 if shape[1] == 1 else 1.4), jnp.zeros(shape[1]))
        for own, shape in zip(keys, itertools.pairwise(widths), strict=True)
    ]
    return blank.replace(
        network=Network(tuple(layers), jnp.zeros((len(size), hidden[0])), jnp.zeros(len(size))),
        long_run_variance=jnp.asarray(market.long_run_variance, size.dtype),
        centre=features.mean(axis=1),
        weight=matters / jnp.maximum(deviations, least),
        calendar=calendar,
        level=ratios.mean(axis=1),
        spread=ratios.std(axis=1),
    )


def _squared_errors(
    market: MonthlyMarket, factors: Array, deflator: Array, marks: Any, value: Array, greeks: Array
) -> Array:
    """Of the value and of the Greeks, in today's money. A Greek's error counts by what a month's move makes of it."""
    deviations = market.turbulence(factors) * jnp.sqrt(jnp.diag(market.covariance))
    in_greeks = (deflator[..., None] * marks.greeks - greeks) * deviations
    return jnp.stack([(deflator * marks.value - value) ** 2, jnp.sum(in_greeks**2, axis=-1)], axis=-1)


@jax.jit
def _labels(market: MonthlyMarket, function: LiabilityFunction, sample: Sample) -> tuple[Array, Array]:
    """The labels for the value, and each month's mean `_squared_errors`."""
    marks, paths = function.along(sample.projected), sample.projected.paths
    values = hedged_remainder(market, sample.projected, marks.greeks)[:-1]
    factors, deflator, marks = jax.tree.map(lambda x: x[:-1], (paths.factors, paths.deflator, marks))
    return values, _squared_errors(market, factors, deflator, marks, values, sample.greeks).mean(axis=1)


def _label_weights(errors: Iterable[Array]) -> np.ndarray:
    """By [month, kind]: less for noisier labels. The floor keeps the book's last, tiny months from taking over."""
    mean = np.mean(np.array(list(errors)), axis=0, dtype=np.float64)
    floored = mean + 0.1 * mean.mean(axis=0)
    return np.divide(1, floored, out=np.zeros_like(floored), where=floored > 1e-30).astype(np.float32)


@Tuned
def _visit(
    market: MonthlyMarket, state: FitState, sample: Sample, values: Array, weights: Array, rate: Array, key: Array
) -> FitState:
    """Each step takes a few random paths for every month."""
    months, scenarios = values.shape
    month, paths = jnp.arange(months)[:, None], sample.projected.paths

    def loss(network: Network, chosen: Array) -> Array:
        point = BookPoint(paths.factors[month, chosen], sample.projected.sums[month, chosen])
        marks, deflator = (
            state.function.replace(network=network)(month, point),
            jnp.exp(paths.log_deflator[month, chosen]),
        )
        errors = _squared_errors(
            market, point.factors, deflator, marks, values[month, chosen], sample.greeks[month, chosen]
        )
        return jnp.mean(weights[:, None] * errors)

    def step(carry: tuple[Network, Any], chosen: Array) -> tuple[tuple[Network, Any], None]:
        network, optimiser = carry
        gradient = optax.clip_by_global_norm(5.0).update(jax.grad(loss)(network, chosen), optax.EmptyState())[0]
        direction, optimiser = optax.scale_by_adam().update(gradient, optimiser)
        return (jax.tree.map(lambda old, change: old - rate * change, network, direction), optimiser), None

    draws = jax.random.randint(key, (_STEPS_A_VISIT, months, -(-_POINTS_A_STEP // months)), 0, scenarios)
    network, optimiser = jax.lax.scan(step, (state.function.network, state.optimiser), draws)[0]
    return FitState(state.function.replace(network=network), optimiser)
