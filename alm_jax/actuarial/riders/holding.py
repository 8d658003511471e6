"""What a clause is told of a policy and its year, and what it answers."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.pytree import Pytree

PerContract = Float[Array | np.ndarray, "contracts 1"]
PerScenario = Float[Array, "contracts #scenarios"]
ZeroPrices = Float[Array, "years #scenarios"]
"""The price, at a month's close, of 1 to be paid after 0, 1, 2, ... years."""


class _LikeATuple(Pytree):
    """It unpacks into its `_fields`, whatever others it has."""

    _fields: ClassVar[tuple[str, ...]]

    def __iter__(self) -> Iterator[Any]:
        return (getattr(self, name) for name in self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, position: int | slice) -> Any:
        return tuple(self)[position]

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **changes: Any) -> Self:
        return self.replace(**changes)


class Holding(_LikeATuple):
    """What one policy has, by [contract, scenario]. It unpacks into its three amounts of money.

    Attributes:
        account: The value of its funds.
        base: The benefit base: the amount that its riders guarantee.
        withdrawal_balance: What is left of the withdrawals that are guaranteed in all.
        state: What its clauses keep for themselves, by name.
    """

    account: PerScenario
    base: PerScenario
    withdrawal_balance: PerScenario
    state: Mapping[str, PerScenario] = dataclasses.field(default_factory=dict)

    _fields: ClassVar[tuple[str, ...]] = ("account", "base", "withdrawal_balance")

    def keeping(self, **changes: PerScenario) -> Self:
        """A copy with some of its `state` changed.

        Args:
            **changes: The new values, by name.
        """
        return self.replace(state={**self.state, **changes})


class PolicyYear(_LikeATuple):
    """Where each contract stands in its own calendar, by [contract, 1], and what its holder wants to draw.

    Attributes:
        deferred: 1 if the year is within the deferral, so that it ends with no withdrawal.
        premiums_paid: How many regular premiums have been paid since the valuation date.
        number: The policy year, from 1.
        age: The holder's whole age on the anniversary that ends it.
        share_drawn: The share of the allowance that a basis's `withdrawal_rule` draws, up to 1.
        excess: The money that this rule draws beyond the allowance.
    """

    deferred: Array | float = 0.0
    premiums_paid: Array | float = 0.0
    number: Array | float = 1.0
    age: Array | float = 0.0
    share_drawn: Array | float = 1.0
    excess: Array | float = 0.0

    _fields: ClassVar[tuple[str, ...]] = ("deferred", "premiums_paid")


class MonthEnd(NamedTuple):
    """What a clause that acts every month is told.

    Attributes:
        leaving: The expected number of the row's policies that died or lapsed in it, by [contract, scenario].
        matures: 1 if a term or the projection ends now, by [contract, 1].
        zero_prices: The price now of 1 after 0, 1, 2, ... years, as far as `curve_years`, by [year, scenario].
    """

    leaving: PerScenario
    matures: PerContract
    zero_prices: ZeroPrices


class Outcome(_LikeATuple):
    """What a clause does to one policy.

    Attributes:
        holding: The policy afterwards.
        claim: What the insurer pays from its own money, by [contract, scenario], or None for nothing.
        claim_of_leavers: From `each_month` only, what it pays in all for the row's policies that have left.
    """

    holding: Holding
    claim: PerScenario | None = None
    claim_of_leavers: PerScenario | None = None

    _fields: ClassVar[tuple[str, ...]] = ("holding", "claim")
