"""Contracts as the engine holds them, and the part of the market that they read.

A **strip** is some contracts that have the same anniversary and meet the same scenarios. A **tile** is the strips that
are projected at once. Scenarios lie hand after hand, and a book that is not dealt has one hand.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.pytree import Pytree, static
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import CurveOfADay, Paths
from alm_jax.valuation.schedule import Timetable


class Strip(NamedTuple):
    """`labels` is what a way of adding up knows of each contract. `hand` and `months_gone` hold for them all."""

    book: MonthlyBook
    timetable: Timetable
    labels: Array
    hand: Array
    months_gone: Array
    """Of the present policy year."""


class Strips(Pytree):
    """Strips with leading axes, as of [tile, strip].

    Attributes:
        own: Those of their arrays that go by contract, with the leading axes in front.
        shared: The others.
        hand: Each strip's.
        months_gone: Each strip's.
        structure: That of a strip's book, timetable and labels.
        goes_by_contract: For each of the arrays in that structure.
        hands: How many the scenarios are dealt into.
        renewing: For each clause, whether a contract that renews has it.
        renews_between_anniversaries: Whether any contract does.
    """

    own: list[Array]
    shared: list[Array]
    hand: Array
    months_gone: Array
    structure: Any = static()
    goes_by_contract: tuple[bool, ...] = static()
    hands: int = static()
    renewing: tuple[bool, ...] = static()
    renews_between_anniversaries: bool = static()

    @property
    def stacked(self) -> tuple[list[Array], Array, Array]:
        return self.own, self.hand, self.months_gone

    def with_stacked(self, stacked: Any) -> "Strips":
        return self.replace(**dict(zip(("own", "hand", "months_gone"), stacked, strict=True)))

    @property
    def together(self) -> Strip:
        """Their arrays, with the leading axes still in front."""
        own, shared = iter(self.own), iter(self.shared)
        leaves = [next(own if is_own else shared) for is_own in self.goes_by_contract]
        book, timetable, labels = jax.tree.unflatten(self.structure, leaves)
        return Strip(book, timetable, labels, self.hand, self.months_gone)

    def each(self, function: Any, *arguments: Any, first_axis: int = 0) -> Any:
        """`function(strip, *arguments)` for each strip of a tile. The arguments go by strip, the first on that axis."""

        def of_a_strip(stacked: Any, *own: Any) -> Any:
            return function(self.with_stacked(stacked).together, *own)

        axes = [first_axis if place == 1 else 0 for place in range(1 + len(arguments))]
        return jax.vmap(of_a_strip, axes)(self.stacked, *arguments)

    def one_by_one(self) -> "Strips":
        """A tile with each contract as a strip of its own."""
        rows = self.own[0].shape[1]
        own = [values.reshape(-1, 1, *values.shape[2:]) for values in self.own]
        return self.with_stacked((own, jnp.repeat(self.hand, rows), jnp.repeat(self.months_gone, rows)))


class Market(NamedTuple):
    """Some dates of the paths, in one hand's scenarios. Each array is by [strip, date, ..., scenario]."""

    funds: Array
    discount: Array
    curve: CurveOfADay | None


def read(paths: Paths, tile: Strips, dates: Array, curve_dates: Array | None = None) -> Market:
    """On `dates` by [strip, date], and the curves on `curve_dates`. A date outside the paths takes the nearest."""

    def on(table: Array, dates: Array, past_the_end: str = "clip") -> Array:
        by_hand = table.reshape(*table.shape[:-1], tile.hands, -1)
        hand = tile.hand.reshape(-1, *[1] * (dates.ndim - 1))
        return by_hand.at[jnp.maximum(dates, 0), ..., hand, :].get(mode=past_the_end, fill_value=0)

    curve, curves, years = None, paths.curves, tile.together.book.annuity_years
    if curve_dates is not None and years:
        curve_dates = jnp.minimum(curve_dates, paths.months)
        yearly_discounts = on(curves.today, curve_dates[..., None] + 12 * jnp.arange(years), past_the_end="fill")
        curve = CurveOfADay(yearly_discounts, None if curves.moves is None else on(curves.moves, curve_dates))
    dates = jnp.minimum(dates, paths.months)
    return Market(on(paths.funds, dates), on(paths.discount, dates), curve)


def add_read(paths: Paths, tile: Strips, dates: Array, curve_dates: Array | None, market: Market) -> Paths:
    """With a market's figures added where `read` takes them from. A gradient is gathered in this way."""
    dates = jnp.minimum(dates, paths.months)
    paths = paths.replace(
        funds=add_by_date(paths.funds, tile, dates, market.funds),
        discount=add_by_date(paths.discount, tile, dates, market.discount),
    )
    if market.curve is None or curve_dates is None:
        return paths
    curves, (yearly_discounts, moves) = paths.curves, market.curve
    curve_dates = jnp.minimum(curve_dates, paths.months)
    terms = 12 * jnp.arange(yearly_discounts.shape[-2])
    curves = curves.replace(today=add_by_date(curves.today, tile, curve_dates[..., None] + terms, yearly_discounts))
    if curves.moves is not None and moves is not None:
        curves = curves.replace(moves=add_by_date(curves.moves, tile, curve_dates, moves))
    return paths.replace(discount=curves.today) if paths.later_curves is None else paths.replace(later_curves=curves)


def add_by_date(table: Array, tile: Strips, dates: Array, more: Array) -> Array:
    """A table by [date, ..., scenario], with `more` added on each strip's dates and in its scenarios."""
    by_hand = table.reshape(*table.shape[:-1], tile.hands, -1)
    hand = tile.hand.reshape(-1, *[1] * (dates.ndim - 1))
    return by_hand.at[jnp.maximum(dates, 0), ..., hand, :].add(more, mode="drop").reshape(table.shape)
