"""A whole stretch at once, for a book whose lapses do not follow the market and whose units change only at a close.

Who is in force in each month is then known at the stretch's start, and the rider charges are in proportion to the
funds. So a year of charges is one matrix product. Only a death benefit still needs each month's account.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import Paths, row
from alm_jax.valuation.position import Position

LONGEST_STRETCH = 12
"""In months, of a book that is steady or moves monthly."""


class SteadyStretch:
    """From the start of month `start` to that of `end`. Its arrays cover a window of a year, and are 0 outside it.

    Args:
        book: The contracts.
        weights: By [month, contract, fund], what a unit holds of each fund after all fees so far.
        position: The policies at its start.
        lives: Their number then, by [contract, scenario], or by [contract, 1] if it is the same in all.
        start: Its first month.
        end: The month after its last.
    """

    def __init__(
        self, book: MonthlyBook, weights: Array, position: Position, lives: Array, start: Array, end: Array
    ) -> None:
        self.book, self._weights, self.position, self.lives = book, weights, position, lives
        self._length = min(LONGEST_STRETCH, book.months)
        self.first = jnp.minimum(start, book.months - self._length)
        """The window's first month."""
        months = self.first + jnp.arange(self._length, dtype=start.dtype)[:, None, None]
        inside, rows = (months >= start) & (months < end), jax.tree.map(self.window, book.schedule)
        self._in_force = inside * rows.in_force

        def remaining(has_account: bool) -> Float[Array, "dates contracts 1"]:
            monthly = book.survivors(rows, jnp.ones_like(rows.death), rows.lapse, jnp.array(has_account))
            return jnp.cumprod(jnp.pad(jnp.where(inside, monthly, 1), [(1, 0), (0, 0), (0, 0)], constant_values=1), 0)

        self._with_an_account = remaining(True)
        self._without = None if rows.lapse is None else remaining(False)
        self._charged = inside * book.charge_rate(rows) * self._with_an_account[:-1] * self.window(weights)
        """What one unit of one policy pays, in units of each fund, by [month, contract, fund]."""

    def window(self, by_month: Array | np.ndarray) -> Array:
        return jax.lax.dynamic_slice_in_dim(by_month, self.first, self._length, allow_negative_indices=False)

    def lives_at(self, date: Array) -> Array:
        """So many months from today, before any close."""
        share = row(self._with_an_account, date - self.first)
        if self._without is not None:
            share = jnp.where(self.position.units > 0, share, row(self._without, date - self.first))
        return self.lives * share

    def in_force(self) -> Float[Array, " window"]:
        """The policies at each month's start, as a mean over the scenarios."""
        if self._without is None:
            return jnp.sum(self._in_force * self._with_an_account[:-1] * self.lives.mean(1, keepdims=True), axis=(1, 2))
        has_account = self.position.units > 0
        paying, empty = (jnp.mean(self.lives * own, axis=1, keepdims=True) for own in (has_account, ~has_account))
        return jnp.sum(self._in_force * (self._with_an_account[:-1] * paying + self._without[:-1] * empty), axis=(1, 2))

    def value_of_a_units_charges(self, paths: Paths) -> Float[Array, "contracts scenarios"]:
        """Today's value of what one unit of one policy pays."""
        discounted = self.window(paths.funds) * self.window(paths.discount)[:, None]
        charged = jnp.moveaxis(self._charged, 1, 2).reshape(-1, len(self.lives))
        return _sum_of_products(charged, discounted.reshape(-1, discounted.shape[-1]))

    def funds_charged(self, scenarios: int, weights: Array | None = None) -> Float[Array, "window funds scenarios"]:
        """What all the policies pay, in units of each fund. Any `weights` on them are by [month, contract, 1]."""
        charged = self._charged if weights is None else self._charged * weights
        charged = jnp.moveaxis(charged, 1, 0).reshape(len(self.lives), -1)

        def in_the_first_scenario() -> Array:
            units = self.lives[:, :1] * self.position.units[:, :1]
            return jnp.broadcast_to(_sum_of_products(charged, units), (charged.shape[1], scenarios))

        def in_each_scenario() -> Array:
            return _sum_of_products(
                charged, jnp.broadcast_to(self.lives * self.position.units, (len(charged), scenarios))
            )

        paid = jax.lax.cond(self._units_can_differ(), in_each_scenario, in_the_first_scenario)
        return paid.reshape(self._length, -1, scenarios)

    def _units_can_differ(self) -> Array:
        """Whether any of the contracts has a clause that pays into its account or draws on it."""
        holding, year = self.position.at(jnp.ones(())), row(self.book.schedule, 0).policy_year
        prices, held = jnp.ones((self.book.annuity_years, 1), holding.account.dtype), jnp.array(False)
        for clause in self.book.clauses:
            outcomes = clause.on_anniversary(holding, year), clause.at_maturity(holding, prices)
            if any(outcome.holding.account is not holding.account for outcome in outcomes):
                held |= jnp.any(clause.held > 0)
        return held

    def middle_weights(self, month: Array) -> Float[Array, "contracts both_ends_and_funds"]:
        """What a unit's mid-month value takes of each fund at the month's start, and then of each at its close."""
        opening, closing = row(self._weights, month), row(self._weights, month + 1)
        return jnp.hstack([self.book.mid_month(opening, 0 * closing), self.book.mid_month(0 * opening, closing)])

    def middle_basket(self, paths: Paths, month: Array) -> Float[Array, "contracts scenarios"]:
        both_ends = jax.lax.dynamic_slice_in_dim(paths.funds, month, 2, allow_negative_indices=False)
        return jnp.matmul(self.middle_weights(month), both_ends.reshape(-1, both_ends.shape[-1]), precision="highest")

    def death_claims(self, month: Array, position: Position, middle_basket: Array) -> Array:
        """Expected money for one policy that starts the month."""
        return self.book.death_claims(row(self.book.schedule, month), position.at(middle_basket))


def _sum_of_products(left: Float[Array, "terms rows"], right: Float[Array, "terms columns"]) -> Array:
    """A matrix product, in the layout for which XLA has its fastest routine on a CPU."""
    return jnp.einsum("tr,tc->rc", jax.lax.optimization_barrier(left), right, precision="highest")


def value_in_money(units: Float[Array, "months funds scenarios"], funds: Array) -> Float[Array, "months scenarios"]:
    """Of so many units of each fund. On a CPU a matrix product sums faster than `sum` does."""
    months, count, scenarios = funds.shape
    of_the_month = np.repeat(np.eye(months, dtype=funds.dtype), count, axis=1)
    return jnp.matmul(of_the_month, (units * funds).reshape(-1, scenarios), precision="highest")
