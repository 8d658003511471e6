"""Valuing a book of any size in blocks, with a standard error on every figure."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from alm_jax.compiler import usable_cores
from alm_jax.errors import InputError
from alm_jax.sharding import device_count
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.contracts import Book, Contracts
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.layout import Layout, checked_contracts
from alm_jax.valuation.paths import Paths
from alm_jax.valuation.results import FIGURES, BookValue, Tally, column_of_error
from alm_jax.valuation.stretches import Stretches, edges_of
from alm_jax.valuation.tiles import value_block, value_block_on_one_core


@partial(jax.jit, static_argnums=(2, 3))
def _paths(economy: Economy, bumps: Bumps, months: int, curve_months: int) -> Paths:
    """Paths for whole years. Past the scenarios' end nothing is in force, and the funds stand still."""
    paths = economy.paths(bumps, max(curve_months, months + 1))
    return paths.replace(funds=paths.funds[jnp.minimum(jnp.arange(months + 1), len(paths.funds) - 1)])


@partial(jax.jit, static_argnums=(3, 4))
def _pull_back(economy: Economy, bumps: Bumps, sensitivity: Paths, months: int, curve_months: int) -> Bumps:
    return jax.vjp(lambda bumps: _paths(economy, bumps, months, curve_months), bumps)[1](sensitivity)[0]


class Valuer:
    """A valuation in resumable parts: `add` each of `blocks` to `empty()`, then ask for the `result`.

    Contracts are sorted by anniversary month and then horizon, so that neighbours have few closes and end together.
    Blocks run side by side on the cores, or are shared out over the mesh in force, and are added up in a fixed order.
    """

    def __init__(
        self, contracts: Contracts, economy: Economy, *, greeks: bool = True, bumps: Bumps | None = None, chunk: int = 0
    ) -> None:
        months, _, self._scenarios = economy.indices.shape
        contracts.check(months)
        funds = max(contracts.funds, 1)
        if funds > len(economy.fund_map):
            raise InputError(f"The book has {funds} funds, and the fund map {len(economy.fund_map)}. Map every fund.")
        self._contracts, self._layout, self._greeks = contracts, Layout(contracts), greeks
        self._economy, self._bumps = economy.replace(fund_map=economy.fund_map[:funds]), bumps or economy.bumps()
        self._sizes = (self._layout.months, self._layout.curve_months)
        self._paths = _paths(self._economy, self._bumps, *self._sizes)
        self._dtype, devices = self._paths.funds.dtype, device_count()
        on_cpu = next(iter(self._paths.funds.devices())).platform == "cpu"
        self._workers = min(usable_cores(), 8) if on_cpu else 2
        # On a CPU, a tile's state should fit in a core's cache. A block has several, to spread the cost of a call.
        paths_in_a_tile = (2**15 if greeks else 2**16) if on_cpu else 2**21
        tile = devices * max(8, paths_in_a_tile // self._scenarios)
        chunk = min(chunk or (8 if on_cpu else 1) * tile, len(contracts))
        self._tiles = -(-chunk // tile)
        self.chunk = self._tiles * devices * -(-chunk // (self._tiles * devices))
        self._order = np.lexsort((contracts.horizon, contracts.elapsed % 12))
        self.blocks = range(-(-len(contracts) // self.chunk))
        busy = devices == 1 and usable_cores() <= self._workers <= len(self.blocks) / 4
        self._kernel = value_block_on_one_core if busy else value_block
        self._edges = self._layout.months + 1
        if greeks:  # The gradient keeps a record of each close, so it is given room for no more than a tile has.
            self._edges = max(len(edges) for number in self.blocks for edges in self._tile_edges(self._rows(number)))

    def empty(self) -> Tally:
        figures = len(FIGURES) - (not self._greeks)
        return Tally(
            np.zeros((figures, len(self._contracts))),
            np.zeros((figures, len(self._contracts))),
            np.zeros((figures, len(self._contracts.codes), self._scenarios)),
            jax.tree.map(lambda x: np.zeros(x.shape), self._paths) if self._greeks else None,
        )

    def add(self, tally: Tally, blocks: Iterable[int]) -> Tally:
        """The same tally, with these blocks added in place."""
        numbers = list(blocks)
        with ThreadPoolExecutor(self._workers) as pool:
            # Devices that work together must all be given the blocks in one order, and from the thread with the mesh.
            each: Any = pool.map if device_count() == 1 else map
            # A few at a time, so that finished blocks do not pile up in memory.
            for first in range(0, len(numbers), 4 * self._workers):
                for rows, part in each(self._value, numbers[first : first + 4 * self._workers]):
                    tally.mean[:, rows], tally.stderr[:, rows] = part.mean[:, : len(rows)], part.stderr[:, : len(rows)]
                    for total, term in zip(jax.tree.leaves(tally[2:]), jax.tree.leaves(part[2:]), strict=True):
                        total += term
        return tally

    def result(self, tally: Tally) -> BookValue:
        contracts = dict(zip(FIGURES, tally.mean, strict=False))
        contracts |= dict(zip(map(column_of_error, FIGURES), tally.stderr, strict=False))
        groups = {"book": tally.by_product.sum(axis=1)} | dict(
            zip(self._contracts.codes, tally.by_product.swapaxes(0, 1), strict=True)
        )
        scenarios = {name: dict(zip(FIGURES, figures, strict=False)) for name, figures in groups.items()}
        greeks = None
        if tally.sensitivity is not None:
            sensitivity = jax.tree.map(lambda x: x.astype(self._dtype), tally.sensitivity)
            greeks = jax.device_get(_pull_back(self._economy, self._bumps, sensitivity, *self._sizes))
        return BookValue(contracts, scenarios, greeks, self._economy.indices.antithetic)

    def _rows(self, number: int) -> np.ndarray:
        return self._order[number * self.chunk : (number + 1) * self.chunk]

    def _tile_edges(self, rows: np.ndarray) -> list[np.ndarray]:
        return edges_of(self._contracts, rows, self.chunk // self._tiles, self._layout.months)

    def _value(self, number: int) -> tuple[np.ndarray, Tally]:
        rows = self._rows(number)
        stretches = Stretches(np.zeros((self._tiles, self._edges), np.int32), np.zeros(self._tiles, np.int32))
        for tile, edges in enumerate(self._tile_edges(rows)):
            stretches.edges[tile, : len(edges)], stretches.number[tile] = edges, len(edges) - 1
        padded = np.pad(rows, (0, self.chunk - len(rows)), mode="edge")
        block = self._layout.book(padded, self._layout.months)
        block = block.replace(count=block.count * (np.arange(self.chunk) < len(rows))[:, None])
        membership = (np.arange(len(self._contracts.codes))[:, None] == self._contracts.product[padded]).astype(float)
        paths, antithetic = self._paths, self._economy.indices.antithetic
        # JAX's precision is a setting of each thread.
        with jax.enable_x64(self._dtype == np.float64):
            return rows, jax.device_get(self._kernel(block, paths, stretches, membership, self._greeks, antithetic))


def value_book(
    book: Book, basis: Basis, economy: Economy, *, greeks: bool = True, bumps: Bumps | None = None, chunk: int = 0
) -> BookValue:
    """Each contract's value and the book's Greeks, in float64 if JAX has it enabled.

    `bumps` stresses the market on the same scenarios. `chunk` is the contracts in a block, 0 choosing by itself;
    it changes results only by rounding.
    """
    contracts = checked_contracts(book, basis, economy.indices.shape[0])
    economy.check()
    valuer = Valuer(contracts, economy, greeks=greeks, bumps=bumps, chunk=chunk)
    return valuer.result(valuer.add(valuer.empty(), valuer.blocks))
