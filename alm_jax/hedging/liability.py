"""A book's net liability and Greeks at any month and state, as one fitted function."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.economy.monthly_market import VARIANCE, MonthlyMarket
from alm_jax.hedging.book_paths import BookPoint, Projected
from alm_jax.numerics import Number, safe_divide
from alm_jax.pytree import Pytree

_LEAST_RATIO = 0.05
"""Added to a ratio of sums before its logarithm is taken, since accounts and bases can be empty."""
_MONTHLY_PACE = 0.2
"""A month's own numbers are seen by few labels, so they count for less and learn more slowly."""


class Marks(NamedTuple):
    """A book's figures at some moments, in the money of their own dates.

    Attributes:
        value: The net liability.
        greeks: Its derivative in each factor, by [..., factor]. An index's is the Delta, for a relative move of 1. The
            rate's is for a rise of 1 in the short rate, which dies away along the curve as the model says, with bond
            funds standing still. The last is for a rise of 1 in the yearly variance.
    """

    value: Float[Array, "..."]
    greeks: Float[Array, "... factors"]


class Network(NamedTuple):
    """What the regression fits: layers that all months share, and a few numbers for each month."""

    layers: tuple[tuple[Array, Array], ...]
    monthly_bias: Float[Array, "dates width"]
    monthly_level: Float[Array, " dates"]


class LiabilityFunction(Pytree):
    """The book's size in money, times a small network of its state. `fit_liability` makes one.

    Twice the policies have twice the value, so it carries over to lapses that it was not fitted to.

    Attributes:
        network: The fitted weights.
        index_shares: Each index's share of the accounts today, of shape [indices].
        long_run_variance: The market's.
        centre: What is taken off each feature, by [month from 0, feature].
        weight: What it is then multiplied by, of shape [features]. It is 0 for a feature that cannot matter.
        calendar: Features of the month itself, by [month from 0, feature].
        level: The mean of value over size, by month from 0.
        spread: Its usual distance from that mean, by month from 0.
    """

    network: Network
    index_shares: Float[Array, " indices"]
    long_run_variance: Number
    centre: Float[Array, "dates features"]
    weight: Float[Array, " features"]
    calendar: Float[Array, "dates calendar_features"]
    level: Float[Array, " dates"]
    spread: Float[Array, " dates"]

    @property
    def months(self) -> int:
        """Until the book has run off. From then on the value is 0."""
        return len(self.level) - 1

    @jax.jit
    def __call__(self, month: Array | int, point: BookPoint) -> Marks:
        """The value and its Greeks at a `point`. The `month` broadcasts against the point's leading axes."""
        value, pull_back = jax.vjp(lambda factors: self.value(month, point._replace(factors=factors)), point.factors)
        return Marks(value, pull_back(jnp.ones_like(value))[0])

    def value(self, month: Array | int, point: BookPoint) -> Array:
        """The net liability at a `point` in this `month`, in the money of that date."""
        month = jnp.minimum(month, self.months)
        (first, first_bias), *others, (last, last_bias) = self.network.layers
        state = (self.features(point) - self.centre[month]) * self.weight
        of_the_state, of_the_month = jnp.split(first, [state.shape[-1]])
        times = partial(jnp.matmul, precision="highest")
        monthly_bias = times(self.calendar[month], of_the_month) + _MONTHLY_PACE * self.network.monthly_bias[month]
        hidden = times(state, of_the_state) + (first_bias + monthly_bias)
        for weights, bias in others:
            hidden = times(jax.nn.silu(hidden), weights) + bias
        monthly_level = last_bias[0] + _MONTHLY_PACE * self.network.monthly_level[month]
        output = jnp.sum(jax.nn.silu(hidden) * last[:, 0], axis=-1) + monthly_level
        return self.size(point) * (self.level[month] + self.spread[month] * output)

    def size(self, point: BookPoint) -> Array:
        """The sum of the sizes, the bases and the accounts at a `point`, with the accounts at today's mix."""
        sizes, bases, unmoved_accounts = jnp.moveaxis(point.sums.sum(axis=-1), -1, 0)
        growth = jnp.sum(self.index_shares * jnp.exp(point.factors[..., : len(self.index_shares)]), axis=-1)
        return sizes + bases + unmoved_accounts * growth

    def features(self, point: BookPoint) -> Array:
        """Of a `point`: the market's factors, and each group's share of the book, base and account."""
        sizes, bases, accounts = jnp.moveaxis(point.sums, -2, 0)
        variance = jnp.log1p(point.factors[..., VARIANCE:] / self.long_run_variance)
        shares = safe_divide(sizes, sizes.sum(axis=-1, keepdims=True))
        ratios = [jnp.log(safe_divide(amounts, sizes) + _LEAST_RATIO) for amounts in (bases, accounts)]
        return jnp.concatenate([point.factors[..., :VARIANCE], variance, shares, *ratios], axis=-1)

    @jax.jit
    def along(self, projected: Projected) -> Marks:
        """At every month of a `projected` book, by [month from 0, scenario]."""
        months = jnp.arange(projected.paths.months + 1)
        return jax.lax.map(lambda inputs: self(*inputs), (months, projected.points))


def hedged_remainder(market: MonthlyMarket, projected: Projected, greeks: Array) -> Float[Array, "dates scenarios"]:
    """From each month on, today's value of the flows, less what these Greeks explain of them.

    On risk-neutral paths, what is taken off has a mean of 0 however poor the Greeks are. So this is an unbiased draw
    of the liability times the deflator, with most of its noise gone.

    Args:
        market: The market's model.
        projected: The book, along paths that last until it has run off.
        greeks: By [month from 0, scenario, factor], from nothing later than their month.
    """
    explained = projected.paths.deflator[:-1] * jnp.sum(greeks[:-1] * market.surprises(projected.paths), axis=-1)
    return jnp.pad(jax.lax.cumsum(projected.flows - explained, axis=0, reverse=True), [(0, 1), (0, 0)])
