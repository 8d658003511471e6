"""The one backward pass, from which all the Greeks come.

The fold records the policies at the start of each policy year. The years are then taken from the last to the first, and
JAX differentiates each. A name that ends in `_gradient` is that of the tile's net liability in that quantity.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.valuation.engine.fold import Fold, Policies, Progress
from alm_jax.valuation.engine.strips import Market, Strips, add_read, read
from alm_jax.valuation.engine.totals import NET, NetValue, Sums, Values
from alm_jax.valuation.paths import Paths, row


def values_and_gradient(tile: Strips, paths: Paths, paths_gradient: Paths) -> tuple[Sums, Paths]:
    """Its `Values` with each one's `delta`, and `paths_gradient` with its own added."""
    forward, backward = Fold(tile, paths, Values()), Fold(tile, paths, NetValue(), is_differentiated=True)

    def record_a_year(year: Array, carry: tuple[Progress, tuple]) -> tuple[Progress, tuple]:
        progress, record = carry
        note = partial(jax.lax.dynamic_update_index_in_dim, index=year, axis=0, allow_negative_indices=False)
        return forward.advance(year, progress), jax.tree.map(note, record, progress[:2])

    first, most_years = forward.start({}), (paths.months + 22) // 12
    record = jax.tree.map(lambda values: jnp.zeros((most_years, *values.shape), values.dtype), first[:2])
    last, record = jax.lax.fori_loop(0, forward.years, record_a_year, (first, record))
    values, every_cell = forward.settle(last)[0], jnp.ones_like(last.policies.lives)

    singly, dates = backward.singly, backward.last_dates
    _, pull_back = jax.vjp(
        lambda *given: backward.settlements(*given)[0][NET], read(paths, singly, dates, dates), last.policies
    )
    market_gradient, policies_gradient = pull_back(every_cell)
    paths_gradient = add_read(paths_gradient, singly, dates, dates, market_gradient)

    def back_through_a_year(done: Array, later: tuple[Policies, Paths]) -> tuple[Policies, Paths]:
        (policies_gradient, paths_gradient), year = later, forward.years - 1 - done
        (policies, alive), dates = row(record, year), backward.dates_of(year)

        def outcome(market: Market, policies: Policies) -> tuple[Policies, Array]:
            later, _, sums, _ = backward.through_a_year(year, market, policies, alive, {NET: 0 * every_cell})
            return later, sums[NET]

        pull_back = jax.vjp(outcome, read(paths, tile, *dates), policies)[1]
        market_gradient, policies_gradient = pull_back((policies_gradient, every_cell))
        return policies_gradient, add_read(paths_gradient, tile, *dates, market_gradient)

    policies_gradient, paths_gradient = jax.lax.fori_loop(
        0, forward.years, back_through_a_year, (policies_gradient, paths_gradient)
    )

    dates, market = forward.market_today()
    levels, to_the_market = jax.vjp(forward.levels_today, market)
    (levels_gradient,) = jax.vjp(partial(tile.each, Fold.today), levels)[1](policies_gradient)
    paths_gradient = add_read(paths_gradient, tile, dates, None, *to_the_market(levels_gradient))
    return values | {"delta": levels_gradient * levels}, paths_gradient
