"""The one fold over a tile's months.

It applies the plain month's own rules, with three savings that change no result:

- An account follows one of the `baskets`, whatever the number of its funds.
- A strip goes by its own policy years: twelve months, and then the anniversary. No other month asks about one.
- A contract whose projection has ended stands still. All are settled at the end, each at its own date.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial.riders import Holding
from alm_jax.compiler import on_a_cpu
from alm_jax.numerics.roots import ROOTS
from alm_jax.valuation.engine.baskets import Growth, baskets, growth_between
from alm_jax.valuation.engine.emptying import lapses_at_stake
from alm_jax.valuation.engine.strips import Market, Strip, Strips, add_by_date, read
from alm_jax.valuation.engine.totals import Sums, Totals, added
from alm_jax.valuation.paths import CurveOfADay, Paths, row
from alm_jax.valuation.schedule import Schedule


class Policies(NamedTuple):
    """Each by [contract, scenario]."""

    holding: Holding
    lives: Array


class Progress(NamedTuple):
    """A tile at the start of a policy year. All but the last are by strip."""

    policies: Policies
    alive: Array | None
    by_contract: Sums
    by_date: Sums


class Fold:
    """One tile on one set of paths, for as long as they last.

    Args:
        tile: The contracts.
        paths: The market.
        totals: How the flows are added up.
        is_differentiated: Whether to carry the term that mends the Greeks.
    """

    def __init__(self, tile: Strips, paths: Paths, totals: Totals, is_differentiated: bool = False) -> None:
        self.tile, self.paths, self.totals, self._is_differentiated = tile, paths, totals, is_differentiated
        self.singly, whole = tile.one_by_one(), tile.together
        self._closes_monthly = bool(whole.book.acting_at("each_month")) or tile.renews_between_anniversaries
        months = jnp.minimum(whole.timetable.horizon, paths.months).max(axis=(1, 2))
        self.years = (months + tile.months_gone + 11).max() // 12
        self.last_dates = jnp.asarray(whole.timetable.horizon).reshape(-1, 1)

    def run(self, by_date: Sums) -> tuple[Sums, Sums]:
        """Its totals by [strip, contract, scenario], and `by_date` with its own added."""
        return self.settle(jax.lax.fori_loop(0, self.years, self.advance, self.start(by_date)))

    def start(self, by_date: Sums) -> Progress:
        policies = self.tile.each(self.today, self.levels_today())
        nothing = dict.fromkeys(self.totals.names_by_contract, jnp.zeros_like(policies.lives))
        return Progress(policies, self.tile.each(lambda strip: strip.timetable.alive_today), nothing, by_date)

    def advance(self, year: Array, progress: Progress) -> Progress:
        """Through a policy year, of which 0 is the present one."""
        dates, curve_dates = self.dates_of(year)
        market = read(self.paths, self.tile, dates, curve_dates)
        policies, alive, by_contract, rows = self.through_a_year(year, market, *progress[:3])
        return Progress(policies, alive, by_contract, self._dated(progress.by_date, self.tile, dates, rows))

    def through_a_year(self, year: Array, market: Market, *progress: Any) -> tuple[Policies, Array | None, Sums, Sums]:
        growth = growth_between(self.tile, self.dates_of(year)[0], market.funds)
        return self.tile.each(partial(self._year, year), growth, market, *progress, first_axis=1)

    def settle(self, progress: Progress) -> tuple[Sums, Sums]:
        market = read(self.paths, self.singly, self.last_dates, self.last_dates)
        paid, rows = self.settlements(market, progress.policies)
        return added(progress.by_contract, paid), self._dated(progress.by_date, self.singly, self.last_dates, rows)

    def settlements(self, market: Market, policies: Policies) -> tuple[Sums, Sums]:
        one_by_one = jax.tree.map(lambda values: values.reshape(-1, 1, values.shape[-1]), policies)
        paid, rows = self.singly.each(self._settlement, market, one_by_one)
        return jax.tree.map(lambda values: values.reshape(policies.lives.shape), paid), rows

    def dates_of(self, year: Array) -> tuple[Array, Array | None]:
        """By strip, the year's thirteen dates, and those on which a clause may need the yield curve."""
        dates = 12 * year - self.tile.months_gone[:, None] + jnp.arange(13, dtype=jnp.int32)
        return dates, dates[:, 1:] if self._closes_monthly else dates[:, -1:] if any(self.tile.renewing) else None

    def market_today(self) -> tuple[Array, Market]:
        dates = jnp.zeros((len(self.tile.hand), 1), jnp.int32)
        return dates, read(self.paths, self.tile, dates)

    def levels_today(self, market: Market | None = None) -> Array:
        """The factor on each contract's funds from any instant shock, by [strip, contract, scenario]."""
        dates, today = self.market_today()
        return baskets(self.tile, dates, (market or today).funds)[0][0]

    def _dated(self, by_date: Sums, tile: Strips, dates: Array, rows: Sums) -> Sums:
        """Rows that are fewer than the dates belong to the first of them."""
        return by_date | {
            name: add_by_date(by_date[name], tile, dates[:, : own.shape[1]], own) for name, own in rows.items()
        }

    # What follows is written for one strip.

    @staticmethod
    def today(strip: Strip, levels: Array) -> Policies:
        zero = jnp.zeros_like(levels)
        holding = jax.tree.map(lambda amount: amount + zero, strip.book.today)
        return Policies(strip.book.earn(holding, levels, holding.account * levels), zero + strip.book.count)

    def _year(
        self,
        year: Array,
        strip: Strip,
        growth: Growth,
        market: Market,
        policies: Policies,
        alive: Array | None,
        by_contract: Sums,
    ) -> tuple[Policies, Array | None, Sums, Sums]:
        """Twelve months and an anniversary. Its sums by date cover the first twelve dates, or all thirteen."""
        dates = 12 * year - strip.months_gone + jnp.arange(13, dtype=jnp.int32)
        schedule, alive = self._rows(strip, year, dates[:12], alive)
        renews = schedule.matures * (dates[1:, None, None] < strip.timetable.horizon)

        # A gradient keeps each month's policies, and works the rest out again. A CPU keeps the dear roots too.
        kept = jax.checkpoint_policies.save_only_these_names(ROOTS) if on_a_cpu() else None

        @partial(jax.checkpoint, prevent_cse=False, policy=kept)
        def month(carry: tuple[Policies, Sums], inputs: Any) -> tuple[tuple[Policies, Sums], Sums]:
            (policies, by_contract), (now, growth, discount, close) = carry, inputs
            seen = self.totals.observe(strip, now, policies.holding, policies.lives, growth.so_far)
            later, paid = _up_to_the_close(strip, now, growth.in_the_month, policies)
            values, rows = self.totals.add(paid, discount)
            if close is not None:
                later, claims = self._month_end(strip, now, policies.lives, later, *close[:2])
                more_values, more_rows = self.totals.add({"living": claims}, close[2])
                values, rows = added(dict.fromkeys(more_values, 0) | values, more_values), rows | more_rows
            return (later, added(by_contract, values)), rows | seen

        closes = (
            (renews * (1 - schedule.anniversary), market.curve, market.discount[1:]) if self._closes_monthly else None
        )
        by_month = schedule, growth, market.discount[:12], closes
        (policies, by_contract), rows = jax.lax.scan(month, (policies, by_contract), by_month)

        now, (holding, lives) = jax.tree.map(lambda rows: rows[-1], schedule), policies
        after, claims = strip.book.anniversary(now, holding)
        after, at_renewal = self._renewal(
            strip, now, renews[-1], after, jax.tree.map(lambda own: own[-1], market.curve)
        )
        values, last_rows = self.totals.add({"living": lives * (claims + at_renewal)}, market.discount[12])
        if self._is_differentiated:
            next_year = self._rows(strip, year + 1, dates[:12] + 12, alive)[0]
            if (at_stake := lapses_at_stake(strip.book, now, next_year, holding)) is not None:
                lives = lives * (1 + at_stake)
        for name, last in last_rows.items():
            earlier = rows.get(name, jnp.zeros((12, *last.shape), last.dtype))
            rows[name] = jnp.concatenate([0 * last[None], earlier[:-1], (earlier[-1] + last)[None]])
        return Policies(after, lives), alive, added(by_contract, values), rows

    def _rows(self, strip: Strip, year: Array, months: Array, alive: Array | None) -> tuple[Schedule, Array | None]:
        def of_its_year(table: Array) -> Array:
            return jax.lax.dynamic_slice_in_dim(table, year, 1, axis=1, allow_negative_indices=False)

        within_the_paths = jnp.where(months < self.paths.months, months, -2)
        return strip.timetable.rows(within_the_paths[:, None, None], of_its_year, alive)

    def _month_end(
        self, strip: Strip, now: Schedule, lives: Array, policies: Policies, renews: Array, curve: CurveOfADay | None
    ) -> tuple[Policies, Array]:
        """The clauses that act every month, and any renewal between anniversaries."""
        holding, survivors = policies
        holding, claims = strip.book.month_end(now, holding, lives, survivors, self._zero_prices(curve))
        if self.tile.renews_between_anniversaries:
            holding, at_renewal = self._renewal(strip, now, renews, holding, curve)
            claims = claims + survivors * at_renewal
        return Policies(holding, survivors), claims

    def _renewal(
        self, strip: Strip, now: Schedule, renews: Array, holding: Holding, curve: CurveOfADay | None
    ) -> tuple[Holding, Array]:
        clauses = tuple(own for own, is_held in zip(strip.book.clauses, self.tile.renewing, strict=True) if is_held)
        return strip.book.replace(clauses=clauses).maturity(
            now.replace(matures=renews), holding, self._zero_prices(curve)
        )

    def _settlement(self, strip: Strip, market: Market, policies: Policies) -> tuple[Sums, Sums]:
        """One contract's last maturity, if the paths reach it."""
        is_reached = jnp.asarray(strip.timetable.horizon <= self.paths.months, policies.lives.dtype)
        now = Schedule(is_reached, 0 * is_reached, None, None, anniversary=0 * is_reached, matures=is_reached)
        claims = strip.book.maturity(now, policies.holding, self._zero_prices(row(market.curve, 0)))[1]
        values, rows = self.totals.add({"living": policies.lives * claims}, market.discount[0])
        return values, jax.tree.map(lambda own: own[None], rows)

    def _zero_prices(self, curve: CurveOfADay | None) -> Array:
        return jnp.ones((0, 1), self.paths.funds.dtype) if curve is None else self.paths.curves.zero_prices(curve)


def _up_to_the_close(strip: Strip, now: Schedule, growth: Array, policies: Policies) -> tuple[Policies, Sums]:
    """A month's premium, fees, return, deaths and lapses, and the money that is paid at its start."""
    book, (holding, lives) = strip.book, policies
    opening = book.open(now, holding)
    opened, growth = opening.holding.account, jnp.where(now.in_force > 0, growth, 1)
    earned = book.through_the_month(opening.holding, growth, opened * growth)
    if book.acting_at("on_return"):
        earned = jax.tree.map(partial(jnp.where, now.in_force > 0), earned, holding)
    within = book.within(now, opening, earned.replace(account=book.mid_month(opened, earned.account)))
    survivors = book.survivors(now, lives, within.lapse_rate, opened > 0 if opening.lasts is None else opening.lasts)
    paid = {"death": lives * within.death, "charges": lives * within.charges}
    if now.surrender_charge is not None:
        paid["surrender"] = lives * within.surrender
    return Policies(earned, survivors), paid
