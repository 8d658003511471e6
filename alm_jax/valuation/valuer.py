"""Valuing a book of any size, with a standard error on every figure."""

import copy
from collections.abc import Iterable
from functools import partial

import jax
import numpy as np

from alm_jax.processes import own_share, sum_over_processes
from alm_jax.risk import Sampling
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.contracts import Book, Contracts
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.layout import checked_contracts
from alm_jax.valuation.partition import Part, partition_in, whole_year_paths, with_the_funds_of
from alm_jax.valuation.paths import Paths
from alm_jax.valuation.results import FIGURES, BookValue, SobolValue, Tally, column_of_error
from alm_jax.valuation.tiles import value_block, value_block_on_one_core


@partial(jax.jit, static_argnums=(3, 4))
def _pull_back(economy: Economy, bumps: Bumps, sensitivity: Paths, months: int, curve_months: int) -> Bumps:
    return jax.vjp(lambda bumps: whole_year_paths(economy, bumps, months, curve_months), bumps)[1](sensitivity)[0]


class Valuer:
    """`value_book` in resumable parts: `add` each of `blocks` to `empty()`, then ask for the `result`.

    Args:
        contracts: The book and its basis.
        economy: The curve, the scenarios and the fund map.
        greeks: Whether to work out Delta, Vega and Rho too.
        bumps: A shift of today's market, from `Economy.bumps`.
        chunk: The number of contracts in a block. 0 chooses it.
    """

    def __init__(
        self, contracts: Contracts, economy: Economy, *, greeks: bool = True, bumps: Bumps | None = None, chunk: int = 0
    ) -> None:
        self._economy, self._bumps = with_the_funds_of(contracts, economy), bumps or economy.bumps()
        self._parts, self._greeks = partition_in(contracts, self._economy, self._bumps, chunk, greeks), greeks
        self.chunk, self.blocks = self._parts.chunk, self._parts.blocks

    def empty(self) -> Tally:
        """The tally before any block: a tree of NumPy arrays, which can be saved."""
        figures, contracts = len(FIGURES) - (not self._greeks), self._parts.contracts
        return Tally(
            np.zeros((figures, len(contracts))),
            np.zeros((figures, len(contracts))),
            np.zeros((figures, len(contracts.codes), self._parts.scenarios)),
            jax.tree.map(lambda x: np.zeros(x.shape), self._parts.paths) if self._greeks else None,
        )

    def add(self, tally: Tally, blocks: Iterable[int]) -> Tally:
        """The same tally, with these blocks added in place.

        Args:
            tally: From `empty`, or from an earlier call.
            blocks: Numbers from `blocks`. Each must be added once.
        """
        for rows, part in self._parts.map(self._value, blocks):
            tally.mean[:, rows], tally.stderr[:, rows] = part.mean[:, : len(rows)], part.stderr[:, : len(rows)]
            for total, term in zip(jax.tree.leaves(tally[2:]), jax.tree.leaves(part[2:]), strict=True):
                total += term
        return tally

    def result(self, tally: Tally) -> BookValue:
        """The book's value.

        Args:
            tally: With every block added.
        """
        parts = self._parts
        contracts = dict(zip(FIGURES, tally.mean, strict=False))
        contracts |= dict(zip(map(column_of_error, FIGURES), tally.stderr, strict=False))
        products = dict(zip(parts.contracts.codes, tally.by_product.swapaxes(0, 1), strict=True))
        groups = {"book": tally.by_product.sum(axis=1)} | products
        scenarios = {name: dict(zip(FIGURES, figures, strict=False)) for name, figures in groups.items()}
        greeks = None
        if tally.sensitivity is not None:
            sensitivity = jax.tree.map(lambda x: x.astype(parts.paths.funds.dtype), tally.sensitivity)
            sizes = (parts.layout.months, parts.layout.curve_months)
            greeks = jax.device_get(_pull_back(self._economy, self._bumps, sensitivity, *sizes))
        kind = SobolValue if self._economy.sampling is Sampling.SOBOL else BookValue
        return kind(contracts, scenarios, greeks, self._economy.indices.antithetic)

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
        parts = self._parts
        membership = (np.arange(len(parts.contracts.codes))[:, None] == part.product).astype(float)
        kernel = value_block_on_one_core if parts.keeps_every_core_busy else value_block
        return kernel(part.book, parts.paths, part.stretches, membership, self._greeks, self._economy.sampling)


def value_book(
    book: Book, basis: Basis, economy: Economy, *, greeks: bool = True, bumps: Bumps | None = None, chunk: int = 0
) -> BookValue:
    """Each contract's value and the book's Greeks, in float64 if JAX has it enabled.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract. It may be of any size.
        basis: Mortality, lapses and the length of the projection.
        economy: The curve, the scenarios and the fund map.
        greeks: Whether to work out Delta, Vega and Rho too. They take two to five times the time of the values again.
        bumps: A shift of today's market, from `Economy.bumps`. The scenarios keep their random numbers.
        chunk: The number of contracts in a block. 0 chooses it. It changes results only by rounding.
    """
    contracts = checked_contracts(book, basis, economy.indices.shape[0])
    economy.check()
    return Valuer(contracts, economy, greeks=greeks, bumps=bumps, chunk=chunk).value()
