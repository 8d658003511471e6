"""A book and its instruments along some paths: all that a hedge is scored on, worked out once for every strategy."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.hedging.book_paths import Projected
from alm_jax.hedging.instruments import Instruments
from alm_jax.hedging.liability import LiabilityFunction


class MarkedPaths(NamedTuple):
    """Each array is by [scenario, month from 0, ...]. What happens in a month is 0 at the last date.

    Attributes:
        factors: As in `MarketPaths`.
        deflator: Today's value of 1.
        value: The fitted net liability, in the money of that date.
        greeks: As in `Marks`.
        flows: Today's value of the month's claims less its rider charges.
        gain: As in `Returns`.
        carried: As in `Returns`.
    """

    factors: Float[Array, "scenarios dates factors"]
    deflator: Float[Array, "scenarios dates"]
    value: Float[Array, "scenarios dates"]
    greeks: Float[Array, "scenarios dates factors"]
    flows: Float[Array, "scenarios dates"]
    gain: Float[Array, "scenarios dates instruments"]
    carried: Float[Array, "scenarios dates instruments"]


@jax.jit
def mark_paths(projected: Projected, function: LiabilityFunction, instruments: Instruments) -> MarkedPaths:
    """The book's value and Greeks, and the instruments' returns, at every month.

    Args:
        projected: The book along some paths.
        function: Its fitted value.
        instruments: What can be traded. Their own market prices them.
    """
    paths, marks = projected.paths, function.along(projected)
    monthly = projected.flows, *instruments.returns(paths)
    to_the_last_date = [jnp.concatenate([rows, jnp.zeros_like(rows[:1])]) for rows in monthly]
    by_date = paths.factors, paths.deflator, marks.value, marks.greeks, *to_the_last_date
    return MarkedPaths(*(rows.swapaxes(0, 1) for rows in by_date))
