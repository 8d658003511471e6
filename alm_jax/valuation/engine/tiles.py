"""The one loop over a block's tiles, and the compiled programs that are made of it."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.compiler import ONE_CORE_OPTIONS, Tuned
from alm_jax.risk import Sampling
from alm_jax.sharding import gather, leaving_layout_to_the_compiler, spread
from alm_jax.valuation.engine.fold import Fold
from alm_jax.valuation.engine.gradient import values_and_gradient
from alm_jax.valuation.engine.strips import Strips
from alm_jax.valuation.engine.totals import FLOWS, NET, AlongPaths, CashFlows, NetValue, Sums, Totals, Values
from alm_jax.valuation.paths import Paths, row
from alm_jax.valuation.results import FIGURES, Tally
from alm_jax.valuation.state import PresentValues

Carry = TypeVar("Carry")


def _over_tiles(block: Strips, filled: Array, add: Callable[[Array, Strips, Carry], Carry], nothing: Carry) -> Carry:
    """`add(number, tile, so_far)` for each of the first `filled` tiles. Its strips are shared out over any devices."""

    def step(number: Array, so_far: Carry) -> Carry:
        return add(number, block.with_stacked(spread(row(block.stacked, number))), so_far)

    return jax.lax.fori_loop(0, filled, step, nothing)


def _program(*static: str) -> Callable[[Callable[..., Any]], Tuned]:
    def compiled(function: Callable[..., Any]) -> Tuned:
        def on_any_mesh(*arrays: Any, **choices: Any) -> Any:
            return leaving_layout_to_the_compiler(lambda *own: gather(function(*own, **choices)))(*arrays)

        on_any_mesh.__name__ = function.__name__
        return Tuned(on_any_mesh, ONE_CORE_OPTIONS, static)

    return compiled


def _by_label(tile: Strips, figures: Array, so_far: Array) -> Array:
    """Sums by [figure, label, scenario], with figures by [figure, strip, contract, scenario] added."""
    count, labels = so_far.shape[:2]
    members = (jnp.arange(labels)[:, None] == tile.together.labels[:, None, :, 0]).astype(figures.dtype)
    by_strip = jnp.einsum("tlc,ftcs->flts", members, figures, precision="highest")
    return so_far.reshape(count, labels, tile.hands, -1).at[:, :, tile.hand].add(by_strip).reshape(so_far.shape)


@_program("products", "greeks", "sampling")
def value_block(
    block: Strips, filled: Array, paths: Paths, *, products: int, greeks: bool, sampling: Sampling
) -> Tally:
    """One block's part of a valuation's tally, by [figure, place in the block]. Contracts are labelled by product."""
    names, dtype = FIGURES if greeks else FIGURES[:-1], paths.funds.dtype

    def add(number: Array, tile: Strips, tally: Any) -> Tally:
        if greeks:
            values, sensitivity = values_and_gradient(tile, paths, tally.sensitivity)
        else:
            values, sensitivity = Fold(tile, paths, Values()).run({})[0], None
        values[NET] = PresentValues(*(values[name] for name in FLOWS)).net_liability
        figures = jnp.stack([values[name] for name in names])
        mean, stderr = (
            rows.at[:, number].set(own) for rows, own in zip(tally[:2], sampling.mean_and_error(figures), strict=True)
        )
        return Tally(mean, stderr, _by_label(tile, figures, tally.by_product), sensitivity)  # type: ignore[arg-type]

    by_place = jnp.zeros((len(names), *block.own[0].shape[:3]), dtype)
    by_product = jnp.zeros((len(names), products, paths.funds.shape[-1]), dtype)
    nothing = Tally(by_place, by_place, by_product, jax.tree.map(jnp.zeros_like, paths) if greeks else None)  # type: ignore[arg-type]
    tally = _over_tiles(block, filled, add, nothing)
    return tally._replace(mean=tally.mean.reshape(len(names), -1), stderr=tally.stderr.reshape(len(names), -1))


@_program("labels")
def net_by_label(block: Strips, filled: Array, paths: Paths, *, labels: int) -> Array:
    """The net liability, by [label, scenario]."""

    def add(_: Array, tile: Strips, so_far: Array) -> Array:
        return _by_label(tile, Fold(tile, paths, NetValue()).run({})[0][NET][None], so_far)

    return _over_tiles(block, filled, add, jnp.zeros((1, labels, paths.funds.shape[-1]), paths.funds.dtype))[0]


def _by_date(block: Strips, filled: Array, paths: Paths, totals: Totals) -> Sums:
    dates, scenarios = paths.months + 1, paths.funds.shape[-1]
    nothing = {
        name: jnp.zeros((dates, *own, scenarios), paths.funds.dtype) for name, own in totals.shapes_by_date().items()
    }
    return _over_tiles(block, filled, lambda _, tile, so_far: Fold(tile, paths, totals).run(so_far)[1], nothing)


@_program("by_scenario")
def flows_of_a_block(block: Strips, filled: Array, paths: Paths, *, by_scenario: bool) -> Sums:
    """The columns of `cash_flows` by date, or by [date, round of the hands], and the net liability by scenario."""
    columns = _by_date(block, filled, paths, CashFlows())
    columns |= {f"pv_{name}": columns[name] * paths.discount[: paths.months + 1] for name in FLOWS}
    net = PresentValues(*(columns[f"pv_{name}"] for name in FLOWS)).net_liability.sum(axis=0)
    rounds = {name: own.reshape(len(own), block.hands, -1).sum(axis=1) for name, own in columns.items()}
    return {name: own if by_scenario else own.mean(axis=1) for name, own in rounds.items()} | {NET: net}


@_program("groups")
def record_a_block(block: Strips, filled: Array, paths: Paths, *, groups: int) -> Sums:
    """The sums of `AlongPaths`. Contracts are labelled by group."""
    return _by_date(block, filled, paths, AlongPaths(groups))
