"""One period of a portfolio that is held in proportions: trade, earn, and then pay or be paid."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from alm_jax.numerics import short_sum

_ADDED_ONE_BY_ONE = 16


class Held(NamedTuple):
    """What became of a mix in a period.

    Attributes:
        growth: The mix's growth factor, before costs. 1.05 is a rise of 5%.
        turnover: Of the trade into it: the sum of the weights' absolute changes.
        drifted: Its weights at the period's end.
    """

    growth: Array
    turnover: Array
    drifted: Array


def hold(weights: Array, asset_growth: Array, weights_before: Array) -> Held:
    """Trade from `weights_before` to `weights`, and let each asset grow by its factor. All are of shape [assets]."""
    grown = weights * asset_growth
    growth = short_sum(grown, _ADDED_ONE_BY_ONE)
    turnover = short_sum(jnp.abs(weights - weights_before), _ADDED_ONE_BY_ONE)
    return Held(growth, turnover, grown / growth)


def roll_forward(
    assets: Array, growth: Array, net_flow: Any, *, opening_cost: Any = 0.0, closing_cost: Any = 0.0
) -> tuple[Array, Array]:
    """The closing assets, which may be below 0, and the growth factor net of costs. The arguments broadcast.

    Args:
        assets: At the period's start, in money.
        growth: The mix's growth factor.
        net_flow: Money in less money out, at the period's end.
        opening_cost: The fraction of the assets that is paid before they earn.
        closing_cost: The fraction of the opening assets that is paid afterwards.
    """
    net_growth = (1 - opening_cost) * growth - closing_cost
    return assets * net_growth + net_flow, net_growth
