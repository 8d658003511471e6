"""`project` and its gradient, several times faster, for whole books.

Between two closes at which something happens, holdings stand still. Such a stretch is a tight loop over months, and
needs no record of them for its gradient, since all that follows a month is in proportion to those who stay:

    d value = lives × d flows + (value still to come) × d log(share staying)

The value still to come is the total less what has accrued. So only the closes are recorded, and walked backwards.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.numerics import safe_divide
from alm_jax.valuation.projection import Block, Holding, Paths, PresentValues, Progress, Projection, row


class Stretches(NamedTuple):
    """Stretch k runs from the start of month `edges[k]` to that of `edges[k + 1]`. Edges past `count` are padding."""

    edges: Any
    count: Any


def values_of(block: Block, paths: Paths, stretches: Stretches) -> PresentValues:
    model = Projection(block, paths)
    return jax.lax.fori_loop(0, stretches.count, _advance(model, stretches), model.start()).values


def values_and_gradient(
    block: Block, paths: Paths, stretches: Stretches, in_paths: Paths
) -> tuple[PresentValues, Array, Paths]:
    """The values, each one's Delta, and `in_paths` plus the gradient of the summed net liability in the paths."""
    model = Projection(block, paths)
    through = _advance(model, stretches)

    def noted(state: Progress) -> tuple[Holding, Array, Array]:
        return state.holding, state.lives, state.values.net_liability

    def forward(k: Array, carry: tuple[Progress, Any]) -> tuple[Progress, Any]:
        state, record = carry
        return through(k, state), jax.tree.map(lambda rows, x: rows.at[k].set(x), record, noted(state))

    first = model.start()
    record = jax.tree.map(lambda x: jnp.zeros((len(stretches.edges) - 1, *x.shape), x.dtype), noted(first))
    last, record = jax.lax.fori_loop(0, stretches.count, forward, (first, record))
    total = last.values.net_liability

    def backward(done: Array, carry: tuple[Holding, Array, Paths]) -> tuple[Holding, Array, Paths]:
        later, in_base_due, in_paths = carry
        k = stretches.count - 1 - done
        (holding, lives, accrued), start, end = row(record, k), row(stretches.edges, k), row(stretches.edges, k + 1)
        # Each scenario has its own Delta, so its own units.
        holding = holding._replace(units=jnp.broadcast_to(holding.units, total.shape))
        walk = _Walk(lives, total - accrued, jax.tree.map(jnp.zeros_like, holding), in_paths)
        walk = jax.lax.fori_loop(start, end, lambda month, walk: _month_gradient(model, holding, month, walk), walk)

        def close(holding: Holding, basket: Array, base_due: Array) -> tuple[Holding, Array, Array | None]:
            return *model.at_close(end - 1, holding, basket, base_due), model.lapses_at_stake(end - 1, holding, basket)

        (_, paid, at_stake), pull_back = jax.vjp(close, holding, model.basket(end), base_due)
        exposed = walk.lives * row(paths.discount, end)
        in_stake = None if at_stake is None else walk.to_come - exposed * paid
        in_holding, in_basket, in_due = pull_back((later, exposed, in_stake))
        in_paths = _credit(model, walk.in_paths, end, walk.lives * paid, in_basket)
        return jax.tree.map(jnp.add, in_holding, walk.in_holding), in_base_due + in_due, in_paths

    base_due, pull_back_due = jax.vjp(lambda x: model.due_on_base(x).astype(total.dtype), paths.discount)
    nothing = jax.tree.map(jnp.zeros_like, (Holding(total, first.holding.base), base_due))
    in_holding, in_base_due, in_paths = jax.lax.fori_loop(0, stretches.count, backward, (*nothing, in_paths))
    in_paths = in_paths.replace(discount=in_paths.discount + pull_back_due(in_base_due)[0])
    return last.values, in_holding.units * block.account, in_paths


def _advance(model: Projection, stretches: Stretches) -> Callable[[Array, Progress], Progress]:
    """A function that takes a state through stretch k and its close.

    Months take the cheaper rule for mild lapses until even the best scenario of every fund might give a rate over 50%.
    """
    block, mild = model.block, Projection(model.block, model.paths, mild=True)
    best = jnp.sum(model.weights * model.paths.funds.max(axis=-1)[:, None], axis=-1)

    def end_of_mild(holding: Holding, start: Array, end: Array) -> Array:
        cover = jnp.max(safe_divide(holding.units, holding.base), axis=-1)
        factor = jnp.clip(jnp.maximum(cover * jnp.maximum(best[:-1], best[1:]), 1), *block.dynamic_lapse or ())
        months = jnp.arange(len(factor), dtype=start.dtype)
        passed = jnp.all(block.schedule.lapse[..., 0] * factor <= 0.5, axis=1) | (months < start)
        return jnp.where(passed, end, months).min(initial=end)

    def through(k: Array, state: Progress) -> Progress:
        start, end = row(stretches.edges, k), row(stretches.edges, k + 1)
        if block.dynamic_lapse and state.lives.dtype == jnp.float32:
            first, start = start, end_of_mild(state.holding, start, end)
            state = jax.lax.fori_loop(first, start, mild.live, state)
        return model.close(end - 1, jax.lax.fori_loop(start, end, model.live, state))

    return through


class _Walk(NamedTuple):
    lives: Array
    to_come: Array
    in_holding: Holding
    in_paths: Paths


def _month_gradient(model: Projection, holding: Holding, month: Array, walk: _Walk) -> _Walk:
    def outcome(*inputs: Any) -> tuple[Array, Any]:
        flows, lapse = model.during(month, *inputs)
        return flows.death - flows.charges, lapse

    (flow, lapse), pull_back = jax.vjp(outcome, holding, model.basket(month), model.basket(month + 1))
    discount = row(model.paths.discount, month)
    paid = walk.lives * flow
    to_come = walk.to_come - paid * discount
    in_lapse = jax.tree.map(jnp.zeros_like, lapse)
    if model.block.dynamic_lapse:
        in_lapse = jnp.where(lapse < 1, to_come * (row(model.block.schedule.in_force, month) / 12) / (lapse - 1), 0)
    in_holding, in_opening, in_closing = pull_back((walk.lives * discount, in_lapse))
    in_paths = _credit(model, walk.in_paths, month, paid, in_opening, in_closing)
    lives = model.survivors(month, walk.lives, lapse, holding.units)
    return _Walk(lives, to_come, jax.tree.map(jnp.add, walk.in_holding, in_holding), in_paths)


def _credit(model: Projection, in_paths: Paths, month: Array, paid: Array, *in_baskets: Array) -> Paths:
    """Add the gradient through payments discounted from `month`, and through the baskets of it and of the next."""
    product = partial(jnp.matmul, precision="highest")
    in_funds = jnp.stack([product(row(model.weights, month + i).T, x) for i, x in enumerate(in_baskets)])

    # One update of each array, since for a second XLA would copy it whole.
    def add(rows: Array, more: Array) -> Array:
        before = jax.lax.dynamic_slice_in_dim(rows, month, len(more), allow_negative_indices=False)
        return jax.lax.dynamic_update_slice_in_dim(rows, before + more, month, 0, allow_negative_indices=False)

    return jax.tree.map(add, in_paths, Paths(in_funds, product(jnp.ones((1, len(paid)), paid.dtype), paid)))
