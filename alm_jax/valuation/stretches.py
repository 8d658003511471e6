"""The fast path: the monthly kernel's own rules, in tight loops, for whole books.

Every deduction is spread over a contract's funds in proportion, so its account is a number of units times the value
of a fixed basket. The state is then a few numbers for each contract and scenario, however many funds there are. Clauses
act only on an anniversary or at a maturity. The months between two such closes are a stretch, and no clause is asked
about any close within one. Within it, only a premium or a charge on the base changes the units.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Int

from alm_jax.actuarial.lapses import MILD_LAPSE_RATE
from alm_jax.numerics import safe_divide
from alm_jax.valuation.contracts import Contracts
from alm_jax.valuation.month import MonthlyBook, WithinMonth
from alm_jax.valuation.paths import CurveOfADay, Paths, row
from alm_jax.valuation.position import Position
from alm_jax.valuation.schedule import calendar_of
from alm_jax.valuation.state import PresentValues
from alm_jax.valuation.steady import SteadyStretch

Totals = TypeVar("Totals")
Carry = TypeVar("Carry")


class Stretches(NamedTuple):
    """Stretch k runs from the start of month `edges[k]` to that of `edges[k + 1]`. Edges past `number` are padding."""

    edges: Int[Array | np.ndarray, "... edges"]
    number: Int[Array | np.ndarray, "..."]
    pays_on_death: Bool[Array | np.ndarray, "..."] | None = None
    """Whether any of the contracts does. It is given only if each stretch may be taken as a `SteadyStretch`."""

    def months_with_deaths(self, start: Array, end: Array) -> tuple[Array, Array]:
        """The bounds of a loop over a steady stretch's death claims."""
        assert self.pays_on_death is not None
        return start, jnp.where(self.pays_on_death, end, start)


def edges_of(contracts: Contracts, rows: np.ndarray, size: int, months: int, steady: bool) -> list[np.ndarray]:
    """For each `size` rows in turn: 0, each count of months after which something happens to one, and their end."""
    calendar, firsts = calendar_of(contracts, rows, months), np.arange(0, len(rows), size)
    anniversaries_matter = (
        steady or contracts.moves_monthly or any(clause.acts_yearly() for clause in contracts.clauses)
    )
    closes = calendar.matures | (calendar.anniversary & anniversaries_matter)
    due = np.pad(np.logical_or.reduceat(closes, firsts, axis=1), [(1, 0), (0, 0)], constant_values=True)
    ends = np.minimum(np.maximum.reduceat(contracts.horizon[rows], firsts), months)
    due[ends, np.arange(len(firsts))] = True
    return [np.flatnonzero(months) for months in due.T]


def over_contracts(amounts: Array) -> Array:
    """The sum by scenario. On a CPU a matrix product sums faster than `sum` does."""
    return jnp.matmul(jnp.ones((1, len(amounts)), amounts.dtype), amounts, precision="highest")[0]


class Progress(NamedTuple, Generic[Totals]):
    position: Position
    lives: Array
    totals: Totals


class FastBook(Generic[Totals]):
    """One part of a book on one set of paths. Months count from 0. A subclass says how its flows are added up."""

    def __init__(self, book: MonthlyBook, paths: Paths) -> None:
        self.book, self.paths = book, paths
        self.acts_yearly = any(clause.acts_yearly() for clause in book.clauses)
        months = jnp.arange(book.months + 1, dtype=paths.funds.dtype)[:, None, None]
        self.weights = book.fund_shares * jnp.exp(months * jnp.log1p(-book.monthly_fees()))
        """By [month, contract, fund], what a unit holds of each fund after all fees so far."""
        self._best_basket = jnp.sum(self.weights * paths.funds.max(axis=-1)[:, None], axis=-1)

    def basket(self, month: Array | int) -> Array:
        """The value of a unit at the month's start."""
        weights, funds = row((self.weights, self.paths.funds), month)
        return weights * funds if len(funds) == 1 else jnp.matmul(weights, funds, precision="highest")

    def start(self) -> Progress[Totals]:
        """What cannot come to differ between scenarios is kept once for them all."""
        book, dtype = self.book, self.paths.funds.dtype
        position = Position(*(jnp.asarray(x, dtype) for x in (book.account, book.base, book.withdrawal_balance)))
        state = Progress(position, jnp.asarray(book.count, dtype), self.no_totals())

        def a_month_later(state: Progress) -> Progress:
            month = jnp.array(0)
            return self.maturity(month, self.anniversary(month, self.live(month, state)))

        # One amount that differs between scenarios may make another differ a month later.
        while True:
            shapes = jax.eval_shape(a_month_later, state)
            if all(jax.tree.leaves(jax.tree.map(lambda now, later: now.shape == later.shape, state, shapes))):
                return state
            state = jax.tree.map(lambda now, later: jnp.broadcast_to(now, later.shape), state, shapes)

    def within(
        self, month: Array, position: Position, opening: Array, closing: Array, mild: bool = False
    ) -> tuple[Position, WithinMonth]:
        """`MonthlyBook.open` and `within`, from the basket at both ends of the month."""
        now = row(self.book.schedule, month)
        opened = self.book.open(now, position.at(opening))
        if self.book.moves_monthly:
            position = Position.of(opened.holding, opening)
        middle = position.at(self.book.mid_month(opening, closing))
        return position, self.book.within(now, opened, middle, mild)

    def survivors(
        self,
        month: Array,
        lives: Array,
        lapse_rate: Array | None,
        lasts: Array | None,
        units: Array,
        mild: bool = False,
    ) -> Array:
        has_account = units > 0 if lasts is None else lasts
        return self.book.survivors(row(self.book.schedule, month), lives, lapse_rate, has_account, mild)

    def at_anniversary(self, month: Array, position: Position, basket: Array) -> tuple[Position, Array]:
        """`MonthlyBook.anniversary`, from the closing basket."""
        return position.after(partial(self.book.anniversary, row(self.book.schedule, month)), basket)

    def at_maturity(
        self, month: Array, position: Position, basket: Array, curve: CurveOfADay
    ) -> tuple[Position, Array]:
        """`MonthlyBook.maturity`, from the closing basket and the `closing_curve`."""
        now, zero_prices = row(self.book.schedule, month), self.paths.curves.zero_prices(curve)
        return position.after(lambda holding: self.book.maturity(now, holding, zero_prices), basket)

    def with_book(self, **changes: Any) -> Self:
        other = copy.copy(self)
        other.book = self.book.replace(**changes)
        return other

    def if_any_matures(self, stretches: Stretches, month: Array, step: Callable[..., Carry], carry: Carry) -> Carry:
        """`step(model, month, carry)`. At most closes nothing matures, and an annuity costs as much as seven months.

        Where terms renew, one ends at most closes. A large book then has a second model, which prices no annuity.
        """

        def only_if(is_due: Array, model: "FastBook[Totals]", carry: Carry) -> Carry:
            # A loop of one turn or none, which unlike `cond` changes large arrays in place.
            return jax.lax.fori_loop(month, month + is_due, partial(step, model), carry)

        clauses, matures = self.book.clauses, row(self.book.schedule.matures, month)
        annuities = [clause.held for clause in clauses if clause.buys_an_annuity]
        if stretches.pays_on_death is None or not annuities or not any(clause.renews for clause in clauses):
            return only_if(jnp.any(matures > 0), self, carry)
        buys_one = jnp.any(matures * sum(annuities) > 0)
        simpler = self.with_book(clauses=tuple(own for own in clauses if not own.buys_an_annuity), annuity_years=0)
        return only_if(jnp.any(matures > 0) & ~buys_one, simpler, only_if(buys_one, self, carry))

    def closing_curve(self, month: Array) -> CurveOfADay:
        """At the month's close. No annuity has a payment past the curve's end."""
        return self.paths.curves.on(month + 1, self.book.annuity_years)

    def live(self, month: Array, state: Progress[Totals], mild: bool = False) -> Progress[Totals]:
        """Through a month, up to its close."""
        position, flows = self.within(month, state.position, self.basket(month), self.basket(month + 1), mild)
        lives = self.survivors(month, state.lives, flows.lapse_rate, flows.lasts, position.units, mild)
        return Progress(position, lives, self.add_month(state.totals, month, state.lives, flows))

    def anniversary(self, month: Array, state: Progress[Totals]) -> Progress[Totals]:
        if not self.acts_yearly:
            return state
        return self._paying(month, state, *self.at_anniversary(month, state.position, self.basket(month + 1)))

    def maturity(self, month: Array, state: Progress[Totals]) -> Progress[Totals]:
        basket, curve = self.basket(month + 1), self.closing_curve(month)
        return self._paying(month, state, *self.at_maturity(month, state.position, basket, curve))

    def _paying(self, month: Array, state: Progress[Totals], position: Position, claims: Array) -> Progress[Totals]:
        return Progress(position, state.lives, self.add_claims(state.totals, month + 1, state.lives * claims))

    def run(self, stretches: Stretches) -> Totals:
        return jax.lax.fori_loop(0, stretches.number, partial(self.through, stretches), self.start()).totals

    def through(self, stretches: Stretches, k: Array, state: Progress[Totals]) -> Progress[Totals]:
        """Through stretch k and its close."""
        start, end = jnp.asarray(row(stretches.edges, k)), jnp.asarray(row(stretches.edges, k + 1))
        if stretches.pays_on_death is None:
            state = self.each_month(state.position, start, end, self.live, state)
        else:
            state = self._steadily(stretches, start, end, state)
        return self.if_any_matures(stretches, end - 1, type(self).maturity, self.anniversary(end - 1, state))

    def _steadily(self, stretches: Stretches, start: Array, end: Array, state: Progress[Totals]) -> Progress[Totals]:
        stretch = SteadyStretch(self.book, self.weights, state.position, state.lives, start, end)

        def add_deaths(month: Array, totals: Totals) -> Totals:
            claims = stretch.death_claims(month, state.position, stretch.middle_basket(self.paths, month))
            return self.add_deaths(totals, month, stretch.lives_at(month), claims)

        totals = jax.lax.fori_loop(*stretches.months_with_deaths(start, end), add_deaths, state.totals)
        return Progress(state.position, stretch.lives_at(end), self.add_charges(totals, stretch))

    def each_month(
        self, position: Position, start: Array, end: Array, step: Callable[..., Carry], carry: Carry
    ) -> Carry:
        """`step(month, carry, mild)` over a stretch that starts in this position.

        Months take the cheaper rule for mild lapses, until the best scenario of every fund might give a higher rate.
        """
        if self.book.dynamic_lapse is not None and self.paths.funds.dtype == jnp.float32:
            first, start = start, self._end_of_mild(position, start, end)
            carry = jax.lax.fori_loop(first, start, partial(step, mild=True), carry)
        return jax.lax.fori_loop(start, end, partial(step, mild=False), carry)

    def _end_of_mild(self, position: Position, start: Array, end: Array) -> Array:
        dynamic, lapse_rates = self.book.dynamic_lapse, self.book.schedule.lapse
        if dynamic is None or lapse_rates is None:
            return start
        cover = jnp.max(safe_divide(position.units, position.base), axis=-1)
        if self.book.premiums is not None:  # One that is due within the stretch may raise the cover.
            cover = jnp.where(self.book.premiums.to_account[:, 0] > 0, jnp.inf, cover)
        factor = dynamic.highest(cover * jnp.maximum(self._best_basket[:-1], self._best_basket[1:]))
        months = jnp.arange(len(factor), dtype=start.dtype)
        passed = jnp.all(lapse_rates[..., 0] * factor <= MILD_LAPSE_RATE, axis=1) | (months < start)
        return jnp.where(passed, end, months).min(initial=end)

    def no_totals(self) -> Totals:
        raise NotImplementedError

    def add_month(self, totals: Totals, month: Array, lives: Array, flows: WithinMonth) -> Totals:
        """With the flows of a month, for so many lives at its start."""
        raise NotImplementedError

    def add_claims(self, totals: Totals, date: Array, claims: Array) -> Totals:
        """With the claims that are paid so many months from today."""
        raise NotImplementedError

    def add_deaths(self, totals: Totals, month: Array, lives: Array, claims: Array) -> Totals:
        """In a steady stretch, the part of `add_month` that is death claims."""
        raise NotImplementedError

    def add_charges(self, totals: Totals, stretch: SteadyStretch) -> Totals:
        """The rest of `add_month`, for all of a steady stretch's months."""
        raise NotImplementedError


class Discounted(FastBook[PresentValues]):
    """It adds the flows up to what `project` gives."""

    def no_totals(self) -> PresentValues:
        zero = jnp.zeros((len(self.book.account), self.paths.funds.shape[-1]), self.paths.funds.dtype)
        return PresentValues(zero, zero, zero, zero)

    def add_month(self, totals: PresentValues, month: Array, lives: Array, flows: WithinMonth) -> PresentValues:
        exposed = lives * row(self.paths.discount, month)
        death, charges = totals.death + exposed * flows.death, totals.charges + exposed * flows.charges
        has_a_charge = self.book.schedule.surrender_charge is not None
        surrender = totals.surrender + exposed * flows.surrender if has_a_charge else totals.surrender
        return PresentValues(death, totals.living, charges, surrender)

    def add_claims(self, totals: PresentValues, date: Array, claims: Array) -> PresentValues:
        return totals._replace(living=totals.living + row(self.paths.discount, date) * claims)

    def add_deaths(self, totals: PresentValues, month: Array, lives: Array, claims: Array) -> PresentValues:
        return totals._replace(death=totals.death + lives * row(self.paths.discount, month) * claims)

    def add_charges(self, totals: PresentValues, stretch: SteadyStretch) -> PresentValues:
        units = stretch.lives * stretch.position.units
        return totals._replace(charges=totals.charges + units * stretch.value_of_a_units_charges(self.paths))
