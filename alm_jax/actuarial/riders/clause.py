"""What every rider and base rule is made of."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.pytree import Pytree

PerContract = Float[Array | np.ndarray, "contracts 1"]
PerScenario = Float[Array, "contracts #scenarios"]
ZeroPrices = Float[Array, "years #scenarios"]
"""The price, at a month's close, of 1 to be paid after 0, 1, 2, ... years."""


class Holding(NamedTuple):
    """What one policy has. Each is money, by [contract, scenario].

    Attributes:
        account: The value of its funds.
        base: The benefit base: the amount that its riders guarantee.
        withdrawal_balance: What is left of the withdrawals that are guaranteed in all.
    """

    account: PerScenario
    base: PerScenario
    withdrawal_balance: PerScenario


class PolicyYear(NamedTuple):
    """Where each contract stands in its own calendar, by [contract, 1].

    Attributes:
        deferred: 1 if the year is within the deferral, so that it ends with no withdrawal.
        premiums_paid: How many regular premiums have been paid since the valuation date.
    """

    deferred: Array | float = 0.0
    premiums_paid: Array | float = 0.0


class Outcome(NamedTuple):
    """What a clause does to one policy.

    Attributes:
        holding: The policy afterwards.
        claim: What the insurer pays from its own money, by [contract, scenario], or None for nothing.
    """

    holding: Holding
    claim: PerScenario | None = None


class Facts(NamedTuple):
    """What a clause may read of the contracts that it is written on.

    Attributes:
        column: Gives a column of the book by its name, as [contract, 1].
        survival_from_maturity: Gives the chance of living 0, 1, 2, ... years from maturity, by [contract, year].
        guaranteed_annuity_rate: The basis's yearly rate, compounded continuously.
        withdrawal_share: The share of an allowed withdrawal that holders draw.
        guaranteed_survival: Gives that chance as the contract prices it, whatever mortality is expected. By default it
            is `survival_from_maturity`.
    """

    column: Callable[[str], np.ndarray]
    survival_from_maturity: Callable[[], np.ndarray]
    guaranteed_annuity_rate: float
    withdrawal_share: float = 1.0
    guaranteed_survival: Callable[[], np.ndarray] | None = None


class Clause(Pytree):
    """A rider or a base rule. It overrides the events at which it acts, and is written for one policy that has it.

    The monthly kernel decides for which contracts an event falls due, and weighs it by their lives.

    Attributes:
        held: 1 for each contract that has this clause and 0 for the others, by [contract, 1].
    """

    held: PerContract

    code: ClassVar[str]
    """Its two letters in a product's code."""
    title: ClassVar[str]
    """Its name in a report."""
    columns: ClassVar[tuple[str, ...]] = ()
    """The columns of a book that are read only for its sake."""
    renews: ClassVar[bool] = False
    """Whether the contract goes on after maturity, for its original term again."""
    buys_an_annuity: ClassVar[bool] = False
    """Whether it needs zero-coupon prices, and mortality to the end of life."""
    for_life: ClassVar[bool] = False
    """Whether it pays until death, so that the mortality table must close."""
    parts: ClassVar[tuple[type["Clause"], ...]] = ()
    """The clauses that act in its place, if it is only a name for several."""

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        """The clause with its terms for these contracts.

        Args:
            held: 1 for each contract that has it, by [contract, 1].
            facts: The contracts' columns and basis.
        """
        return cls(held)

    @classmethod
    def acts_yearly(cls) -> bool:
        """Whether it does anything on an anniversary."""
        return cls.on_anniversary is not Clause.on_anniversary

    @classmethod
    def acts_on_death(cls) -> bool:
        """Whether it pays anything for a death."""
        return cls.on_death is not Clause.on_death

    def on_death(self, holding: Holding) -> PerScenario | None:
        """What the insurer pays from its own money for a death, or None for nothing.

        Args:
            holding: The policy in the middle of the month.
        """
        return None

    def allowance(self, holding: Holding, year: PolicyYear) -> PerScenario | None:
        """The money that the holder may draw in this policy year, free of any surrender charge, or None for none.

        Args:
            holding: The policy now.
            year: The policy year.
        """
        return None

    def withdrawal(self, holding: Holding, year: PolicyYear) -> PerScenario | None:
        """The money that the holder does draw, on the anniversary that ends this policy year, or None for none.

        Args:
            holding: The policy at the close of the month, after its base has moved.
            year: The policy year.
        """
        return None

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        """What happens on each anniversary of the issue date.

        Args:
            holding: The policy at the close of the month, after the clauses before this one.
            year: The policy year that ends.
        """
        return Outcome(holding)

    def at_maturity(self, holding: Holding, zero_prices: ZeroPrices) -> Outcome:
        """What happens at the end of the term.

        Args:
            holding: The policy at the close of the month, after any anniversary.
            zero_prices: That day's price of 1 after 0, 1, 2, ... years, by [year, scenario].
        """
        return Outcome(holding)


def shortfall(guaranteed: Array | np.ndarray, account: Array) -> Array:
    """What the account lacks of a guaranteed amount."""
    return jnp.maximum(guaranteed - account, 0)


def draw(holding: Holding, amount: Array) -> Outcome:
    """A guaranteed withdrawal. The account pays as far as it can, and the insurer pays the rest."""
    is_covered = holding.account >= amount
    after = holding._replace(
        account=jnp.where(is_covered, holding.account - amount, 0),
        withdrawal_balance=jnp.maximum(holding.withdrawal_balance - amount, 0),
    )
    return Outcome(after, claim=jnp.where(is_covered, 0, amount - holding.account))
