"""A whole book's expected cash flows, date by date, and its stresses in the same pass."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import jax
import numpy as np
from numpy.typing import ArrayLike

from alm_jax.economy import GivenIndices
from alm_jax.sharding import device_count
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.contracts import Book, Contracts
from alm_jax.valuation.book.layout import checked_contracts
from alm_jax.valuation.book.selection import Groups
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.engine.dealing import Dealing
from alm_jax.valuation.engine.partition import InAnEconomy, Part
from alm_jax.valuation.engine.strips import Strips
from alm_jax.valuation.engine.tiles import flows_of_a_block, net_by_label
from alm_jax.valuation.engine.totals import FLOWS, NET, Sums
from alm_jax.valuation.stresses import Stress

_COLUMNS = ("in_force", *FLOWS, *(f"pv_{name}" for name in FLOWS))
_UNSTRESSED = Stress()


class CashFlowProjector(InAnEconomy):
    """`cash_flows` in resumable parts, as `Valuer` is for values.

    Args:
        contracts: The book and its basis.
        economy: The curve, the scenarios and the fund map.
        bumps: A shift of today's market, from `Economy.bumps`.
        chunk: The number of contracts in a block. 0 chooses it.
        dealing: Which scenarios each contract meets. With one, each column gains another for its standard error.
        groups: No block then has two of them.
    """

    def __init__(
        self,
        contracts: Contracts,
        economy: Economy,
        *,
        bumps: Bumps | None = None,
        chunk: int = 0,
        dealing: Dealing | None = None,
        groups: Groups | None = None,
    ) -> None:
        super().__init__(contracts, economy, chunk, False, dealing, groups and groups.numbers)
        self._paths, self._labels = (
            self._paths_after(bumps or economy.bumps()),
            self._parts.labels(0 * contracts.product),
        )
        self._dates, self._has_errors = contracts.months + 1, dealing is not None

    def empty(self) -> dict[str, np.ndarray]:
        """The columns before any block."""
        shape = (self._dates, self._parts.rounds) if self._has_errors else (self._dates,)
        return {name: np.zeros(shape) for name in _COLUMNS}

    def add(self, tally: dict[str, np.ndarray], blocks: Iterable[int]) -> dict[str, np.ndarray]:
        """The same columns, with these blocks added in place.

        Args:
            tally: From `empty`, or from an earlier call.
            blocks: Numbers from `blocks`. Each must be added once.
        """
        for part, found in self._parts.map(self._project, blocks):
            for name, total in tally.items():
                if name in _COLUMNS:
                    total += found[name][: len(total)]
                else:
                    total.reshape(-1, self._scenarios)[part.group] += found[name]
        return tally

    def _project(self, part: Part) -> Sums:
        return self._flows(self._parts.pack(part, self._labels))

    def _flows(self, block: tuple[Strips, int]) -> Sums:
        return flows_of_a_block(*block, self._paths, by_scenario=self._has_errors)

    def result(self, tally: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The columns of `cash_flows`.

        Args:
            tally: With every block added.
        """
        columns = {name: tally[name] for name in _COLUMNS}
        if self._has_errors:
            estimates = {name: self._economy.sampling.mean_and_error(own) for name, own in columns.items()}
            columns = {name: mean for name, (mean, _) in estimates.items()}
            columns |= {f"{name}_stderr": error for name, (_, error) in estimates.items()}
        return {"month": np.arange(self._dates)} | columns


class StressProjector(CashFlowProjector):
    """`CashFlowProjector`, which also gives what each of several stresses changes. It holds the paths of them all.

    A block is laid out once for each basis, and stresses of the same market share its paths. One that can change
    nothing is not projected, and nor is one that repeats another.

    Args:
        contracts: The book and its basis.
        economy: The curve, the scenarios and the fund map.
        stresses: Each by its name.
        equities: Whether each index is an equity, of shape [indices]. By default all are.
        chunk: The number of contracts in a block. 0 chooses it.
        dealing: Which scenarios each contract meets. By default all.
        groups: Those whose own changes `changes_by_group` is to give.
    """

    def __init__(
        self,
        contracts: Contracts,
        economy: Economy,
        stresses: Mapping[str, Stress],
        equities: ArrayLike = True,
        *,
        chunk: int = 0,
        dealing: Dealing | None = None,
        groups: Groups | None = None,
    ) -> None:
        super().__init__(contracts, economy, chunk=chunk, dealing=dealing, groups=groups)
        self._shape = (self._scenarios,) if groups is None else (groups.size, self._scenarios)
        held_equities = np.asarray(equities, bool) & np.asarray(self._economy.fund_map).any(axis=0)
        if isinstance(economy.indices, GivenIndices):
            stresses = {name: replace(own, volatility=0.0) for name, own in stresses.items()}
        self._in_effect = {name: own.in_effect(contracts.basis, held_equities) for name, own in stresses.items()}
        distinct = dict.fromkeys(own for own in self._in_effect.values() if own != _UNSTRESSED)
        self._keys = {stress: f"change_{number}" for number, stress in enumerate(distinct, 1)}
        self._layouts = {
            own: self._parts.layouts_of(contracts.under(own.basis(contracts.basis)))
            for own in {_UNSTRESSED, *map(_of_the_basis, distinct)}
        }
        self._markets = {_UNSTRESSED: self._paths} | {
            own: self._paths_after(own.bumps(self._economy, equities))
            for own in dict.fromkeys(map(_of_the_market, distinct))
            if own != _UNSTRESSED
        }

    def empty(self) -> dict[str, np.ndarray]:
        """The columns and the changes before any block."""
        return super().empty() | {key: np.zeros(self._shape) for key in self._keys.values()}

    def changes(self, tally: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """By stress, the rise in the book's net liability, of shape [scenarios].

        Args:
            tally: With every block added.
        """
        return {name: by_group.sum(axis=0) for name, by_group in self.changes_by_group(tally).items()}

    def changes_by_group(self, tally: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The same by [group, scenario].

        Args:
            tally: With every block added.
        """
        changes = {
            name: tally[self._keys[own]] if own in self._keys else np.zeros(self._shape)
            for name, own in self._in_effect.items()
        }
        return {name: self._dealing.by_round(own.reshape(-1, self._scenarios)) for name, own in changes.items()}

    def _project(self, part: Part) -> Sums:
        blocks = {basis: self._parts.pack(part, self._labels, layouts) for basis, layouts in self._layouts.items()}
        if (
            device_count() == 1
        ):  # One copy on the device serves every market. A mesh takes its own shares of the host's.
            blocks = {basis: (jax.device_put(strips), filled) for basis, (strips, filled) in blocks.items()}
        found = self._flows(blocks[_UNSTRESSED])
        for stress, key in self._keys.items():
            after = net_by_label(*blocks[_of_the_basis(stress)], self._markets[_of_the_market(stress)], labels=1)
            found[key] = after[0] - found[NET]
        return found


def _of_the_basis(stress: Stress) -> Stress:
    return Stress(mortality=stress.mortality, lapse=stress.lapse)


def _of_the_market(stress: Stress) -> Stress:
    return replace(stress, mortality=1.0, lapse=1.0)


def cash_flows(book: Book, basis: Basis, economy: Economy, *, bumps: Bumps | None = None) -> dict[str, np.ndarray]:
    """The book's expected flows, as columns for a DataFrame. There is a row for each `month` from 0, which is today.

    `in_force` is the number of policies on that date. `living` is paid on it. `death`, `charges` and `surrender` belong
    to the month that starts then, and count as paid at its start. Each is money, as a mean over the scenarios.
    `pv_death` and its like are their present values, and add up to the figures of `value_book`.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract. It may be of any size.
        basis: Mortality, lapses and the length of the projection.
        economy: The curve, the scenarios and the fund map.
        bumps: A shift of today's market, from `Economy.bumps`.
    """
    contracts = checked_contracts(book, basis, economy.indices.shape[0])
    economy.check()
    projector = CashFlowProjector(contracts, economy, bumps=bumps)
    return projector.result(projector.add(projector.empty(), projector.blocks))
