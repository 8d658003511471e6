"""A whole book's expected cash flows, date by date."""

from collections.abc import Iterable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.compiler import CPU_OPTIONS, ONE_CORE_OPTIONS, Tuned
from alm_jax.sharding import gather, leaving_layout_to_the_compiler
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.contracts import Book, Contracts
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.layout import checked_contracts
from alm_jax.valuation.month import MonthlyBook, WithinMonth
from alm_jax.valuation.partition import Part, partition_in, with_the_funds_of
from alm_jax.valuation.paths import Paths, add_rows, row
from alm_jax.valuation.state import PresentValues
from alm_jax.valuation.steady import SteadyStretch, value_in_money
from alm_jax.valuation.stretches import FastBook, Stretches, over_contracts
from alm_jax.valuation.tiles import cut_tile

ByDate = dict[str, Float[Array, " dates"]]
NET = "net_liability"
"""Beside the columns by date, the one entry that is by scenario."""
_FLOWS = PresentValues._fields
_SIGNS = {"death": 1, "living": 1, "charges": -1, "surrender": 0}
_COLUMNS = ("in_force", *_FLOWS, *(f"pv_{name}" for name in _FLOWS))


class _Dated(FastBook[ByDate]):
    """It sums each date's flows over the contracts, and takes their mean over the scenarios."""

    def no_totals(self) -> ByDate:
        by_date, by_scenario = jnp.zeros(self.book.months + 1, self.paths.funds.dtype), self.paths.funds[0, 0]
        return dict.fromkeys(_COLUMNS, by_date) | {NET: jnp.zeros_like(by_scenario)}

    def add_month(self, totals: ByDate, month: Array, lives: Array, flows: WithinMonth) -> ByDate:
        in_force = over_contracts(lives * row(self.book.schedule.in_force, month))
        totals = totals | {"in_force": totals["in_force"].at[month].set(in_force.mean())}
        totals = self._enter(totals, "death", month, lives * flows.death)
        totals = self._enter(totals, "charges", month, lives * flows.charges)
        has_a_charge = self.book.schedule.surrender_charge is not None
        return self._enter(totals, "surrender", month, lives * flows.surrender) if has_a_charge else totals

    def add_claims(self, totals: ByDate, date: Array, claims: Array) -> ByDate:
        return self._enter(totals, "living", date, claims)

    def add_deaths(self, totals: ByDate, month: Array, lives: Array, claims: Array) -> ByDate:
        return self._enter(totals, "death", month, lives * claims)

    def add_charges(self, totals: ByDate, stretch: SteadyStretch) -> ByDate:
        funds, discount = stretch.window(self.paths.funds), stretch.window(self.paths.discount)
        paid = value_in_money(stretch.funds_charged(funds.shape[-1]), funds)
        value = paid * discount
        more = {"in_force": stretch.in_force(), "charges": paid.mean(axis=1), "pv_charges": value.mean(axis=1)}
        totals = totals | {NET: totals[NET] - value.sum(axis=0)}
        return totals | {column: add_rows(totals[column], stretch.first, rows) for column, rows in more.items()}

    def _enter(self, totals: ByDate, name: str, date: Array, amounts: Array) -> ByDate:
        paid = over_contracts(amounts)
        value = paid * row(self.paths.discount, date)
        means = {name: paid.mean(), f"pv_{name}": value.mean()}
        totals = totals | {NET: totals[NET] + _SIGNS[name] * value}
        return totals | {column: totals[column].at[date].add(mean) for column, mean in means.items()}


@leaving_layout_to_the_compiler
def _flows_of_a_block(block: MonthlyBook, paths: Paths, stretches: Stretches) -> ByDate:
    tiles = len(stretches.number)
    size = len(block.account) // tiles

    def add(totals: ByDate, inputs: tuple[Array, Stretches]) -> tuple[ByDate, None]:
        first, own = inputs
        return jax.tree.map(jnp.add, totals, _Dated(cut_tile(block, first, size), paths).run(own)), None

    nothing = _Dated(cut_tile(block, jnp.array(0), size), paths).no_totals()
    return gather(jax.lax.scan(add, nothing, (size * jnp.arange(tiles), stretches))[0])


flows_of_a_block, _on_one_core = (Tuned(_flows_of_a_block, options) for options in (CPU_OPTIONS, ONE_CORE_OPTIONS))


class CashFlowProjector:
    """`cash_flows` in resumable parts, as `Valuer` is for values.

    Args:
        contracts: The book and its basis.
        economy: The curve, the scenarios and the fund map.
        bumps: A shift of today's market, from `Economy.bumps`.
        chunk: The number of contracts in a block. 0 chooses it.
    """

    def __init__(self, contracts: Contracts, economy: Economy, *, bumps: Bumps | None = None, chunk: int = 0) -> None:
        self._parts = partition_in(contracts, with_the_funds_of(contracts, economy), bumps, chunk, greeks=False)
        self.chunk, self.blocks = self._parts.chunk, self._parts.blocks
        self._dates = contracts.months + 1

    def empty(self) -> dict[str, np.ndarray]:
        """The columns before any block."""
        return {name: np.zeros(self._dates) for name in _COLUMNS}

    def add(self, tally: dict[str, np.ndarray], blocks: Iterable[int]) -> dict[str, np.ndarray]:
        """The same columns, with these blocks added in place.

        Args:
            tally: From `empty`, or from an earlier call.
            blocks: Numbers from `blocks`. Each must be added once.
        """
        for _, found in self._parts.map(self._project, blocks):
            for name, total in tally.items():
                total += found[name][: len(total)]
        return tally

    def _project(self, part: Part) -> ByDate:
        return self._flows(part.book, self._parts.paths, part.stretches)

    def _flows(self, book: MonthlyBook, paths: Paths, stretches: Stretches) -> ByDate:
        return (_on_one_core if self._parts.keeps_every_core_busy else flows_of_a_block)(book, paths, stretches)

    def result(self, tally: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The columns of `cash_flows`.

        Args:
            tally: With every block added.
        """
        return {"month": np.arange(self._dates)} | {name: tally[name] for name in _COLUMNS}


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
