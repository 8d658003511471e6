"""The gradient of the fast path, from which all the Greeks come.

A stretch needs no record of its months, since all that follows a month is in proportion to those who stay:

    d value = lives × d flows + (value still to come) × d log(share staying)

The value still to come is the total less what has accrued. So only the closes are recorded, and walked backwards.
Where premiums or charges on the base change the units monthly, a stretch's months are played again, and walked
backwards too. A name that ends in `_gradient` is that of the net liability in that quantity.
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
    position_gradient: Position
    paths_gradient: Paths


class _Later(NamedTuple):
    """All that follows a moment: its value today, and its gradient."""

    to_come: Array
    position_gradient: Position
    curve_gradient: LaterCurves
    paths_gradient: Paths


def values_and_gradient(
    book: MonthlyBook, paths: Paths, stretches: Stretches, paths_gradient: Paths
) -> tuple[PresentValues, Array, Paths]:
    """The values, each one's Delta, and `paths_gradient` plus the gradient of the summed net liability in the paths."""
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
        walk = _Walk(noted.lives, to_come, jax.tree.map(jnp.zeros_like, position), later.paths_gradient)
        if stretches.pays_on_death is None:
            month_gradient = partial(_month_gradient, model, position, noted.position.units)
            walk = model.each_month(position, start, end, month_gradient, walk)
        else:
            stretch = SteadyStretch(book, model.weights, noted.position, noted.lives, start, end)
            walk = _steady_gradient(stretch, paths, position, stretches.months_with_deaths(start, end), walk)
            walk = walk._replace(lives=stretch.lives_at(end))
        closed = _back_through_close(
            model, stretches, position, walk.lives, end, later._replace(paths_gradient=walk.paths_gradient)
        )
        return closed._replace(
            to_come=to_come, position_gradient=_plus(closed.position_gradient, walk.position_gradient)
        )

    nothing = jax.tree.map(jnp.zeros_like, _Later(total, first.position._replace(units=total), paths.curves, paths))
    after_the_end = nothing._replace(paths_gradient=paths_gradient)
    _, position_gradient, curve_gradient, paths_gradient = jax.lax.fori_loop(
        0, stretches.number, backward, after_the_end
    )
    if book.annuity_years and paths.later_curves is None:
        paths_gradient = paths_gradient.replace(discount=paths_gradient.discount + curve_gradient.today)
    elif book.annuity_years:
        paths_gradient = paths_gradient.replace(
            later_curves=jax.tree.map(jnp.add, paths_gradient.later_curves, curve_gradient)
        )
    return last.totals, position_gradient.units * book.account, paths_gradient


def _back_through_close(
    model: Discounted, stretches: Stretches, position: Position, lives: Array, date: Array, later: _Later
) -> _Later:
    """Through any maturity, and then through the anniversary before it."""

    def paying(
        date: Array, later: _Later, claims: Array, position_gradient: Position, basket_gradient: Array
    ) -> _Later:
        paths_gradient = _credit_baskets(
            model, _credit_payments(later.paths_gradient, date, lives * claims), date, basket_gradient
        )
        return _Later(later.to_come + exposed(date) * claims, position_gradient, later.curve_gradient, paths_gradient)

    def exposed(date: Array) -> Array:
        return lives * row(model.paths.discount, date)

    def back_through_maturity(model: Discounted, month: Array, later: _Later) -> _Later:
        basket, curve = model.basket(month + 1), model.closing_curve(month)
        maturing = model.at_anniversary(month, position, basket)[0]
        (_, claims), pull_back = jax.vjp(partial(model.at_maturity, month), maturing, basket, curve)
        position_gradient, basket_gradient, day_gradient = pull_back((later.position_gradient, exposed(month + 1)))
        curve_gradient = (
            later.curve_gradient.plus(month + 1, day_gradient) if model.book.annuity_years else later.curve_gradient
        )
        return paying(
            month + 1, later._replace(curve_gradient=curve_gradient), claims, position_gradient, basket_gradient
        )

    def anniversary(position: Position, basket: Array) -> tuple[Position, Array, Array | None]:
        at_stake = model.book.lapses_at_stake(date - 1, position.at(basket))
        return *model.at_anniversary(date - 1, position, basket), at_stake

    after_the_close, later = later.to_come, model.if_any_matures(stretches, date - 1, back_through_maturity, later)
    if not model.acts_yearly:
        return later
    (_, claims, at_stake), pull_back = jax.vjp(anniversary, position, model.basket(date))
    stake_gradient = None if at_stake is None else after_the_close
    return paying(date, later, claims, *pull_back((later.position_gradient, exposed(date), stake_gradient)))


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
        (later, closing, next_opening_gradient), month = carry, end - 1 - done

        def outcome(position: Position, opening: Array, closing: Array) -> tuple[Any, ...]:
            position, flows = model.within(month, position, opening, closing)
            return position, flows.death - flows.charges, flows.lapse_rate, flows.lasts

        changed, lives = row(record, month - start)
        then, opening = Position(*changed, *position[len(changed) :]), model.basket(month)
        (_, net_flow, lapse_rate, lasts), pull_back = jax.vjp(outcome, then, opening, closing)
        discount, paid = row(model.paths.discount, month), lives * net_flow
        lapses_gradient = (
            _in_lapse_rate(model, month, lapse_rate, later.to_come),
            _in_lasts(model, month, lasts, later.to_come),
        )
        position_gradient, opening_gradient, closing_gradient = pull_back(
            (later.position_gradient, lives * discount, *lapses_gradient)
        )
        paths_gradient = _credit_payments(later.paths_gradient, month, paid)
        paths_gradient = _credit_baskets(model, paths_gradient, month + 1, closing_gradient + next_opening_gradient)
        return (
            _Later(later.to_come + paid * discount, position_gradient, later.curve_gradient, paths_gradient),
            opening,
            opening_gradient,
        )

    later, closing = _back_through_close(model, stretches, at_close, lives, end, later), model.basket(end)
    later, _, opening_gradient = jax.lax.fori_loop(0, end - start, back, (later, closing, jnp.zeros_like(closing)))
    return later._replace(paths_gradient=_credit_baskets(model, later.paths_gradient, start, opening_gradient))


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
    lapse_rate_gradient = _in_lapse_rate(model, month, lapse_rate, to_come)
    position_gradient, opening_gradient, closing_gradient = pull_back((walk.lives * discount, lapse_rate_gradient))
    paths_gradient = _credit_baskets(
        model, _credit_payments(walk.paths_gradient, month, paid), month, opening_gradient, closing_gradient
    )
    lives = model.survivors(month, walk.lives, lapse_rate, None, noted_units, mild)
    return _Walk(lives, to_come, _plus(walk.position_gradient, position_gradient), paths_gradient)


def _steady_gradient(
    stretch: SteadyStretch, paths: Paths, position: Position, months_with_deaths: tuple[Array, Array], walk: _Walk
) -> _Walk:
    """Through a steady stretch's charges and death claims. Its lives do not depend on the market."""
    scenarios = paths.funds.shape[-1]
    funds, discount = stretch.window(paths.funds), stretch.window(paths.discount)
    charged = stretch.funds_charged(scenarios)
    units_gradient = -stretch.lives * stretch.value_of_a_units_charges(paths)
    paths_gradient = walk.paths_gradient.replace(
        funds=add_rows(walk.paths_gradient.funds, stretch.first, -charged * discount[:, None]),
        discount=add_rows(walk.paths_gradient.discount, stretch.first, -value_in_money(charged, funds)),
    )

    def deaths(month: Array, carry: tuple[Position, Paths]) -> tuple[Position, Paths]:
        (so_far, paths_gradient), lives = carry, stretch.lives_at(month)
        claims, pull_back = jax.vjp(partial(stretch.death_claims, month), position, stretch.middle_basket(paths, month))
        position_gradient, basket_gradient = pull_back(lives * row(paths.discount, month))
        both_ends_gradient = jnp.matmul(
            jax.lax.optimization_barrier(stretch.middle_weights(month).T), basket_gradient, precision="highest"
        )
        paths_gradient = paths_gradient.replace(
            funds=add_rows(paths_gradient.funds, month, both_ends_gradient.reshape(2, -1, scenarios))
        )
        return _plus(so_far, position_gradient), _credit_payments(paths_gradient, month, lives * claims)

    carry = walk.position_gradient._replace(units=units_gradient), paths_gradient
    position_gradient, paths_gradient = jax.lax.fori_loop(*months_with_deaths, deaths, carry)
    return walk._replace(position_gradient=position_gradient, paths_gradient=paths_gradient)


def _credit_payments(paths_gradient: Paths, date: Array, paid: Array) -> Paths:
    """Add the gradient through payments that are discounted from this date."""
    return paths_gradient.replace(discount=add_rows(paths_gradient.discount, date, over_contracts(paid)[None]))


def _credit_baskets(model: Discounted, paths_gradient: Paths, date: Array, *baskets_gradient: Array) -> Paths:
    """Add the gradient through the baskets of this date and of any next one."""
    funds_gradient = [
        jnp.matmul(row(model.weights, date + i).T, x, precision="highest") for i, x in enumerate(baskets_gradient)
    ]
    # One update of the array, since for a second XLA would copy it whole.
    return paths_gradient.replace(funds=add_rows(paths_gradient.funds, date, jnp.stack(funds_gradient)))
