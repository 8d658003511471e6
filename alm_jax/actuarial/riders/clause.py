"""What every rider and base rule is made of."""

import dataclasses
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.actuarial.riders.holding import (
    Holding,
    MonthEnd,
    Outcome,
    PerContract,
    PerScenario,
    PolicyYear,
    ZeroPrices,
)
from alm_jax.pytree import Pytree

Problem: TypeAlias = tuple[np.ndarray, str, str]
"""Which contracts have it, the field at fault, and the rest of a sentence about that field's value."""


class Column(str):
    """The name of a book's column that a clause reads, and what may stand in it.

    Args:
        name: Its header, unless `read.book.columns` gives another.
        unit: `money`, `rate`, `years` or `number`. A rate is a fraction, which a file may give in percent.
        default: What a blank or an absent column means: a number, or the name of another column. With None it is
            required. With NaN the clause gets the blanks, and None for an absent column.
        within: The lowest and the highest value. By default 0 to 1 for a rate, and 0 or more for money and years.
        is_state: Whether it opens an entry of the same name in `Holding.state`, which the clause may change.
    """

    unit: str
    default: float | str | None
    within: tuple[float, float]
    is_state: bool

    def __new__(
        cls,
        name: str,
        unit: Literal["money", "rate", "years", "number"] = "number",
        default: float | str | None = None,
        within: tuple[float, float] | None = None,
        is_state: bool = False,
    ) -> Self:
        column = super().__new__(cls, name)
        usual = {"money": (0, 1e15), "rate": (0, 1), "years": (0, 1000), "number": (-math.inf, math.inf)}[unit]
        column.unit, column.default, column.within, column.is_state = unit, default, within or usual, is_state
        return column

    @property
    def may_be_absent(self) -> bool:
        """Whether a blank stays blank."""
        return isinstance(self.default, float) and math.isnan(self.default)


class Facts(NamedTuple):
    """What a clause may read of the contracts that it is written on.

    Attributes:
        column: Gives a column of the book by its name, as [contract, 1]. It must be one that the clause declares, or
            one of every book.
        survival_from_maturity: Gives the chance of living 0, 1, 2, ... years from maturity, by [contract, year].
        guaranteed_annuity_rate: The basis's yearly rate, compounded continuously.
        withdrawal_share: The share of an allowed withdrawal that holders draw: a number, or by [contract, 1].
        guaranteed_survival: Gives that chance as the contract prices it, whatever mortality is expected. By default it
            is `survival_from_maturity`.
        dividend_yield: That of each contract's funds, yearly and continuous, by [contract, 1].
    """

    column: Callable[[str], Any]
    survival_from_maturity: Callable[[], np.ndarray]
    guaranteed_annuity_rate: float
    withdrawal_share: np.ndarray | float = 1.0
    guaranteed_survival: Callable[[], np.ndarray] | None = None
    dividend_yield: np.ndarray | float = 0.0


class Clause(Pytree):
    """A rider or a base rule. It overrides the events at which it acts, and is written for one policy that has it.

    The monthly kernel decides for which contracts an event falls due, and weighs it by their lives. A field that
    is named as one of its `columns` gets that column.

    Attributes:
        held: 1 for each contract that has this clause and 0 for the others, by [contract, 1].
    """

    held: PerContract

    code: ClassVar[str]
    """Its two letters in a product's code."""
    title: ClassVar[str]
    """Its name in a report."""
    columns: ClassVar[tuple[str, ...]] = ()
    """The columns of a book that are read only for its sake. Each is a `Column`, or the name of a required number."""
    sums: ClassVar[tuple[str, ...]] = ()
    """Entries of `Holding.state` that start at 0, and belong to no column."""
    needs_a_base: ClassVar[bool] = True
    """Whether a book must give it a `guarantee`."""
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
        fields = [field.name for field in dataclasses.fields(cls)]
        return cls(held, **{name: facts.column(name) for name in fields if name in cls.columns})

    @classmethod
    def problems(cls, book: Mapping[str, np.ndarray]) -> Iterator[Problem]:
        """What its contracts cannot have, beyond its columns' ranges: which rows, the column, and what to say of it.

        Args:
            book: The numbers, by column, with every default filled in.
        """
        return iter(())

    @classmethod
    def curve_years(cls, given: Collection[str]) -> int:
        """How many yearly zero-coupon prices it needs, unless it buys an annuity.

        Args:
            given: The names of the book's columns.
        """
        return 0

    @classmethod
    def overrides(cls, event: str) -> bool:
        """Whether it acts at an event.

        Args:
            event: A method's name, such as `on_death`.
        """
        return getattr(cls, event) is not getattr(Clause, event)

    @classmethod
    def acts_yearly(cls) -> bool:
        """Whether it does anything on an anniversary."""
        return cls.overrides("on_anniversary")

    @classmethod
    def acts_on_death(cls) -> bool:
        """Whether it pays anything for a death."""
        return cls.overrides("on_death")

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
        allowance = self.allowance(holding, year)
        return None if allowance is None else year.share_drawn * allowance

    def on_premium(self, holding: Holding, guaranteed: PerContract) -> Holding:
        """Its own state after a regular premium.

        Args:
            holding: The policy at the month's start, with the premium paid in.
            guaranteed: The money that the premium added to the base. It is 0 in a month with none.
        """
        return holding

    def on_return(self, holding: Holding, growth: PerScenario) -> Holding:
        """What the market's move does to the policy, **in place of** moving its account.

        Args:
            holding: The policy after the month's fees, or today, before an instant shock.
            growth: Its funds' growth factor, after their own fees.
        """
        return holding

    def exposure(self, holding: Holding) -> PerScenario:
        """With `on_return`, the money that moves in proportion to the funds. A fitted hedge goes by it.

        Args:
            holding: The policy at a month's start.
        """
        return holding.account

    def each_month(self, holding: Holding, month: MonthEnd) -> Outcome:
        """What happens at every month's close, before any anniversary.

        Args:
            holding: The policy at the close of the month, after the clauses before this one.
            month: Who left in it, and the day's prices.
        """
        return Outcome(holding)

    def after_withdrawal(self, holding: Holding, share_left: PerScenario) -> Holding:
        """Its own state after an anniversary's withdrawals.

        Args:
            holding: The policy after every clause's `on_anniversary`.
            share_left: The share of the account that they left in it, from 0 to 1.
        """
        return holding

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
    after = holding.replace(
        account=jnp.where(is_covered, holding.account - amount, 0),
        withdrawal_balance=jnp.maximum(holding.withdrawal_balance - amount, 0),
    )
    return Outcome(after, claim=jnp.where(is_covered, 0, amount - holding.account))
