"""The baskets of funds that accounts follow.

Every deduction is spread over a contract's funds in proportion, so its account follows one fixed basket of them. The
state is then a few numbers for each contract and scenario, however many funds there are.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.numerics import safe_divide
from alm_jax.valuation.engine.strips import Strips


class Growth(NamedTuple):
    """Of a tile's accounts, by [month, strip, contract, scenario]. The months come first, as a scan takes them."""

    in_the_month: Array
    """After the fees that are shares of the account."""
    so_far: Array
    """Of the funds alone, from today to the month's start."""


def baskets(tile: Strips, dates: Array, funds: Array) -> tuple[Array, Array]:
    """What 1 in today's account comes to, by [date, strip, contract, scenario], and the same had no fund moved.

    `dates` are by [strip, date], and `funds` by [strip, date, fund, scenario].
    """
    months = jnp.maximum(dates.T, 0).astype(funds.dtype)[..., None, None]
    log_kept = jnp.log1p(-tile.each(lambda strip: strip.book.monthly_fees()))
    weights = tile.together.book.fund_shares * jnp.exp(months * log_kept)
    return _weighted(weights, funds.swapaxes(0, 1)), weights.sum(axis=-1, keepdims=True)


def growth_between(tile: Strips, dates: Array, funds: Array) -> Growth:
    values, unmoved = baskets(tile, dates, funds)
    return Growth(safe_divide(values[1:], values[:-1], 1.0), values[:-1] / unmoved[:-1])


@jax.custom_vjp
def _weighted(weights: Array, funds: Array) -> Array:
    """A matrix product. Its gradient in the funds is laid out for XLA's fastest routine, and the weights take none."""
    return jnp.matmul(weights, funds, precision="highest")


_weighted.defvjp(
    lambda weights, funds: (_weighted(weights, funds), weights),
    lambda weights, gradient: (None, _weighted(jax.lax.optimization_barrier(weights.swapaxes(-1, -2)), gradient)),
)
