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

from alm_jax.numerics import safe_divide
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import Paths, row
from alm_jax.valuation.state import PresentValues
from alm_jax.valuation.stretches import Discounted, Position, Progress, Stretches, through_a_stretch

_LONGEST_STRETCH = 12
"""In months, of a book that moves monthly."""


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
    in_curve: Array
    in_paths: Paths


def values_and_gradient(
    book: MonthlyBook, paths: Paths, stretches: Stretches, in_paths: Paths
) -> tuple[PresentValues, Array, Paths]:
    """The values, each one's Delta, and `in_paths` plus the gradient of the summed net liability in the paths."""
    model = Discounted(book, paths)
    through, edges = through_a_stretch(model, stretches), jnp.asarray(stretches.edges)

    def note(state: Progress) -> _Note:
        return _Note(state.position, state.lives, state.totals.net_liability)

    def forward(k: Array, carry: tuple[Progress, _Note]) -> tuple[Progress, _Note]:
        state, record = carry
        return through(k, state), jax.tree.map(lambda rows, x: rows.at[k].set(x), record, note(state))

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
            return _back_through_months(model, position, noted.lives, start, end, later)._replace(to_come=to_come)
        walk = _Walk(noted.lives, to_come, jax.tree.map(jnp.zeros_like, position), later.in_paths)
        walk = jax.lax.fori_loop(start, end, partial(_month_gradient, model, position, noted.position.units), walk)
        closed = _back_through_close(model, position, walk.lives, end, later._replace(in_paths=walk.in_paths))
        return closed._replace(to_come=to_come, in_position=_plus(closed.in_position, walk.in_position))

    nothing = jax.tree.map(jnp.zeros_like, _Later(total, first.position._replace(units=total), paths.discount, paths))
    after_the_end = nothing._replace(in_paths=in_paths)
    _, in_position, in_curve, in_paths = jax.lax.fori_loop(0, stretches.number, backward, after_the_end)
    if book.annuity_years:
        in_paths = in_paths.replace(discount=in_paths.discount + in_curve)
    return last.totals, in_position.units * book.account, in_paths


def _back_through_close(model: Discounted, position: Position, lives: Array, date: Array, later: _Later) -> _Later:
    def close(position: Position, basket: Array, discounts: Array) -> tuple[Position, Array, Array | None]:
        at_stake = model.book.lapses_at_stake(date - 1, position.at(basket))
        return *model.at_close(date - 1, position, basket, discounts), at_stake

    (_, claims, at_stake), pull_back = jax.vjp(close, position, model.basket(date), model.annuity_discounts(date - 1))
    exposed = lives * row(model.paths.discount, date)
    in_stake = None if at_stake is None else later.to_come
    in_position, in_basket, in_discounts = pull_back((later.in_position, exposed, in_stake))
    in_curve = later.in_curve
    if model.book.annuity_years:
        in_curve = in_curve.at[date + 12 * jnp.arange(model.book.annuity_years)].add(in_discounts, mode="drop")
    in_paths = _credit(model, later.in_paths, date, lives * claims, in_basket)
    return _Later(later.to_come + exposed * claims, in_position, in_curve, in_paths)


def _back_through_months(
    model: Discounted, position: Position, lives: Array, start: Array, end: Array, later: _Later
) -> _Later:
    """A stretch whose position changes every month, and its close."""

    def month_of(month: Array, position: Position, opening: Array, closing: Array) -> tuple[Position, Array, Array]:
        """The position at its close, the net flow for one policy, and the share that stays."""
        position, flows = model.within(month, position, opening, closing)
        staying = model.survivors(month, jnp.ones(()), flows.lapse_rate, flows.lasts, position.units)
        return position, flows.death - flows.charges, staying

    def changing(position: Position) -> tuple[Array, ...]:
        return position[:1] if model.book.premiums is None else tuple(position)

    def replay(month: Array, carry: tuple[Position, Array, Any]) -> tuple[Position, Array, Any]:
        position, lives, record = carry
        record = jax.tree.map(lambda rows, x: rows.at[month - start].set(x), record, (changing(position), lives))
        position, _, staying = month_of(month, position, model.basket(month), model.basket(month + 1))
        return position, lives * staying, record

    record = jax.tree.map(lambda x: jnp.zeros((_LONGEST_STRETCH, *x.shape), x.dtype), (changing(position), lives))
    at_close, lives, record = jax.lax.fori_loop(start, end, replay, (position, lives, record))

    def back(done: Array, later: _Later) -> _Later:
        month = end - 1 - done
        changed, lives = row(record, month - start)
        then = Position(*changed, *position[len(changed) :])
        baskets = model.basket(month), model.basket(month + 1)
        (_, net_flow, staying), pull_back = jax.vjp(partial(month_of, month), then, *baskets)
        exposed = lives * row(model.paths.discount, month)
        in_staying = safe_divide(later.to_come, staying)
        if staying.shape != in_staying.shape:  # It is the same in every scenario, and so depends on none.
            in_staying = jnp.zeros_like(staying)
        in_position, in_opening, in_closing = pull_back((later.in_position, exposed, in_staying))
        in_paths = _credit(model, later.in_paths, month, lives * net_flow, in_opening, in_closing)
        return _Later(later.to_come + exposed * net_flow, in_position, later.in_curve, in_paths)

    return jax.lax.fori_loop(0, end - start, back, _back_through_close(model, at_close, lives, end, later))


def _plus(first: Position, second: Position) -> Position:
    return jax.tree.map(jnp.add, first, second)


def _month_gradient(model: Discounted, position: Position, noted_units: Array, month: Array, walk: _Walk) -> _Walk:
    def outcome(position: Position, opening: Array, closing: Array) -> tuple[Array, Array | None]:
        _, flows = model.within(month, position, opening, closing)
        return flows.death - flows.charges, flows.lapse_rate

    (net_flow, lapse_rate), pull_back = jax.vjp(outcome, position, model.basket(month), model.basket(month + 1))
    discount = row(model.paths.discount, month)
    paid = walk.lives * net_flow
    to_come = walk.to_come - paid * discount
    in_lapse_rate = jax.tree.map(jnp.zeros_like, lapse_rate)
    if lapse_rate is not None and model.book.dynamic_lapse is not None:
        # The log of the share that stays is this month's part of a year, times log(1 − rate).
        years = row(model.book.schedule.in_force, month) / 12
        in_lapse_rate = jnp.where(lapse_rate < 1, to_come * years / (lapse_rate - 1), 0)
    in_position, in_opening, in_closing = pull_back((walk.lives * discount, in_lapse_rate))
    in_paths = _credit(model, walk.in_paths, month, paid, in_opening, in_closing)
    lives = model.survivors(month, walk.lives, lapse_rate, None, noted_units)
    return _Walk(lives, to_come, _plus(walk.in_position, in_position), in_paths)


def _credit(model: Discounted, in_paths: Paths, month: Array, paid: Array, *in_baskets: Array) -> Paths:
    """Add the gradient through payments discounted from `month`, and through the baskets of it and of the next."""
    product = partial(jnp.matmul, precision="highest")
    in_funds = jnp.stack([product(row(model.weights, month + i).T, x) for i, x in enumerate(in_baskets)])

    # One update of each array, since for a second XLA would copy it whole.
    def add(rows: Array, more: Array) -> Array:
        before = jax.lax.dynamic_slice_in_dim(rows, month, len(more), allow_negative_indices=False)
        return jax.lax.dynamic_update_slice_in_dim(rows, before + more, month, 0, allow_negative_indices=False)

    return jax.tree.map(add, in_paths, Paths(in_funds, product(jnp.ones((1, len(paid)), paid.dtype), paid)))
