"""The compiled program that values one block of contracts, a tile at a time."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.compiler import CPU_OPTIONS, ONE_CORE_OPTIONS, Tuned
from alm_jax.pytree import Tree
from alm_jax.risk import Sampling
from alm_jax.sharding import gather, leaving_layout_to_the_compiler, spread
from alm_jax.valuation.adjoint import values_and_gradient
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import Paths
from alm_jax.valuation.results import FIGURES, Tally
from alm_jax.valuation.stretches import Discounted, Stretches

_Totals = tuple[Array, Paths | None]


def cut(tree: Tree, first: Array, size: int, axis: int) -> Tree:
    sliced = jax.tree.map(lambda x: jax.lax.dynamic_slice_in_dim(x, first, size, axis) if x.ndim else x, tree)
    return spread(sliced, axis)


def cut_tile(block: MonthlyBook, first: Array, size: int) -> MonthlyBook:
    """So many contracts from the `first`, shared out over the devices."""
    terms = cut(block.replace(schedule=None), first, size, axis=0)
    return terms.replace(schedule=cut(block.schedule, first, size, axis=1))


def _value_block(
    block: MonthlyBook, paths: Paths, stretches: Stretches, membership: Array, greeks: bool, sampling: Sampling
) -> Tally:
    """One block's part of the tally. `membership` is 1 where a product (row) has a contract (column).

    The block is cut into as many equal tiles as there are rows of `stretches`, and they are valued in turn.
    """
    size = len(block.account) // len(stretches.number)

    def add(totals: _Totals, inputs: tuple[Array, Stretches]) -> tuple[_Totals, Array]:
        (by_product, sensitivity), (first, own) = totals, inputs

        tile = cut_tile(block, first, size)
        if sensitivity is not None:
            values, delta, sensitivity = values_and_gradient(tile, paths, own, sensitivity)
            figures = [values.net_liability, *values, delta]
        else:
            values = Discounted(tile, paths).run(own)
            figures = [values.net_liability, *values]
        members = cut(membership, first, size, axis=1)
        by_product += jnp.stack([jnp.matmul(members, figure, precision="highest") for figure in figures])
        return (by_product, sensitivity), jnp.stack(sampling.mean_and_error(jnp.stack(figures)))

    by_product = jnp.zeros((len(FIGURES) - (not greeks), len(membership), paths.funds.shape[-1]), paths.funds.dtype)
    totals = (by_product, jax.tree.map(jnp.zeros_like, paths) if greeks else None)
    totals, estimates = jax.lax.scan(add, totals, (size * jnp.arange(len(stretches.number)), stretches))
    mean, stderr = jnp.moveaxis(estimates, 0, 2).reshape(2, len(by_product), -1)
    return gather(Tally(mean, stderr, *totals))  # type: ignore[arg-type]


def _on_any_mesh(
    block: MonthlyBook, paths: Paths, stretches: Stretches, membership: Array, greeks: bool, sampling: Sampling
) -> Tally:
    value = partial(_value_block, greeks=greeks, sampling=sampling)
    return leaving_layout_to_the_compiler(value)(block, paths, stretches, membership)


value_block, value_block_on_one_core = (
    Tuned(_on_any_mesh, options, static=("greeks", "sampling")) for options in (CPU_OPTIONS, ONE_CORE_OPTIONS)
)
