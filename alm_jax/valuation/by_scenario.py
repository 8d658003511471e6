"""A whole book along each scenario: its flows, a few sums that describe its state, and its gradient in the market."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.riders import StepUp
from alm_jax.compiler import Tuned
from alm_jax.risk import Sampling
from alm_jax.sharding import gather, leaving_layout_to_the_compiler
from alm_jax.valuation.contracts import Contracts
from alm_jax.valuation.layout import Layout
from alm_jax.valuation.month import MonthlyBook, WithinMonth
from alm_jax.valuation.partition import Part, Partition
from alm_jax.valuation.paths import Paths, add_rows, row
from alm_jax.valuation.stretches import FastBook, Progress, Stretches, over_contracts
from alm_jax.valuation.tiles import cut_tile, value_block


class ByScenario(NamedTuple):
    """A book's totals.

    Attributes:
        flows: Today's value of each month's claims less its rider charges, by [month, scenario].
        sums: At each month's start, for the policies in force, by [month, sum, group, scenario]. The three sums are of
            their sizes today, of their benefit bases, and of what their accounts would be had no fund moved.
        accounts: The accounts in force at each month's start, by [month, scenario], or None if they were not asked for.
    """

    flows: Float[Array, "months scenarios"]
    sums: Float[Array, "months 3 groups scenarios"]
    accounts: Float[Array, "months scenarios"] | None


def groups_of(contracts: Contracts) -> np.ndarray:
    """Each contract's group, from 0: by whether it renews or pays withdrawals, and by whether its base steps up."""
    withdraws = contracts.has(living="WB") | contracts.for_life
    kind = np.select([contracts.renewing, withdraws], [1, 2], 0)
    return np.unique(2 * kind + contracts.hold(StepUp), return_inverse=True)[1]


def size_of(book: MonthlyBook) -> Array:
    """One policy's largest amount today, by [contract, 1]. A premium counts ten times."""
    premiums = 0.0 if book.premiums is None else 10 * book.premiums.to_account
    return jnp.maximum(jnp.maximum(book.account + premiums, book.base), book.withdrawal_balance)


class _Recorded(FastBook[ByScenario]):
    """It adds one part of a book to the totals of the parts before it."""

    def __init__(self, book: MonthlyBook, paths: Paths, membership: Array, so_far: ByScenario) -> None:
        super().__init__(book, paths)
        self._membership, self._so_far = membership, so_far

    def no_totals(self) -> ByScenario:
        return self._so_far

    def live(self, month: Array, state: Progress[ByScenario], mild: bool = False) -> Progress[ByScenario]:
        members = self._membership * row(self.book.schedule.in_force, month).T
        after_fees = row(self.weights, month).sum(axis=1, keepdims=True)
        amounts = size_of(self.book), state.position.base, state.position.units * after_fees
        sums = [jnp.matmul(members, state.lives * amount, precision="highest") for amount in amounts]
        more = jnp.stack([jnp.broadcast_to(own, state.totals.sums.shape[2:]) for own in sums])
        totals = state.totals._replace(sums=add_rows(state.totals.sums, month, more[None]))
        if totals.accounts is not None:
            lives = state.lives * row(self.book.schedule.in_force, month)
            accounts = over_contracts(lives * state.position.units * self.basket(month))
            totals = totals._replace(accounts=add_rows(totals.accounts, month, accounts[None]))
        return super().live(month, state._replace(totals=totals), mild)

    def add_month(self, totals: ByScenario, month: Array, lives: Array, flows: WithinMonth) -> ByScenario:
        return self._enter(totals, month, month, lives * (flows.death - flows.charges))

    def add_claims(self, totals: ByScenario, date: Array, claims: Array) -> ByScenario:
        return self._enter(totals, date - 1, date, claims)

    def _enter(self, totals: ByScenario, month: Array, date: Array, amounts: Array) -> ByScenario:
        value = over_contracts(amounts) * row(self.paths.discount, date)
        return totals._replace(flows=add_rows(totals.flows, month, value[None]))


@Tuned
@leaving_layout_to_the_compiler
def _record_a_block(
    block: MonthlyBook, paths: Paths, stretches: Stretches, membership: Array, nothing: ByScenario
) -> ByScenario:
    tiles = len(stretches.number)
    size = len(block.account) // tiles

    def add(totals: ByScenario, inputs: tuple[Array, Stretches]) -> tuple[ByScenario, None]:
        first, own = inputs
        members = jax.lax.dynamic_slice_in_dim(membership, first, size, axis=1)
        return _Recorded(cut_tile(block, first, size), paths, members, totals).run(own), None

    return gather(jax.lax.scan(add, nothing, (size * jnp.arange(tiles), stretches))[0])


class ScenarioProjector:
    """Projects every contract of a book along any paths, for as long as they last. Its memory is that of one block."""

    def __init__(self, contracts: Contracts) -> None:
        self.layout, self._groups = Layout(contracts), groups_of(contracts)
        self._partitions: dict[tuple[tuple[int, ...], bool], Partition] = {}

    def totals(self, paths: Paths, accounts: bool = False) -> ByScenario:
        months, groups, scenarios = paths.months, self._groups.max() + 1, paths.funds.shape[-1]
        by_month = jnp.zeros((months, scenarios), paths.funds.dtype)
        sums = jnp.zeros((months, 3, groups, scenarios), paths.funds.dtype)
        nothing = ByScenario(by_month, sums, by_month if accounts else None)

        def record(part: Part) -> ByScenario:
            own = np.pad(self._groups[part.rows], (0, len(part.product) - len(part.rows)))
            membership = (np.arange(groups)[:, None] == own).astype(float)
            return _record_a_block(part.book, paths, part.stretches, membership, nothing)

        return self._partition(paths, greeks=False).total(record)

    def by_product(self, paths: Paths) -> Float[np.ndarray, "products scenarios"]:
        """Today's value of all claims less rider charges, in the order of the book's `codes`."""

        def value(part: Part) -> Array:
            membership = (np.arange(len(self.layout.contracts.codes))[:, None] == part.product).astype(float)
            return value_block(part.book, paths, part.stretches, membership, False, Sampling.INDEPENDENT).by_product[0]

        return np.asarray(self._partition(paths, greeks=False).total(value))

    def gradient(self, paths: Paths) -> Paths:
        """Of each scenario's net liability, in its paths."""

        def differentiate(part: Part) -> Paths:
            whole_book = np.ones((1, len(part.product)))
            return value_block(part.book, paths, part.stretches, whole_book, True, Sampling.INDEPENDENT).sensitivity

        return self._partition(paths, greeks=True).total(differentiate)

    def _partition(self, paths: Paths, greeks: bool) -> Partition:
        if (key := (paths.funds.shape, greeks)) not in self._partitions:
            self._partitions[key] = Partition(self.layout, paths, 0, greeks, may_be_steady=greeks)
        return self._partitions[key]
