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

from alm_jax.compiler import on_a_cpu, usable_cores
from alm_jax.economy import GivenRates
from alm_jax.errors import InputError, warn
from alm_jax.processes import own_share, process_count, sum_over_processes
from alm_jax.sharding import device_count
from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.engine.dealing import Dealing
from alm_jax.valuation.engine.packing import Lines, Packing, acts_monthly
from alm_jax.valuation.engine.strips import Strips
from alm_jax.valuation.paths import Paths

Result = TypeVar("Result")
_CELLS_ON_A_CPU, _CELLS_ON_AN_ACCELERATOR = 2**14, 2**20
"""Contracts × scenarios in a tile. On a CPU its state should stay in a core's cache."""
BLOCKS_A_STEP = 32
"""A run writes checkpoints only after so many. Each such step has the same contracts in every release."""


@partial(jax.jit, static_argnums=(2, 3))
def whole_year_paths(
    economy: Economy, bumps: Bumps, months: int, curve_months: int, order: np.ndarray | None = None
) -> Paths:
    """Paths for whole years, in any dealt `order`. Past the scenarios' end the funds stand still."""
    paths = economy.paths(bumps, max(curve_months, months + 1))
    paths = paths.replace(funds=paths.funds[jnp.minimum(jnp.arange(months + 1), len(paths.funds) - 1)])
    return paths if order is None else jax.tree.map(lambda table: table[..., order] if table.ndim else table, paths)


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
    """The contracts of a block that share a compiled program."""

    group: int
    family: int
    places: np.ndarray


class Partition:
    """Contracts are sorted by group, anniversary and horizon, so that neighbours share their years and end together.

    Those that need every month's close form a family of their own, and do not slow the others. Blocks run side by side
    on the cores, or are shared out over the mesh in force, and come back in a fixed order.

    Args:
        contracts: The book and its basis.
        scenarios: Their number.
        months: How far the paths reach.
        chunk: The contracts in a block. 0 chooses it.
        greeks: Whether a gradient is to be taken.
        dealing: Which scenarios each contract meets.
        groups: Each contract's, from 0. No block has two.
    """

    def __init__(
        self,
        contracts: Contracts,
        scenarios: int,
        months: int,
        chunk: int,
        greeks: bool,
        dealing: Dealing | None = None,
        groups: np.ndarray | None = None,
    ) -> None:
        self.contracts, self.dealing, self._months = contracts, dealing or Dealing(), months
        cohorts, self._row_of = contracts.cohorts
        self._lines = lines = Lines(*self.dealing.deal(cohorts.ids))
        self.rounds, devices, on_cpu = scenarios // self.dealing.hands, device_count(), on_a_cpu()
        self._workers = min(usable_cores(), 8) if on_cpu and devices == 1 else 1
        self._is_float64 = jax.dtypes.canonicalize_dtype(float) == np.float64

        # A checkpoint counts its blocks, so their size and order are part of its format.
        eighth = devices * max(8, ((2**15 if greeks else 2**16) if on_cpu else 2**21) // self.rounds)
        chunk = min(chunk or (8 if on_cpu else 1) * eighth, -(-len(lines.cohort) // process_count()))
        whole = -(-chunk // eighth) * devices
        self.chunk = whole * -(-chunk // whole)
        group = np.zeros(len(lines.cohort), int) if groups is None else groups[self._row_of[lines.cohort]]
        order = np.lexsort((cohorts.horizon[lines.cohort], cohorts.elapsed[lines.cohort] % 12, group))
        if self.dealing.hands == 1:
            runs = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
            blocks = [own[first : first + self.chunk] for own in runs for first in range(0, len(own), self.chunk)]
        else:  # Each hand has its own strips, which stay full only if a block has one anniversary.
            kind = (12 * group + cohorts.elapsed[lines.cohort] % 12)[order]
            runs = np.split(order, np.flatnonzero(np.diff(kind if on_cpu else kind // 12)) + 1)
            most = max(self.chunk // (1 if greeks or not on_cpu else 2), 1)
            blocks = [block for own in runs for block in np.array_split(own, -(-len(own) // most))]
        self.blocks, self._group_of = range(len(blocks)), [int(group[block[0]]) for block in blocks]

        family = acts_monthly(cohorts)[lines.cohort]
        rows_in_a_tile = devices * max((_CELLS_ON_A_CPU if on_cpu else _CELLS_ON_AN_ACCELERATOR) // self.rounds, 1)
        self._packings = [
            Packing(
                cohorts,
                lines,
                [own[family[own] == kind] for own in blocks],
                self.dealing.hands,
                rows_in_a_tile,
                devices,
            )
            for kind in np.unique(family)
        ]
        self.layouts = self.layouts_of(contracts)

    def layouts_of(self, contracts: Contracts) -> list[Layout]:
        """For each family, of contracts that differ from these only in their amounts and rates."""
        return [Layout(contracts.cohorts[0], packing.kinds) for packing in self._packings]

    def with_amounts_of(self, contracts: Contracts) -> "Partition":
        other = copy.copy(self)
        other.contracts, other.layouts = contracts, self.layouts_of(contracts)
        return other

    def labels(self, by_row: np.ndarray) -> np.ndarray:
        """A whole number for each contract, as `pack` takes it."""
        return by_row[self._row_of].astype(np.int32)

    def pack(self, part: Part, labels: np.ndarray, layouts: list[Layout] | None = None) -> tuple[Strips, int]:
        """The first two arguments of a program in `tiles`."""
        return self._packings[part.family].pack(
            part.places, (layouts or self.layouts)[part.family], labels, self._months
        )

    def rows_of(self, part: Part) -> tuple[np.ndarray, np.ndarray]:
        """The places that are taken, and the row of the book in each."""
        taken = np.flatnonzero(part.places >= 0)
        return taken, self._row_of[self._lines.cohort[part.places.ravel()[taken]]]

    def parts(self, blocks: Iterable[int]) -> Iterator[Part]:
        for number in blocks:
            for family, packing in enumerate(self._packings):
                if len(places := packing.places(number)):
                    yield Part(self._group_of[number], family, places)

    def map(self, kernel: Callable[[Part], Result], blocks: Iterable[int]) -> Iterator[tuple[Part, Result]]:
        """Each part, and the kernel's result for it on the host."""

        def run(part: Part) -> Result:
            with jax.enable_x64(self._is_float64):  # JAX's precision is a setting of each thread.
                return kernel(part)

        if self._workers == 1:
            # In this thread, which has any mesh. The next part is laid out while the devices work on the last.
            running: deque[tuple[Part, Result]] = deque()
            for part in self.parts(blocks):
                running.append((part, run(part)))
                if len(running) > 1:
                    yield jax.device_get(running.popleft())
            yield from map(jax.device_get, running)
            return

        with ThreadPoolExecutor(self._workers) as pool:
            begun: deque[Future[tuple[Part, Result]]] = deque()
            for part in self.parts(blocks):
                begun.append(pool.submit(lambda own: (own, jax.device_get(run(own))), part))
                # Only a few ahead, so that finished blocks do not pile up in memory.
                if len(begun) > 2 * self._workers:
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()

    def total(self, kernel: Callable[[Part], Result]) -> Result:
        """The sum of the kernel's results over all blocks."""
        is_shared = len(self.blocks) >= process_count()
        results = (result for _, result in self.map(kernel, own_share(self.blocks) if is_shared else self.blocks))
        total = reduce(partial(jax.tree.map, np.add), results)
        return sum_over_processes(total) if is_shared else total


class InAnEconomy:
    """What `Valuer` and `CashFlowProjector` share: a book's partition, and an economy's paths in its order."""

    def __init__(
        self,
        contracts: Contracts,
        economy: Economy,
        chunk: int,
        greeks: bool,
        dealing: Dealing | None,
        groups: np.ndarray | None,
    ) -> None:
        self._economy, self._scenarios = with_the_funds_of(contracts, economy), economy.indices.shape[2]
        layout, self._dealing = Layout(contracts), dealing or Dealing()
        self._reach = layout.months, layout.curve_months
        self._order = self._dealing.order(self._scenarios, economy.sampling) if self._dealing.hands > 1 else None
        self._parts = Partition(contracts, self._scenarios, layout.months, chunk, greeks, dealing, groups)
        self.chunk, self.blocks = self._parts.chunk, self._parts.blocks

    def _paths_after(self, bumps: Bumps) -> Paths:
        return whole_year_paths(self._economy, bumps, *self._reach, self._order)
