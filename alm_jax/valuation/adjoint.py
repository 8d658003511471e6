"""The gradient of the fast path, from which all the Greeks come.

A stretch needs no record of its months, since all that follows a month is in proportion to those who stay:

    d value = lives × d flows + (value still to come) × d log(share staying)

The value still to come is the total less what has accrued. So only the closes are recorded, and walked backwards.
Where premiums or charges on the base change the units monthly, a stretch's months are played again, and walked
backwards too. A name that starts with `in_` is the gradient of the net liability in that quantity.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial.lapses import stay_a_month
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import LaterCurves, Paths, add_rows, row
from alm_jax.valuation.position import Position
from alm_jax.valuation.state import PresentValues
from alm_jax.valuation.steady import LONGEST_STRETCH, SteadyStretch, value_in_money
from alm_jax.valuation.stretches import Discounted, Progress, Stretches, over_contracts


class _Note(NamedTuple):
    """What is kept from the start of a stretch."""

    position: Position
    lives: Array
    accrued: Array


class _Walk(NamedTuple):
    lives: Array
    to_come: Array
    in_position: Position
    in_paths: Paths


class _Later(NamedTuple):
    """All that follows a moment: its value today, and its gradient."""

    to_come: Array
    in_position: Position
    in_curve: LaterCurves
    in_paths: Paths


def values_and_gradient(
    book: MonthlyBook, paths: Paths, stretches: Stretches, in_paths: Paths
) -> tuple[PresentValues, Array, Paths]:
    """The values, each one's Delta, and `in_paths` plus the gradient of the summed net liability in the paths."""
    model = Discounted(book, paths)
    edges = jnp.asarray(stretches.edges)

    def note(state: Progress) -> _Note:
        return _Note(state.position, state.lives, state.totals.net_liability)

    def forward(k: Array, carry: tuple[Progress, _Note]) -> tuple[Progress, _Note]:
        state, record = carry
        return model.through(stretches, k, state), jax.tree.map(lambda rows, x: rows.at[k].set(x), record, note(state))

    first = model.start()
    record = jax.tree.map(lambda x: jnp.zeros((len(edges) - 1, *x.shape), x.dtype), note(first))
    last, record = jax.lax.fori_loop(0, stretches.number, forward, (first, record))
    total = last.totals.net_liability

    def backward(done: Array, later: _Later) -> _Later:
        k = jnp.asarray(stretches.number - 1 - done)
        noted, start, end = row(record, k), row(edges, k), row(edges, k + 1)
        # Each scenario has its own Delta, so its own units.
        position = noted.position._replace(units=jnp.broadcast_to(noted.position.units, total.shape))
        to_come = total - noted.accrued
        if book.moves_monthly:
            return _back_through_months(model, stretches, position, noted.lives, start, end, later)._replace(
                to_come=to_come
            )
        walk = _Walk(noted.lives, to_come, jax.tree.map(jnp.zeros_like, position), later.in_paths)
        if stretches.pays_on_death is None:
            month_gradient = partial(_month_gradient, model, position, noted.position.units)
            walk = model.each_month(position, start, end, month_gradient, walk)
        else:
            stretch = SteadyStretch(book, model.weights, noted.position, noted.lives, start, end)
            walk = _steady_gradient(stretch, paths, position, stretches.months_with_deaths(start, end), walk)
            walk = walk._replace(lives=stretch.lives_at(end))
        closed = _back_through_close(
            model, stretches, position, walk.lives, end, later._replace(in_paths=walk.in_paths)
        )
        return closed._replace(to_come=to_come, in_position=_plus(closed.in_position, walk.in_position))

    nothing = jax.tree.map(jnp.zeros_like, _Later(total, first.position._replace(units=total), paths.curves, paths))
    after_the_end = nothing._replace(in_paths=in_paths)
    _, in_position, in_curve, in_paths = jax.lax.fori_loop(0, stretches.number, backward, after_the_end)
    if book.annuity_years and paths.later_curves is None:
        in_paths = in_paths.replace(discount=in_paths.discount + in_curve.today)
    elif book.annuity_years:
        in_paths = in_paths.replace(later_curves=jax.tree.map(jnp.add, in_paths.later_curves, in_curve))
    return last.totals, in_position.units * book.account, in_paths


def _back_through_close(
    model: Discounted, stretches: Stretches, position: Position, lives: Array, date: Array, later: _Later
) -> _Later:
    """Through any maturity, and then through the anniversary before it."""

    def paying(date: Array, later: _Later, claims: Array, in_position: Position, in_basket: Array) -> _Later:
        in_paths = _credit_baskets(model, _credit_payments(later.in_paths, date, lives * claims), date, in_basket)
        return _Later(later.to_come + exposed(date) * claims, in_position, later.in_curve, in_paths)

    def exposed(date: Array) -> Array:
        return lives * row(model.paths.discount, date)

    def back_through_maturity(model: Discounted, month: Array, later: _Later) -> _Later:
        basket, curve = model.basket(month + 1), model.closing_curve(month)
        maturing = model.at_anniversary(month, position, basket)[0]
        (_, claims), pull_back = jax.vjp(partial(model.at_maturity, month), maturing, basket, curve)
        in_position, in_basket, in_the_day = pull_back((later.in_position, exposed(month + 1)))
        in_curve = later.in_curve.plus(month + 1, in_the_day) if model.book.annuity_years else later.in_curve
        return paying(month + 1, later._replace(in_curve=in_curve), claims, in_position, in_basket)

    def anniversary(position: Position, basket: Array) -> tuple[Position, Array, Array | None]:
        at_stake = model.book.lapses_at_stake(date - 1, position.at(basket))
        return *model.at_anniversary(date - 1, position, basket), at_stake

    after_the_close, later = later.to_come, model.if_any_matures(stretches, date - 1, back_through_maturity, later)
    if not model.acts_yearly:
        return later
    (_, claims, at_stake), pull_back = jax.vjp(anniversary, position, model.basket(date))
    in_stake = None if at_stake is None else after_the_close
    return paying(date, later, claims, *pull_back((later.in_position, exposed(date), in_stake)))


def _back_through_months(
    model: Discounted, stretches: Stretches, position: Position, lives: Array, start: Array, end: Array, later: _Later
) -> _Later:
    """A stretch whose position changes every month, and its close."""

    def changing(position: Position) -> tuple[Array, ...]:
        return position[:1] if model.book.premiums is None else tuple(position)

    def replay(month: Array, carry: tuple[Position, Array, Any], mild: bool) -> tuple[Position, Array, Any]:
        position, lives, record = carry
        record = jax.tree.map(lambda rows, x: rows.at[month - start].set(x), record, (changing(position), lives))
        position, flows = model.within(month, position, model.basket(month), model.basket(month + 1))
        return position, model.survivors(month, lives, flows.lapse_rate, flows.lasts, position.units, mild), record

    record = jax.tree.map(lambda x: jnp.zeros((LONGEST_STRETCH, *x.shape), x.dtype), (changing(position), lives))
    at_close, lives, record = model.each_month(position, start, end, replay, (position, lives, record))

    def back(done: Array, carry: tuple[_Later, Array, Array]) -> tuple[_Later, Array, Array]:
        (later, closing, in_next_opening), month = carry, end - 1 - done

        def outcome(position: Position, opening: Array, closing: Array) -> tuple[Any, ...]:
            position, flows = model.within(month, position, opening, closing)
            return position, flows.death - flows.charges, flows.lapse_rate, flows.lasts

        changed, lives = row(record, month - start)
        then, opening = Position(*changed, *position[len(changed) :]), model.basket(month)
        (_, net_flow, lapse_rate, lasts), pull_back = jax.vjp(outcome, then, opening, closing)
        discount, paid = row(model.paths.discount, month), lives * net_flow
        in_lapses = (
            _in_lapse_rate(model, month, lapse_rate, later.to_come),
            _in_lasts(model, month, lasts, later.to_come),
        )
        in_position, in_opening, in_closing = pull_back((later.in_position, lives * discount, *in_lapses))
        in_paths = _credit_payments(later.in_paths, month, paid)
        in_paths = _credit_baskets(model, in_paths, month + 1, in_closing + in_next_opening)
        return _Later(later.to_come + paid * discount, in_position, later.in_curve, in_paths), opening, in_opening

    later, closing = _back_through_close(model, stretches, at_close, lives, end, later), model.basket(end)
    later, _, in_opening = jax.lax.fori_loop(0, end - start, back, (later, closing, jnp.zeros_like(closing)))
    return later._replace(in_paths=_credit_baskets(model, later.in_paths, start, in_opening))


def _in_lapse_rate(model: Discounted, month: Array, lapse_rate: Array | None, to_come: Array) -> Array | None:
    """The log of the share that stays is this month's part of a year, times log(1 − rate)."""
    if lapse_rate is None or model.book.dynamic_lapse is None:
        return jax.tree.map(jnp.zeros_like, lapse_rate)
    years = row(model.book.schedule.in_force, month) / 12
    return to_come * jnp.where(lapse_rate < 1, years, 0) / jnp.where(lapse_rate < 1, lapse_rate - 1, 1)


def _in_lasts(model: Discounted, month: Array, lasts: Array | None, to_come: Array) -> Array | None:
    """In the month in which a charge empties an account, the share that stays is 1 − lasts × the share that lapses."""
    rule, now = model.book.dynamic_lapse, row(model.book.schedule, month)
    if lasts is None or now.lapse is None:
        return jax.tree.map(jnp.zeros_like, lasts)
    empty = jnp.zeros_like(now.lapse)
    lapsing = 1 - stay_a_month(now.lapse * (1 if rule is None else rule.factor(empty, empty + 1)))
    return -to_come * lapsing / jnp.maximum(1 - lasts * lapsing, 1e-6)


def _plus(first: Position, second: Position) -> Position:
    return jax.tree.map(jnp.add, first, second)


def _month_gradient(
    model: Discounted, position: Position, noted_units: Array, month: Array, walk: _Walk, mild: bool
) -> _Walk:
    def outcome(position: Position, opening: Array, closing: Array) -> tuple[Array, Array | None]:
        _, flows = model.within(month, position, opening, closing)
        return flows.death - flows.charges, flows.lapse_rate

    (net_flow, lapse_rate), pull_back = jax.vjp(outcome, position, model.basket(month), model.basket(month + 1))
    discount = row(model.paths.discount, month)
    paid = walk.lives * net_flow
    to_come = walk.to_come - paid * discount
    in_lapse_rate = _in_lapse_rate(model, month, lapse_rate, to_come)
    in_position, in_opening, in_closing = pull_back((walk.lives * discount, in_lapse_rate))
    in_paths = _credit_baskets(model, _credit_payments(walk.in_paths, month, paid), month, in_opening, in_closing)
    lives = model.survivors(month, walk.lives, lapse_rate, None, noted_units, mild)
    return _Walk(lives, to_come, _plus(walk.in_position, in_position), in_paths)


def _steady_gradient(
    stretch: SteadyStretch, paths: Paths, position: Position, months_with_deaths: tuple[Array, Array], walk: _Walk
) -> _Walk:
    """Through a steady stretch's charges and death claims. Its lives do not depend on the market."""
    scenarios = paths.funds.shape[-1]
    funds, discount = stretch.window(paths.funds), stretch.window(paths.discount)
    charged = stretch.funds_charged(scenarios)
    in_units = -stretch.lives * stretch.value_of_a_units_charges(paths)
    in_paths = walk.in_paths.replace(
        funds=add_rows(walk.in_paths.funds, stretch.first, -charged * discount[:, None]),
        discount=add_rows(walk.in_paths.discount, stretch.first, -value_in_money(charged, funds)),
    )

    def deaths(month: Array, carry: tuple[Position, Paths]) -> tuple[Position, Paths]:
        (so_far, in_paths), lives = carry, stretch.lives_at(month)
        claims, pull_back = jax.vjp(partial(stretch.death_claims, month), position, stretch.middle_basket(paths, month))
        in_position, in_basket = pull_back(lives * row(paths.discount, month))
        in_both_ends = jnp.matmul(
            jax.lax.optimization_barrier(stretch.middle_weights(month).T), in_basket, precision="highest"
        )
        in_paths = in_paths.replace(funds=add_rows(in_paths.funds, month, in_both_ends.reshape(2, -1, scenarios)))
        return _plus(so_far, in_position), _credit_payments(in_paths, month, lives * claims)

    carry = walk.in_position._replace(units=in_units), in_paths
    in_position, in_paths = jax.lax.fori_loop(*months_with_deaths, deaths, carry)
    return walk._replace(in_position=in_position, in_paths=in_paths)


def _credit_payments(in_paths: Paths, date: Array, paid: Array) -> Paths:
    """Add the gradient through payments that are discounted from this date."""
    return in_paths.replace(discount=add_rows(in_paths.discount, date, over_contracts(paid)[None]))


def _credit_baskets(model: Discounted, in_paths: Paths, date: Array, *in_baskets: Array) -> Paths:
    """Add the gradient through the baskets of this date and of any next one."""
    in_funds = [jnp.matmul(row(model.weights, date + i).T, x, precision="highest") for i, x in enumerate(in_baskets)]
    # One update of the array, since for a second XLA would copy it whole.
    return in_paths.replace(funds=add_rows(in_paths.funds, date, jnp.stack(in_funds)))
