"""Full revaluation of a book at a later state, by projecting every contract on from there."""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from alm_jax.economy.monthly_market import MarketPaths, MonthlyMarket, Origin
from alm_jax.hedging.book_paths import BookOnPaths, Projected
from alm_jax.hedging.liability import LiabilityFunction, hedged_remainder
from alm_jax.risk.intervals import mean_and_error


class Revalued(NamedTuple):
    """A book's figures at some states, as in `Marks`, each with its standard error.

    Attributes:
        value: Of shape [states].
        value_error: Of shape [states].
        greeks: By [state, factor], or None.
        greeks_error: By [state, factor], or None.
    """

    value: np.ndarray
    value_error: np.ndarray
    greeks: np.ndarray | None
    greeks_error: np.ndarray | None


def revalue(
    book: BookOnPaths,
    function: LiabilityFunction | None,
    past: MarketPaths,
    months: ArrayLike,
    key: Array,
    scenarios: int,
    greeks: bool = False,
) -> Revalued:
    """The net liability at the end of each given past, as a mean over new risk-neutral scenarios from there.

    Args:
        book: The book in its market.
        function: Its Greeks take noise out of the values, and cannot bias them. None gives plain simulation.
        past: One scenario for each state.
        months: How many months of each have gone, as one number or of shape [states].
        key: A JAX random key.
        scenarios: The number that go on from each state.
        greeks: Whether to work out the Greeks too.
    """
    states = past.factors.shape[1]
    gone, past = np.broadcast_to(months, states), jax.device_get(past).lasting(book.months)
    owners = np.repeat(np.arange(states), scenarios)
    values, slopes = [], []
    for first in range(0, len(owners), book.batch):
        own = np.resize(owners[first : first + book.batch], book.batch)
        origin = Origin(jax.random.fold_in(key, first), past.of(own), gone[own])
        at = gone[own], np.arange(book.batch)
        deflator = np.exp(origin.past.log_deflator[at])
        remainder = _remainder(book.market, function, book.project(book.market.paths(origin)))
        values.append(np.asarray(remainder)[at] / deflator)
        if greeks:
            slopes.append(np.pad(book.pathwise_greeks(origin), [(0, 1), (0, 0), (0, 0)])[at] / deflator[:, None])

    def estimate(batches: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        draws = np.concatenate(batches, dtype=np.float64)[: len(owners)]
        return mean_and_error(np.moveaxis(draws.reshape(states, scenarios, *draws.shape[1:]), 1, -1))

    return Revalued(*estimate(values), *(estimate(slopes) if greeks else (None, None)))


@jax.jit
def _remainder(market: MonthlyMarket, function: LiabilityFunction | None, projected: Projected) -> Array:
    greeks = 0 * projected.paths.factors if function is None else function.along(projected).greeks
    return hedged_remainder(market, projected, greeks)
