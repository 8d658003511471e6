"""The prices of lots of bonds that pay alike: fixed, indexed or floating."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.assets.schedules import on
from alm_jax.company.market import Market
from alm_jax.numerics.arithmetic import money_product
from alm_jax.pytree import Pytree, static


class BondPrices(Pytree):
    """Today's pools come first. Later purchases follow as their principals, and then as coupons of 1 a year.

    Attributes:
        flows: What each pool pays, discounted to today at its own spread alone, by [date, pool].
        floating: The same for the notional on which it earns the risk-free rate, or None.
        maturities: The date on which each later purchase matures, by [date, lot].
        is_indexed: Whether all is at today's prices, and grows with the price index.
    """

    flows: Any
    floating: Any
    maturities: Any
    is_indexed: bool = static()

    @property
    def dates(self) -> int:
        return len(self.flows)

    @jax.jit
    def of_later_dates(self, market: Market, spreads: Array, weights: Array | None = None) -> Array:
        """By [rating, lot], the value of all that is due after this date. Any `weights` by date multiply it."""
        dates, discount = jnp.arange(self.dates), market.discount[: self.dates]
        prices = discount * jnp.exp(-spreads[:, None] * market.terms[: self.dates])
        prices = prices * market.price_levels[: self.dates] if self.is_indexed else prices
        prices = jnp.where(dates > market.step, prices if weights is None else prices * weights[: self.dates], 0)

        maturity = on(self.maturities, market.step)
        principal, is_running = (
            (own).astype(prices.dtype) for own in (dates[:, None] == maturity, dates[:, None] <= maturity)
        )
        values = money_product(prices, jnp.hstack([self.flows, principal, is_running * market.dt]))
        if self.floating is None:
            return values
        forward_interest = jnp.roll(discount, 1) / discount - 1
        return values + money_product(
            prices * forward_interest, jnp.hstack([self.floating, is_running, 0 * is_running])
        )
