"""The segments of an index-linked annuity: what one credits, and the options that this holds, in closed form.

Amounts are for 1 of the segment's opening amount, and the index stands at 1 when it opens. Prices are Black's.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from alm_jax.numerics import safe_divide

Number: TypeAlias = float | Array | np.ndarray

NO_CAP = 10.0
"""The highest cap: a credit of 1,000%."""
_NEWTON_STEPS = 16


class SegmentOptions(NamedTuple):
    """The values of the options that a segment holds. One that it has sold is negative.

    Attributes:
        call: On the index's rise.
        call_at_the_cap: Sold, at the rise that reaches the cap.
        put_at_the_buffer: Sold, at the fall that uses up the buffer.
        put_at_the_floor: At the fall that reaches the floor.
    """

    call: Array
    call_at_the_cap: Array
    put_at_the_buffer: Array
    put_at_the_floor: Array

    @property
    def value(self) -> Array:
        """Of them all, which is that of the credit."""
        return self.call + self.call_at_the_cap + self.put_at_the_buffer + self.put_at_the_floor


class Segment(NamedTuple):
    """A segment's terms, as fractions of its opening amount. They broadcast.

    Attributes:
        cap: The highest credit.
        buffer: The part of a fall that the insurer bears, before the holder bears any.
        floor: The most that the holder can lose. It is 0 for a fixed indexed annuity.
        participation: The share of a rise that is credited.
    """

    cap: Number
    buffer: Number = 0.0
    floor: Number = 1.0
    participation: Number = 1.0

    def credit(self, price_return: Number) -> Array:
        """What the account gains at the segment's end, as a fraction.

        Args:
            price_return: The index's, over the whole segment and without dividends.
        """
        on_a_rise = jnp.minimum(self.participation * price_return, self.cap)
        on_a_fall = jnp.maximum(jnp.minimum(price_return + self.buffer, 0), -self.floor)
        return jnp.where(price_return > 0, on_a_rise, on_a_fall)

    def options(self, forward: Number, discount: Number, deviation: Number) -> SegmentOptions:
        """Their values today.

        Args:
            forward: The index's forward price for the segment's end, over its price when the segment opened.
            discount: Today's value of 1 at the segment's end.
            deviation: The index's yearly volatility, times the square root of the years that are left.
        """

        def call(strike: Number) -> Array:
            return _call(forward, strike, deviation)[0] * discount

        def put(strike: Number) -> Array:
            return jnp.where(strike > 0, call(strike) - discount * (forward - strike), 0)

        return SegmentOptions(
            call(1.0) * self.participation,
            -call(1 + self.cap / self.participation) * self.participation,
            -put(1 - self.buffer),
            put(1 - self.buffer - self.floor),
        )

    def cap_for(self, budget: Number, forward: Number, discount: Number, deviation: Number) -> Array:
        """The cap at which a new segment's options cost the budget, from 0 to `NO_CAP`.

        Args:
            budget: What they may cost, as a fraction of the opening amount.
            forward: As in `options`.
            discount: As in `options`.
            deviation: As in `options`.
        """
        options = self.options(forward, discount, deviation)
        to_be_sold = options.call + options.put_at_the_buffer + options.put_at_the_floor - budget
        wanted = jnp.maximum(to_be_sold / (self.participation * discount), 1e-6)

        def closer(strike: Array) -> Array:
            price, chance_of_exercise = _call(forward, strike, deviation)
            return jnp.maximum(strike + safe_divide(price - wanted, chance_of_exercise), 1)

        # A call is convex in its strike, so Newton's steps rise to the root. The last one alone carries the gradient.
        root = jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, strike: closer(strike), jnp.ones_like(wanted))
        cap = self.participation * (closer(jax.lax.stop_gradient(root)) - 1)
        return jnp.where(to_be_sold > 0, jnp.minimum(cap, NO_CAP), NO_CAP)


def _call(forward: Number, strike: Number, deviation: Number) -> tuple[Array, Array]:
    """Its undiscounted price, and the chance that it is exercised."""
    strike, deviation = jnp.maximum(strike, 1e-12), jnp.maximum(deviation, 1e-9)
    d1 = jnp.log(forward / strike) / deviation + deviation / 2
    chance_of_exercise = ndtr(d1 - deviation)
    return forward * ndtr(d1) - strike * chance_of_exercise, chance_of_exercise


def interim_value(
    options: SegmentOptions,
    opening_cost: Number,
    years_left: Number,
    term: Number,
    opening_yield: Number,
    present_yield: Number,
    unwinding_cost: Number = 0.0,
) -> Array:
    """What a surrender pays within a segment, for 1 of its opening amount: a bond at today's yield, and the options.

    Args:
        options: Their values today.
        opening_cost: Their value when the segment opened. It is written off evenly over the term.
        years_left: Until the segment's end.
        term: The segment's whole length, in years.
        opening_yield: The insurer's reference yield when it opened, compounded yearly.
        present_yield: That yield today.
        unwinding_cost: What it costs to close each option, as a share of its value.
    """
    bond = (1 - opening_cost * years_left / term) * ((1 + opening_yield) / (1 + present_yield)) ** years_left
    return options.value + bond - unwinding_cost * sum(jnp.abs(option) for option in options)
