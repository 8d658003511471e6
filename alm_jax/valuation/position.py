"""A policy as the fast path holds it."""

from collections.abc import Callable
from typing import NamedTuple

from jax import Array

from alm_jax.actuarial.riders import Holding
from alm_jax.numerics import safe_divide


class Position(NamedTuple):
    """A `Holding` whose account is in units of its basket."""

    units: Array
    base: Array
    withdrawal_balance: Array

    @classmethod
    def of(cls, holding: Holding, basket: Array) -> "Position":
        return cls(safe_divide(holding.account, basket), holding.base, holding.withdrawal_balance)

    def at(self, basket: Array) -> Holding:
        return Holding(self.units * basket, self.base, self.withdrawal_balance)

    def after(self, event: Callable[[Holding], tuple[Holding, Array]], basket: Array) -> tuple["Position", Array]:
        """With the event's claims. An account that it leaves alone keeps its very units."""
        before = self.at(basket)
        after, claims = event(before)
        later = Position.of(after, basket)
        return later._replace(units=self.units) if after.account is before.account else later, claims
