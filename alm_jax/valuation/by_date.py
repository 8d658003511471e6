"""A whole book's expected cash flows, date by date."""

from collections.abc import Iterable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.compiler import CPU_OPTIONS, ONE_CORE_OPTIONS, Tuned
from alm_jax.sharding import gather, leaving_layout_to_the_compiler
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.contracts import Book, Contracts
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.layout import checked_contracts
from alm_jax.valuation.month import MonthlyBook, WithinMonth
from alm_jax.valuation.other_mortality import OtherMortality
from alm_jax.valuation.partition import Part, partition_in, with_the_funds_of
from alm_jax.valuation.paths import Paths, add_rows, row
from alm_jax.valuation.state import PresentValues
from alm_jax.valuation.steady import SteadyStretch, value_in_money
from alm_jax.valuation.stretches import FastBook, Progress, Stretches, over_contracts
from alm_jax.valuation.tiles import cut, cut_tile

ByDate = dict[str, Array]
NET = "net_liability"
"""Beside the columns by date, the one entry that is by [basis, scenario]."""
_FLOWS = PresentValues._fields
_COLUMNS = ("in_force", *_FLOWS, *(f"pv_{name}" for name in _FLOWS))


class _Dated(FastBook[ByDate]):
    """It adds one part of a book to the sums of those before it: each flow by [date, basis, scenario]."""

    def __init__(self, book: MonthlyBook, paths: Paths, others: OtherMortality | None, so_far: ByDate) -> None:
        super().__init__(book, paths)
        self._others, self._so_far = others, so_far

    def no_totals(self) -> ByDate:
        return self._so_far

    def add_month(self, totals: ByDate, month: Array, lives: Array, flows: WithinMonth) -> ByDate:
        in_force = over_contracts(lives * row(self.book.schedule.in_force, month)).mean(keepdims=True)
        totals = totals | {"in_force": add_rows(totals["in_force"], month, in_force)}
        totals = self._enter(
            self.add_deaths(totals, month, lives, flows.death), "charges", month, lives * flows.charges
        )
        has_a_charge = self.book.schedule.surrender_charge is not None
        return self._enter(totals, "surrender", month, lives * flows.surrender) if has_a_charge else totals

    def add_claims(self, totals: ByDate, date: Array, claims: Array) -> ByDate:
        return self._enter(totals, "living", date, claims)

    def add_deaths(self, totals: ByDate, month: Array, lives: Array, claims: Array) -> ByDate:
        return self._enter(totals, "death", month, lives * claims)

    def add_charges(self, totals: ByDate, stretch: SteadyStretch) -> ByDate:
        funds = stretch.window(self.paths.funds)
        by_basis = (
            [None] if self._others is None else jnp.unstack(stretch.window(self._others.lives)[..., None], axis=1)
        )
        paid = [value_in_money(stretch.funds_charged(funds.shape[-1], weights), funds) for weights in by_basis]
        more = {"in_force": stretch.in_force(), "charges": jnp.stack(paid, axis=1)}
        return totals | {name: add_rows(totals[name], stretch.first, rows) for name, rows in more.items()}

    def maturity(self, month: Array, state: Progress[ByDate]) -> Progress[ByDate]:
        if self._others is None or not self.book.annuity_years:
            return super().maturity(month, state)
        basket, curve, paid = self.basket(month + 1), self.closing_curve(month), []
        for clauses, weights in zip(self._others.clauses, row(self._others.lives, month + 1), strict=True):
            position, claims = self.with_book(clauses=clauses).at_maturity(month, state.position, basket, curve)
            paid.append(over_contracts(weights[:, None] * state.lives * claims))
        living = add_rows(state.totals["living"], month + 1, jnp.stack(paid)[None])
        return Progress(position, state.lives, state.totals | {"living": living})

    def _enter(self, totals: ByDate, name: str, date: Array, amounts: Array) -> ByDate:
        if self._others is None:
            paid = over_contracts(amounts)[None]
        else:
            weights = row(self._others.deaths if name == "death" else self._others.lives, date)
            paid = jnp.matmul(weights, amounts, precision="highest")
        return totals | {name: add_rows(totals[name], date, paid[None])}


@leaving_layout_to_the_compiler
def _flows_of_a_block(block: MonthlyBook, paths: Paths, stretches: Stretches, others: OtherMortality | None) -> ByDate:
    tiles, dates, bases = len(stretches.number), block.months + 1, 1 if others is None else len(others.clauses)
    size = len(block.account) // tiles

    def add(totals: ByDate, inputs: tuple[Array, Stretches]) -> tuple[ByDate, None]:
        first, own = inputs
        of_the_tile = others and OtherMortality(
            *cut(others[:2], first, size, axis=2), cut(others.clauses, first, size, 0)
        )
        return _Dated(cut_tile(block, first, size), paths, of_the_tile, totals).run(own), None

    flows = [name for name in _FLOWS if name != "surrender" or block.schedule.surrender_charge is not None]
    none_yet = jnp.zeros((dates, bases, paths.funds.shape[-1]), paths.funds.dtype)
    nothing = dict.fromkeys(flows, none_yet) | {"in_force": none_yet[:, 0, 0]}
    sums = jax.lax.scan(add, nothing, (size * jnp.arange(tiles), stretches))[0]

    def mean(by_scenario: Array) -> Array:
        return by_scenario[:, 0].mean(axis=1)

    values = {name: sums[name] * paths.discount[:dates, None] for name in flows}
    net = over_contracts((values["death"] + values["living"] - values["charges"]).reshape(dates, -1)).reshape(bases, -1)
    columns = {name: mean(sums[name]) for name in flows} | {f"pv_{name}": mean(values[name]) for name in flows}
    return gather(dict.fromkeys(_COLUMNS, nothing["in_force"]) | columns | {"in_force": sums["in_force"], NET: net})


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

    def _flows(
        self, book: MonthlyBook, paths: Paths, stretches: Stretches, others: OtherMortality | None = None
    ) -> ByDate:
        return (_on_one_core if self._parts.keeps_every_core_busy else flows_of_a_block)(book, paths, stretches, others)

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
