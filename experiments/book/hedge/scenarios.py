"""A book's hedging environment on generated scenarios."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from alm_jax.economy import MarketPaths
from alm_jax.envs import BookHedge
from alm_jax.hedging import BookOnPaths, Instruments, LiabilityFunction, mark_paths


class HedgedBook(NamedTuple):
    """A book in a market, and what its hedger believes and starts with."""

    book: BookOnPaths
    function: LiabilityFunction
    instruments: Instruments
    months: int
    """The horizon."""
    capital: float
    risk_premium: float = 0.0
    holdings: np.ndarray | float = 0.0

    def batches(self, scenarios: int) -> int:
        return -(-scenarios // self.book.batch)

    def paths(self, key: jax.Array, number: int) -> MarketPaths:
        """The batch of this `number`."""
        market, own_key = self.book.market, jax.random.fold_in(key, number)
        return market.paths(market.origin(own_key, self.months, self.book.batch, risk_premium=self.risk_premium))

    def batch(self, key: jax.Array, number: int) -> BookHedge:
        priced = self.instruments.replace(market=self.book.market)
        marked = mark_paths(self.book.project(self.paths(key, number)), self.function, priced)
        return BookHedge(marked, self.instruments, self.capital, self.holdings)

    def environment(self, key: jax.Array, scenarios: int) -> BookHedge:
        batches = [self.batch(key, number) for number in range(self.batches(scenarios))]
        paths = jax.tree.map(lambda *parts: jnp.concatenate(parts)[:scenarios], *(env.paths for env in batches))
        return batches[0].replace(paths=paths)
