"""A market's whole future, from which each month takes its own part."""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.numerics import safe_divide
from alm_jax.pytree import Pytree, Tree
from alm_jax.valuation.state import MonthMarket


class Paths(Pytree):
    """Fund values and discount factors from today. `Economy.paths` makes them.

    Attributes:
        funds: Each fund's value before fees, from 1 today, by [month from 0, fund, scenario].
        discount: Today's value of 1 at each month, by [month from 0, scenario]. It is a curve that is known today, so a
            later day's zero-coupon prices are its forward prices. It reaches as far as any annuity that is bought.
    """

    funds: Float[Array, "months_and_start funds scenarios"]
    discount: Float[Array, "curve_months scenarios"]

    @property
    def months(self) -> int:
        """The number of months that the funds cover."""
        return len(self.funds) - 1

    def market(self, month: Array | int) -> MonthMarket:
        """One month's market. Outside the paths its growth is NaN.

        Args:
            month: The month, from 0 for the one that starts today.
        """
        opening, closing = row(self.funds, month), row(self.funds, month + 1)
        growth = jnp.where((month >= 0) & (month < self.months), safe_divide(closing, opening, 1.0), jnp.nan)
        years = (len(self.discount) - len(self.funds)) // 12 + 1
        ahead = self.yearly_discounts(month + 1, years)
        return MonthMarket(growth, ahead[0] / row(self.discount, month), forward_prices(ahead))

    def yearly_discounts(self, month: Array | int, years: int) -> Float[Array, "years scenarios"]:
        """Today's discount factors for a date and its anniversaries. Past the curve's end they are 0.

        Args:
            month: The first date, in months from today.
            years: The number of dates.
        """
        return jnp.take(self.discount, month + 12 * jnp.arange(years), axis=0, mode="fill", fill_value=0)


def forward_prices(yearly_discounts: Float[Array, "years scenarios"]) -> Float[Array, "years scenarios"]:
    """Zero-coupon prices at the first of these dates."""
    return yearly_discounts / yearly_discounts[:1]


def row(tree: Tree, month: Array | int) -> Tree:
    """One month of arrays whose first axis is the month."""
    return jax.tree.map(
        lambda x: jax.lax.dynamic_index_in_dim(x, month, keepdims=False, allow_negative_indices=False), tree
    )
