"""A book's cash flows and its stresses, in one pass over the book."""

from collections.abc import Mapping
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from alm_jax.compiler import CPU_OPTIONS, ONE_CORE_OPTIONS, Tuned
from alm_jax.sharding import device_count, gather, leaving_layout_to_the_compiler
from alm_jax.valuation.by_date import NET, ByDate, CashFlowProjector
from alm_jax.valuation.contracts import Contracts
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.layout import Layout
from alm_jax.valuation.month import MonthlyBook, WithinMonth
from alm_jax.valuation.other_mortality import other_mortality
from alm_jax.valuation.partition import Part, whole_year_paths, with_the_funds_of
from alm_jax.valuation.paths import Paths, row
from alm_jax.valuation.stresses import Stress
from alm_jax.valuation.stretches import FastBook, Stretches, over_contracts
from alm_jax.valuation.tiles import cut_tile

_UNSTRESSED = Stress()


class StressProjector(CashFlowProjector):
    """`CashFlowProjector`, which also gives what each of several stresses changes. It holds the paths of them all.

    A block is sorted once, and laid out once for each basis. Stresses of the same market share its paths. In a large
    book, those of mortality alone are weights on the cash flows, and need no projection of their own. Nor does one that
    can change nothing, or that repeats another.

    Args:
        contracts: The book and its basis.
        economy: The curve, the scenarios and the fund map.
        stresses: Each by its name.
        equities: Whether each index is an equity, of shape [indices]. By default all are.
        chunk: The number of contracts in a block. 0 chooses it.
    """

    def __init__(
        self,
        contracts: Contracts,
        economy: Economy,
        stresses: Mapping[str, Stress],
        equities: ArrayLike = True,
        *,
        chunk: int = 0,
    ) -> None:
        super().__init__(contracts, economy, chunk=chunk)
        economy, layout = with_the_funds_of(contracts, economy), self._parts.layout
        held_equities = np.asarray(equities, bool) & np.asarray(economy.fund_map).any(axis=0)
        self._in_effect = {name: own.in_effect(contracts.basis, held_equities) for name, own in stresses.items()}
        distinct = dict.fromkeys(own for own in self._in_effect.values() if own != _UNSTRESSED)
        self._keys = {stress: f"change_{number}" for number, stress in enumerate(distinct, 1)}
        self._layouts = {
            own: Layout(Contracts(contracts.book, own.basis(contracts.basis)))
            for own in set(map(_of_the_basis, distinct)) - {_UNSTRESSED}
        }
        self._paths = {_UNSTRESSED: self._parts.paths} | {
            own: whole_year_paths(economy, own.bumps(economy, equities), layout.months, layout.curve_months)
            for own in dict.fromkeys(map(_of_the_market, distinct))
            if own != _UNSTRESSED
        }

    def empty(self) -> dict[str, np.ndarray]:
        """The columns and the changes before any block."""
        return super().empty() | {key: np.zeros(self._parts.scenarios) for key in self._keys.values()}

    def changes(self, tally: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """By stress, the rise in the book's net liability, of shape [scenarios].

        Args:
            tally: With every block added.
        """
        nothing = np.zeros(self._parts.scenarios)
        return {name: tally[self._keys[own]] if own in self._keys else nothing for name, own in self._in_effect.items()}

    def _project(self, part: Part) -> ByDate:
        # One copy on the device serves every market. A mesh takes its own shares of the host's.
        books = {_UNSTRESSED: jax.device_put(part.book) if device_count() == 1 else part.book}
        of_mortality = [own for own in self._keys if own == Stress(mortality=own.mortality) and self._parts.is_large]
        layouts = [self._layouts[own] for own in of_mortality]
        others = other_mortality(part.book, self._parts.padded(part.rows), layouts) if layouts else None
        unstressed = self._flows(books[_UNSTRESSED], self._parts.paths, part.stretches, others)
        before, *weighted = unstressed[NET]
        nets = dict(zip(of_mortality, weighted, strict=False))

        for stress in [own for own in self._keys if own not in nets]:
            if (basis := _of_the_basis(stress)) not in books:
                books[basis] = self._parts.book_of(part.rows, self._layouts[basis])
            nets[stress] = self._net(books[basis], self._paths[_of_the_market(stress)], part.stretches)
        return unstressed | {key: nets[stress] - before for stress, key in self._keys.items()}

    def _net(self, book: MonthlyBook, paths: Paths, stretches: Stretches) -> Array:
        """A book that goes month by month is faster if its flows are not dated. That takes one more program."""
        if self._parts.is_large and stretches.pays_on_death is None:
            return (_net_on_one_core if self._parts.keeps_every_core_busy else _net)(book, paths, stretches)
        return self._flows(book, paths, stretches)[NET][0]


class _Net(FastBook[Array]):
    """It keeps only the net liability, by [contract, scenario]."""

    def no_totals(self) -> Array:
        return jnp.zeros((len(self.book.account), self.paths.funds.shape[-1]), self.paths.funds.dtype)

    def add_month(self, totals: Array, month: Array, lives: Array, flows: WithinMonth) -> Array:
        return self.add_claims(totals, month, lives * (flows.death - flows.charges))

    def add_claims(self, totals: Array, date: Array, claims: Array) -> Array:
        return totals + row(self.paths.discount, date) * claims


@leaving_layout_to_the_compiler
def _net_of_a_block(block: MonthlyBook, paths: Paths, stretches: Stretches) -> Array:
    tiles = len(stretches.number)
    size = len(block.account) // tiles

    def of_a_tile(inputs: tuple[Array, Stretches]) -> Array:
        first, own = inputs
        return over_contracts(_Net(cut_tile(block, first, size), paths).run(own))

    return gather(jax.lax.map(of_a_tile, (size * jnp.arange(tiles), stretches)).sum(axis=0))


_net, _net_on_one_core = (Tuned(_net_of_a_block, options) for options in (CPU_OPTIONS, ONE_CORE_OPTIONS))


def _of_the_basis(stress: Stress) -> Stress:
    return replace(stress, equity=0.0, rates=0.0, durations=())


def _of_the_market(stress: Stress) -> Stress:
    return replace(stress, mortality=1.0, lapse=1.0)
