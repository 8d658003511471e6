"""A book of any size, cut into blocks that are projected side by side and in bounded memory."""

import copy
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial, reduce
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from alm_jax.compiler import device_memory, on_a_cpu, usable_cores
from alm_jax.economy import GivenRates
from alm_jax.errors import InputError, warn
from alm_jax.processes import own_share, process_count, sum_over_processes
from alm_jax.sharding import device_count
from alm_jax.valuation.contracts import Contracts
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.layout import Layout
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import Paths
from alm_jax.valuation.stretches import Stretches, edges_of

Result = TypeVar("Result")
_MOST_RECORDED = 12_000_000
"""Closes × contracts × scenarios in a tile's record for the gradient, on a CPU."""
_BYTES_RECORDED, _SHARE_OF_MEMORY = 24, 1 / 3
"""Each takes so many bytes in float32, and on an accelerator the record may fill this share of its memory."""
_MANY_BLOCKS = 16
BLOCKS_A_STEP = 32
"""A run writes checkpoints only after so many. Each such step has the same contracts in every release."""


@partial(jax.jit, static_argnums=(2, 3))
def whole_year_paths(economy: Economy, bumps: Bumps, months: int, curve_months: int) -> Paths:
    """Paths for whole years. Past the scenarios' end nothing is in force, and the funds stand still."""
    paths = economy.paths(bumps, max(curve_months, months + 1))
    return paths.replace(funds=paths.funds[jnp.minimum(jnp.arange(months + 1), len(paths.funds) - 1)])


def partition_in(contracts: Contracts, economy: Economy, bumps: Bumps | None, chunk: int, greeks: bool) -> "Partition":
    """On the paths of an economy that has just the book's funds."""
    layout = Layout(contracts)
    paths = whole_year_paths(economy, bumps or economy.bumps(), layout.months, layout.curve_months)
    return Partition(layout, paths, chunk, greeks)


def with_the_funds_of(contracts: Contracts, economy: Economy) -> Economy:
    """The economy without the funds that the book does not hold. One that cannot serve the book is refused."""
    contracts.check(economy.indices.shape[0])
    funds = max(contracts.funds, 1)
    if funds > len(economy.fund_map):
        raise InputError(f"The book has {funds} funds, and the fund map {len(economy.fund_map)}. Map every fund.")
    if isinstance(economy.rates, GivenRates) and economy.rates.factor is None and contracts.annuitants.any():
        warn(
            "the scenarios have deflators and no later yield curves, so income benefits buy their annuities on today's "
            "forward curve in every scenario. That leaves out the guarantee's rate risk, which is often most of it."
        )
    return economy.replace(fund_map=economy.fund_map[:funds])


class Part(NamedTuple):
    """One block. Where it is short of contracts, its last one is repeated with no policies."""

    rows: np.ndarray
    product: np.ndarray
    book: MonthlyBook
    stretches: Stretches


class Partition:
    """Contracts are sorted by anniversary month and then horizon, so that neighbours have few closes and end together.
    In a steady book, those that take the same short cuts come together within each `BLOCKS_A_STEP` blocks.

    Blocks run side by side on the cores, or are shared out over the mesh in force, and come back in a fixed order.
    """

    def __init__(self, layout: Layout, paths: Paths, chunk: int, greeks: bool, may_be_steady: bool = True) -> None:
        """The book is projected for as long as the `paths` last. Others of the same shape may take their place."""
        contracts = self.contracts = layout.contracts
        self.layout, self.paths = layout, paths
        self.scenarios, devices = paths.funds.shape[-1], device_count()
        on_cpu = on_a_cpu()
        self._workers = min(usable_cores(), 8) if on_cpu and devices == 1 else 1
        # On a CPU, a tile's state should fit in a core's cache. A block has several, to spread the cost of a call.
        paths_in_a_tile = (2**15 if greeks else 2**16) if on_cpu else 2**21
        tile = devices * max(8, paths_in_a_tile // self.scenarios)
        chunk = min(chunk or (8 if on_cpu else 1) * tile, -(-len(contracts) // process_count()))
        self._tiles = -(-chunk // tile)
        self.chunk = self._tiles * devices * -(-chunk // (self._tiles * devices))
        self._order = np.lexsort((contracts.horizon, contracts.elapsed % 12))
        self.blocks = range(-(-len(contracts) // self.chunk))
        self.is_large = len(self.blocks) >= _MANY_BLOCKS
        """Whether it earns back the time to compile a longer program."""
        self.keeps_every_core_busy = devices == 1 and usable_cores() <= self._workers <= len(self.blocks) / 4
        # In a small book a tile has many anniversaries, and so stretches that are too short to be taken at once.
        is_steady = may_be_steady and contracts.is_steady and self.is_large
        self._pays_on_death = contracts.pay_on_death if is_steady else None
        if self._pays_on_death is not None:
            moves_its_account = contracts.renewing | contracts.have_a_balance() | contracts.for_life
            step = np.arange(len(contracts)) // (BLOCKS_A_STEP * self.chunk)
            self._order = self._order[
                np.lexsort((moves_its_account[self._order], self._pays_on_death[self._order], step))
            ]
        self._edges = paths.months + 1
        if greeks:
            bytes_each = _BYTES_RECORDED * paths.funds.dtype.itemsize / 4
            most = _MOST_RECORDED if on_cpu else _SHARE_OF_MEMORY * device_memory() / bytes_each
            self._make_room_for_the_record(self.chunk // devices, most)

    def _make_room_for_the_record(self, share: int, most: float) -> None:
        """The gradient records each close of a tile. A device's `share` of a block is cut finer until that fits."""
        for tiles in [tiles for tiles in range(self._tiles, share + 1) if share % tiles == 0]:
            self._tiles = tiles
            self._edges = max(len(edges) for number in self.blocks for edges in self._tile_edges(self._rows(number)))
            if self._edges * self.scenarios * (share // self._tiles) <= most:
                return

    def with_amounts_of(self, contracts: Contracts) -> "Partition":
        """The same blocks and paths, for contracts that differ from these only in their amounts and rates."""
        other = copy.copy(self)
        other.contracts, other.layout = contracts, Layout(contracts)
        return other

    def map(self, kernel: Callable[[Part], Result], blocks: Iterable[int]) -> Iterator[tuple[np.ndarray, Result]]:
        """Each block's rows, and the kernel's result for it on the host."""
        if self._workers == 1:
            yield from self._in_turn(kernel, blocks)
            return

        def run(number: int) -> tuple[np.ndarray, Result]:
            part = self._part(number)
            # JAX's precision is a setting of each thread.
            with jax.enable_x64(self.paths.funds.dtype == np.float64):
                return part.rows, jax.device_get(kernel(part))

        with ThreadPoolExecutor(self._workers) as pool:
            begun: deque[Future[tuple[np.ndarray, Result]]] = deque()
            for number in blocks:
                begun.append(pool.submit(run, number))
                # Only a few ahead, so that finished blocks do not pile up in memory.
                if len(begun) > 3 * self._workers:
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()

    def _in_turn(self, kernel: Callable[[Part], Result], blocks: Iterable[int]) -> Iterator[tuple[np.ndarray, Result]]:
        """In this thread, which has any mesh. The next block is laid out while the devices work on the last."""
        running = None
        for number in blocks:
            part = self._part(number)
            if running is not None:
                yield jax.device_get(running)
            with jax.enable_x64(self.paths.funds.dtype == np.float64):
                running = part.rows, kernel(part)
        if running is not None:
            yield jax.device_get(running)

    def total(self, kernel: Callable[[Part], Result]) -> Result:
        """The sum of the kernel's results over all blocks."""
        is_shared = len(self.blocks) >= process_count()
        results = (result for _, result in self.map(kernel, own_share(self.blocks) if is_shared else self.blocks))
        total = reduce(partial(jax.tree.map, np.add), results)
        return sum_over_processes(total) if is_shared else total

    def book_of(self, rows: np.ndarray, layout: Layout) -> MonthlyBook:
        """A block's rows in this layout of the book, which may have another basis."""
        book = layout.book(self.padded(rows), self.paths.months)
        return book.replace(count=book.count * (np.arange(self.chunk) < len(rows))[:, None])

    def padded(self, rows: np.ndarray) -> np.ndarray:
        return np.pad(rows, (0, self.chunk - len(rows)), mode="edge")

    def _rows(self, number: int) -> np.ndarray:
        return self._order[number * self.chunk : (number + 1) * self.chunk]

    def _tile_edges(self, rows: np.ndarray) -> list[np.ndarray]:
        is_steady = self._pays_on_death is not None
        return edges_of(self.contracts, rows, self.chunk // self._tiles, self.paths.months, is_steady)

    def _part(self, number: int) -> Part:
        rows = self._rows(number)
        edges, counts = np.zeros((self._tiles, self._edges), np.int32), np.zeros(self._tiles, np.int32)
        for tile, own in enumerate(self._tile_edges(rows)):
            edges[tile, : len(own)], counts[tile] = own, len(own) - 1
        padded = self.padded(rows)
        pays = None if self._pays_on_death is None else self._pays_on_death[padded].reshape(self._tiles, -1).any(axis=1)
        return Part(
            rows, self.contracts.product[padded], self.book_of(rows, self.layout), Stretches(edges, counts, pays)
        )
