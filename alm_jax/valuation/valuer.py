"""Valuing a book of any size, with a standard error on every figure."""

import copy
from collections.abc import Iterable
from functools import partial
from itertools import groupby
from typing import Any

import jax
import numpy as np

from alm_jax.processes import own_share, sum_over_processes
from alm_jax.pytree import take
from alm_jax.risk import Sampling
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.contracts import Book, Contracts
from alm_jax.valuation.book.layout import checked_contracts
from alm_jax.valuation.book.selection import Groups
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.engine.dealing import Dealing
from alm_jax.valuation.engine.partition import InAnEconomy, Part, whole_year_paths
from alm_jax.valuation.engine.tiles import value_block
from alm_jax.valuation.paths import Paths
from alm_jax.valuation.results import FIGURES, BookValue, GroupedTally, SobolValue, Tally, column_of_error


@partial(jax.jit, static_argnums=(3, 4))
def _pull_back(
    economy: Economy, bumps: Bumps, sensitivity: Paths, months: int, curve_months: int, order: np.ndarray | None
) -> Bumps:
    return jax.vjp(lambda bumps: whole_year_paths(economy, bumps, months, curve_months, order), bumps)[1](sensitivity)[
        0
    ]


class Valuer(InAnEconomy):
    """`value_book` in resumable parts: `add` each of `blocks` to `empty()`, then ask for the `result`.

    Args:
        contracts: The book and its basis.
        economy: The curve, the scenarios and the fund map.
        greeks: Whether to work out Delta, Vega and Rho too.
        bumps: A shift of today's market, from `Economy.bumps`.
        chunk: The number of contracts in a block. 0 chooses it.
        dealing: Which scenarios each contract meets. By default all.
        groups: Those whose own values and Greeks `by_group` is to give.
    """

    def __init__(
        self,
        contracts: Contracts,
        economy: Economy,
        *,
        greeks: bool = True,
        bumps: Bumps | None = None,
        chunk: int = 0,
        dealing: Dealing | None = None,
        groups: Groups | None = None,
    ) -> None:
        super().__init__(contracts, economy, chunk, greeks, dealing, groups and groups.numbers)
        self._greeks, self._groups, self._bumps = greeks, groups, bumps or economy.bumps()
        self._paths, self._products = self._paths_after(self._bumps), self._parts.labels(contracts.product)

    def empty(self) -> Tally | GroupedTally:
        """The tally before any block: a tree of NumPy arrays, which can be saved."""
        figures, contracts = len(FIGURES) - (not self._greeks), self._parts.contracts
        by_contract = (np.zeros((figures, len(contracts))) for _ in range(2))
        sums: Any = *by_contract, np.zeros((figures, len(contracts.codes), self._scenarios))
        if self._groups is None:
            return Tally(*sums, self._no_sensitivity())  # type: ignore[call-arg]
        groups = self._groups.size
        greeks = jax.tree.map(lambda shifts: np.zeros((groups, *shifts.shape)), self._bumps) if self._greeks else None
        return GroupedTally(*sums, np.zeros((groups, figures, self._scenarios)), greeks)  # type: ignore[call-arg]

    def add(self, tally: Any, blocks: Iterable[int]) -> Any:
        """The same tally, with these blocks added in place.

        Args:
            tally: From `empty`, or from an earlier call.
            blocks: Numbers from `blocks`. Each must be added once.
        """
        is_grouped = isinstance(tally, GroupedTally)
        for group, results in groupby(self._parts.map(self._value, blocks), lambda result: result[0].group):
            sensitivity = self._no_sensitivity() if is_grouped else tally.sensitivity
            for part, found in results:
                places, rows = self._parts.rows_of(part)
                np.add.at(tally.mean.T, rows, found.mean.T[places])
                np.add.at(tally.stderr.T, rows, found.stderr.T[places])
                _add_in_place((tally.by_product, sensitivity), found[2:])
                if is_grouped:
                    tally.by_group[group] += found.by_product.sum(axis=1, dtype=float)
            if is_grouped and sensitivity is not None:
                _add_in_place(jax.tree.map(lambda own: own[group], tally.greeks), self._greeks_of(sensitivity))  # noqa: B023
        return tally

    def result(self, tally: Any) -> BookValue:
        """The book's value.

        Args:
            tally: With every block added.
        """
        contracts = dict(zip(FIGURES, tally.mean, strict=False))
        contracts |= dict(zip(map(column_of_error, FIGURES), tally.stderr, strict=False))
        products = dict(zip(self._parts.contracts.codes, tally.by_product.swapaxes(0, 1), strict=True))
        if isinstance(tally, GroupedTally):
            greeks = jax.tree.map(lambda own: own.sum(axis=0), tally.greeks)
        else:
            greeks = None if tally.sensitivity is None else self._greeks_of(tally.sensitivity)
        return self._as_a_value(contracts, {"book": tally.by_product.sum(axis=1)} | products, greeks)

    def by_group(self, tally: Any) -> list[BookValue]:
        """Each group's totals and Greeks, as if it were the book.

        Args:
            tally: With every block added.
        """
        return [
            self._as_a_value({}, {"book": figures}, take(tally.greeks, group))
            for group, figures in enumerate(tally.by_group)
        ]

    def _as_a_value(
        self, contracts: dict[str, np.ndarray], totals: dict[str, np.ndarray], greeks: Bumps | None
    ) -> BookValue:
        by_round = self._dealing.by_round
        scenarios = {name: dict(zip(FIGURES, by_round(figures), strict=False)) for name, figures in totals.items()}
        if self._order is not None:
            greeks = jax.tree.map(lambda own: by_round(own[..., self._order]), greeks)
        kind = SobolValue if self._economy.sampling is Sampling.SOBOL else BookValue
        return kind(contracts, scenarios, greeks, self._economy.indices.antithetic)

    def _no_sensitivity(self) -> Paths | None:
        return jax.tree.map(lambda table: np.zeros(table.shape), self._paths) if self._greeks else None

    def _greeks_of(self, sensitivity: Paths) -> Bumps:
        sensitivity = jax.tree.map(lambda table: table.astype(self._paths.funds.dtype), sensitivity)
        return jax.device_get(_pull_back(self._economy, self._bumps, sensitivity, *self._reach, self._order))

    def value(self, contracts: Contracts | None = None) -> BookValue:
        """All the blocks at once.

        Args:
            contracts: The same book with other amounts or rates, to be valued on the same paths. Its products, its
                dates and its basis must not differ.
        """
        valuer = copy.copy(self)
        if contracts is not None:
            valuer._parts = self._parts.with_amounts_of(contracts)
        return valuer.result(sum_over_processes(valuer.add(valuer.empty(), own_share(valuer.blocks))))

    def _value(self, part: Part) -> Tally:
        choices = {
            "products": len(self._parts.contracts.codes),
            "greeks": self._greeks,
            "sampling": self._economy.sampling,
        }
        return value_block(*self._parts.pack(part, self._products), self._paths, **choices)


def _add_in_place(totals: Any, terms: Any) -> None:
    for total, term in zip(jax.tree.leaves(totals), jax.tree.leaves(terms), strict=True):
        total += term


def value_book(
    book: Book,
    basis: Basis,
    economy: Economy,
    *,
    greeks: bool = True,
    bumps: Bumps | None = None,
    chunk: int = 0,
    totals_only: bool = False,
) -> BookValue:
    """Each contract's value and the book's Greeks, in float64 if JAX has it enabled.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract. It may be of any size.
        basis: Mortality, lapses and the length of the projection.
        economy: The curve, the scenarios and the fund map.
        greeks: Whether to work out Delta, Vega and Rho too. They take two to five times the time of the values again.
        bumps: A shift of today's market, from `Economy.bumps`. The scenarios keep their random numbers.
        chunk: The number of contracts in a block. 0 chooses it. It changes results only by rounding.
        totals_only: Whether to deal the scenarios out among a large book's contracts. Its totals then come far sooner,
            by round in place of by scenario, and one contract's own value is noisy.
    """
    contracts = checked_contracts(book, basis, economy.indices.shape[0])
    economy.check()
    dealing = Dealing.choose(contracts, economy.indices.shape[2], economy.sampling) if totals_only else None
    return Valuer(contracts, economy, greeks=greeks, bumps=bumps, chunk=chunk, dealing=dealing).value()
