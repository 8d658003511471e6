"""A market's whole future, from which each month takes its own part."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.economy.models.hull_white import bond_duration, log_price_gap
from alm_jax.numerics import safe_divide
from alm_jax.pytree import Pytree, Tree
from alm_jax.valuation.state import MonthMarket


class CurveOfADay(NamedTuple):
    """The part of `LaterCurves` that gives one day's zero-coupon prices."""

    yearly_discounts: Float[Array, "years scenarios"]
    moves: Float[Array, "moves scenarios"] | None


class LaterCurves(Pytree):
    """The yield curve of each month in each scenario: today's forward curve, moved as in Hull and White's model.

    Attributes:
        today: Today's discount factors, by [month from 0, scenario]. They reach as far as any annuity that is bought.
        moves: `HullWhite.curve_moves`, by [month from 0, move, scenario], or None if the forward curves come true.
            With two factors there are five moves: those two for each factor, and then their covariance.
        reversion: The model's reversion, or that of each factor, if there are moves.
    """

    today: Float[Array, "curve_months scenarios"]
    moves: Float[Array, "months_and_start moves scenarios"] | None = None
    reversion: Float[Array, "*factors"] | None = None

    def on(self, month: Array | int, years: int) -> CurveOfADay:
        """One day's part. Past the curve's end its prices are 0.

        Args:
            month: The day, in months from today.
            years: The number of yearly terms, from 0.
        """
        discounts = jnp.take(self.today, month + 12 * jnp.arange(years), axis=0, mode="fill", fill_value=0)
        return CurveOfADay(discounts, row(self.moves, month))

    def zero_prices(self, day: CurveOfADay) -> Float[Array, "years scenarios"]:
        """On that `day`, the price of 1 after 0, 1, 2, ... years."""
        # As a matrix product, since the gradient of a broadcast is a sum, which on a CPU takes ten times as long.
        years = len(day.yearly_discounts)
        each_year = jnp.ones_like(day.yearly_discounts, shape=(years, min(years, 1)))
        forward_prices = day.yearly_discounts / jnp.matmul(each_year, day.yearly_discounts[:1], precision="highest")
        if day.moves is None or self.reversion is None:
            return forward_prices
        terms = jnp.arange(len(forward_prices), dtype=forward_prices.dtype)[:, None]
        if len(day.moves) == 2:
            return forward_prices * jnp.exp(log_price_gap(self.reversion, day.moves[0], day.moves[1], terms))
        (first, second), moves = self.reversion, day.moves
        of_each = log_price_gap(first, moves[0], moves[1], terms) + log_price_gap(second, moves[2], moves[3], terms)
        return forward_prices * jnp.exp(of_each - bond_duration(first, terms) * bond_duration(second, terms) * moves[4])

    def plus(self, month: Array, day: CurveOfADay) -> "LaterCurves":
        """With amounts added where `on` reads this `month`'s `day`. A gradient is gathered in this way."""
        dates = month + 12 * jnp.arange(len(day.yearly_discounts))
        today = self.today.at[dates].add(day.yearly_discounts, mode="drop")
        moves = None if self.moves is None or day.moves is None else self.moves.at[month].add(day.moves, mode="drop")
        return self.replace(today=today, moves=moves)


class Paths(Pytree):
    """Fund values and discount factors from today. `Economy.paths` makes them.

    Attributes:
        funds: Each fund's value before fees, from 1 today, by [month from 0, fund, scenario].
        discount: Today's value of 1 at each month, by [month from 0, scenario]. It reaches as far as any annuity that
            is bought.
        later_curves: What a later day knows of rates, if they are random. With None, `discount` is a curve that is
            known today, and a later day's zero-coupon prices are its forward prices.
    """

    funds: Float[Array, "months_and_start funds scenarios"]
    discount: Float[Array, "curve_months scenarios"]
    later_curves: LaterCurves | None = None

    @property
    def months(self) -> int:
        """The number of months that the funds cover."""
        return len(self.funds) - 1

    @property
    def curves(self) -> LaterCurves:
        """Each month's yield curve, whether rates are random or not."""
        return self.later_curves or LaterCurves(self.discount)

    def market(self, month: Array | int, years: int | None = None) -> MonthMarket:
        """One month's market. Outside the paths its growth is NaN.

        Args:
            month: The month, from 0 for the one that starts today.
            years: How many yearly zero-coupon prices it has. By default as many as the last month can have.
        """
        opening, closing = row(self.funds, month), row(self.funds, month + 1)
        growth = jnp.where((month >= 0) & (month < self.months), safe_divide(closing, opening, 1.0), jnp.nan)
        discount = row(self.discount, month + 1) / row(self.discount, month)
        years = (len(self.discount) - len(self.funds)) // 12 + 1 if years is None else years
        return MonthMarket(growth, discount, self.curves.zero_prices(self.curves.on(month + 1, years)))


def row(tree: Tree, month: Array | int) -> Tree:
    """One month of arrays whose first axis is the month."""
    return jax.tree.map(
        lambda x: jax.lax.dynamic_index_in_dim(x, month, keepdims=False, allow_negative_indices=False), tree
    )
