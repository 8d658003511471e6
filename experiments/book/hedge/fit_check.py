"""The fitted value and Greeks against full revaluation, at ordinary states and at extreme ones."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.economy import MarketPaths
from alm_jax.economy.monthly_market import RATE, VARIANCE
from alm_jax.hedging import BookOnPaths, LiabilityFunction, Marks, Revalued, revalue
from alm_jax.risk import Estimate

_CRASH, _CRASH_VARIANCE_MULTIPLE, _FALL_IN_RATES = -0.3, 4.0, -0.015
_VALUE_TOLERANCE = 0.25
_GREEK_TOLERANCE = 0.1
"""Both are shares of a month's unhedged standard deviation, on top of the revaluation's own error."""
_STANDARD_ERRORS = 3


class FitCheck(NamedTuple):
    """Each array is by [state, ...]."""

    labels: dict[str, str]
    """Each state in words, by its key."""
    factors: np.ndarray
    fitted: Marks
    revalued: Revalued
    is_poor: np.ndarray


def value_today(book: BookOnPaths, function: LiabilityFunction, key: Array, scenarios: int) -> Estimate:
    """By full revaluation."""
    today = book.market.origin(key, 0, 1).past
    revalued = revalue(book, function, today, 0, key, scenarios)
    return Estimate(float(revalued.value[0]), float(revalued.value_error[0]))


def check_fit(book: BookOnPaths, function: LiabilityFunction, key: Array, scenarios: int) -> FitCheck:
    market, (paths_key, inner_key) = book.market, jax.random.split(key)
    start = np.tile(market.factors_today, (book.batch, 1))
    start[1, : market.indices] += np.log1p(_CRASH) * market.is_equity
    start[1, VARIANCE] *= 1 if market.model.shared_variance is None else _CRASH_VARIANCE_MULTIPLE
    start[2, RATE] += 0 if market.model.rates is None else _FALL_IN_RATES
    projected = jax.device_get(
        book.project(market.paths(market.origin(paths_key, book.months, book.batch, jnp.asarray(start))))
    )

    states = _states(book, projected.paths)
    months, chosen = np.transpose([state[:2] for state in states.values()])
    point = jax.tree.map(lambda x: x[months, chosen], projected.points)
    fitted = jax.device_get(function(months, point))
    revalued = revalue(book, function, projected.paths.of(chosen), months, inner_key, scenarios, greeks=True)
    assert revalued.greeks is not None and revalued.greeks_error is not None

    def beyond_noise(gap: np.ndarray, error: np.ndarray) -> Array:
        return jnp.sign(gap) * np.maximum(np.abs(gap) - _STANDARD_ERRORS * error, 0)

    # A state in which little is left at risk is judged by today's risk.
    risk = np.asarray(market.risk(point.factors, jnp.asarray(revalued.greeks)))
    risk = np.maximum(risk, risk[0])
    value_gap = np.abs(beyond_noise(fitted.value - revalued.value, revalued.value_error))
    greeks_gap = market.risk(point.factors, beyond_noise(fitted.greeks - revalued.greeks, revalued.greeks_error))
    is_poor = (value_gap > _VALUE_TOLERANCE * risk) | (np.asarray(greeks_gap) > _GREEK_TOLERANCE * risk)
    return FitCheck({name: state[2] for name, state in states.items()}, point.factors, fitted, revalued, is_poor)


def _states(book: BookOnPaths, paths: MarketPaths) -> dict[str, tuple[int, int, str]]:
    """Each one's month, scenario and description. The first three scenarios are today and its two shocks."""
    factors = np.asarray(paths.factors)[:, 3:]
    accounts = np.exp(factors[..., : book.market.indices]) @ book.index_shares
    soon, later, half_way = min(12, book.months // 8), book.months // 4, book.months // 2

    def worst(month: int) -> tuple[int, int, str]:
        change = f"{accounts[month].min() - 1:+.0%}".replace("-", "−")
        return month, 3 + int(accounts[month].argmin()), f"Month {month}, the worst funds drawn ({change})"

    states = {
        "today": (0, 0, "Today"),
        "crash_today": (0, 1, f"Today, after a crash of {-_CRASH:.0%}"),
        "ordinary_soon": (soon, 3, f"Month {soon}, at random"),
        "crash_soon": worst(soon),
        "crash_later": worst(later),
        "ordinary_later": (half_way, 4, f"Month {half_way}, at random"),
    }
    if book.market.model.rates is not None:
        lowest = 3 + int(factors[later, :, RATE].argmin())
        states["low_rates_today"] = 0, 2, f"Today, with the short rate {-100 * _FALL_IN_RATES:g} points lower"
        states["low_rates_later"] = later, lowest, f"Month {later}, the lowest rates drawn"
    return states
