"""A whole book along each scenario: its flows, a few sums that describe its state, and its gradient in the market."""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.riders import StepUp
from alm_jax.risk import Sampling
from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.engine.partition import Partition
from alm_jax.valuation.engine.tiles import net_by_label, record_a_block, value_block
from alm_jax.valuation.paths import Paths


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
    """Each contract's group, from 0: by whether it renews or pays withdrawals, whether its base steps up, and whether
    its account follows its funds.
    """
    withdraws = contracts.has(living="WB") | contracts.for_life
    kind = np.select([contracts.renewing, withdraws], [1, 2], 0)
    is_credited = sum(contracts.hold(own) for own in contracts.clauses if own.overrides("on_return")) > 0
    return np.unique(6 * is_credited + 2 * kind + contracts.hold(StepUp), return_inverse=True)[1]


class ScenarioProjector:
    """Projects every contract of a book along any paths, for as long as they last. Its memory is that of one block."""

    def __init__(self, contracts: Contracts) -> None:
        self.layout, self._groups = Layout(contracts), groups_of(contracts)
        self._partitions: dict[tuple[tuple[int, ...], bool], Partition] = {}

    def totals(self, paths: Paths, accounts: bool = False) -> ByScenario:
        parts = self._partition(paths, greeks=False)
        labels, groups = parts.labels(self._groups), int(self._groups.max()) + 1
        found = parts.total(lambda part: record_a_block(*parts.pack(part, labels), paths, groups=groups))
        flows = found["at_the_start"][:-1] + found["at_the_close"][1:]
        return ByScenario(flows, found["sums"][:-1], found["accounts"][:-1] if accounts else None)

    def by_product(self, paths: Paths) -> Float[np.ndarray, "products scenarios"]:
        """Today's value of all claims less rider charges, in the order of the book's `codes`."""
        parts, contracts = self._partition(paths, greeks=False), self.layout.contracts
        labels, products = parts.labels(contracts.product), len(contracts.codes)
        return np.asarray(parts.total(lambda part: net_by_label(*parts.pack(part, labels), paths, labels=products)))

    def gradient(self, paths: Paths) -> Paths:
        """Of each scenario's net liability, in its paths."""
        parts = self._partition(paths, greeks=True)
        labels, choices = (
            parts.labels(0 * self._groups),
            {"products": 1, "greeks": True, "sampling": Sampling.INDEPENDENT},
        )
        return parts.total(lambda part: value_block(*parts.pack(part, labels), paths, **choices).sensitivity)

    def _partition(self, paths: Paths, greeks: bool) -> Partition:
        if (key := (paths.funds.shape, greeks)) not in self._partitions:
            self._partitions[key] = Partition(self.layout.contracts, paths.funds.shape[-1], paths.months, 0, greeks)
        return self._partitions[key]
