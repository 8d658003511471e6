"""What goes into a book's month, and what comes out of it."""

from collections.abc import Mapping
from dataclasses import field
from typing import NamedTuple

from jax import Array
from jaxtyping import Float, Int

from alm_jax.actuarial.riders import Holding
from alm_jax.pytree import Pytree

Amounts = Float[Array, "contracts scenarios"]


class BookState(Pytree):
    """A book at the start of a month. Money is for one policy, and a row of the book may stand for many.

    Attributes:
        month: Whole months since the valuation date, as an integer.
        funds: The money in each fund, by [fund, contract, scenario].
        base: The benefit base, in money, by [contract, scenario].
        withdrawal_balance: The guaranteed withdrawals that are left, in money, by [contract, scenario].
        lives: The expected number of policies in force, by [contract, scenario].
        mix: The funds' shares of the account, which go on drifting while it is empty, by [fund, contract, scenario].
            Money that goes into an empty account takes them. With None it takes today's.
        own: What the clauses keep for themselves, by name, each by [contract, scenario].
    """

    month: Int[Array, ""]
    funds: Float[Array, "funds contracts scenarios"]
    base: Amounts
    withdrawal_balance: Amounts
    lives: Amounts
    mix: Float[Array, "funds contracts scenarios"] | None = None
    own: Mapping[str, Amounts] = field(default_factory=dict)

    @property
    def holding(self) -> Holding:
        """One policy, as a clause sees it."""
        return Holding(self.account, self.base, self.withdrawal_balance, self.own)

    @property
    def account(self) -> Amounts:
        """The money in all of one policy's funds, by [contract, scenario]."""
        return self.funds.sum(axis=0)


class MonthMarket(Pytree):
    """All that a month may know of the market. Nothing in it is later than the month's close.

    Attributes:
        growth: Each fund's growth factor over the month, before fees, by [fund, scenario]. 1.01 is a rise of 1%.
        discount: The value at the month's start of 1 at its close, by scenario.
        zero_prices: The price at its close of 1 after 0, 1, 2, ... years, by [year, scenario]. Only an income benefit
            needs them.
    """

    growth: Float[Array, "funds scenarios"]
    discount: Float[Array, " scenarios"]
    zero_prices: Float[Array, "years scenarios"] | None = None


class PresentValues(NamedTuple):
    """Money by [contract, scenario], for all the policies of a contract's row.

    Attributes:
        death: What the insurer pays under death guarantees.
        living: What it pays under all other guarantees.
        charges: The rider charges that it receives.
        surrender: The surrender charges. They are not the guarantees' income, and stay outside the net liability.
    """

    death: Amounts
    living: Amounts
    charges: Amounts
    surrender: Amounts

    @property
    def net_liability(self) -> Amounts:
        """The guarantees less the rider charges."""
        return self.death + self.living - self.charges


class Flows(Pytree):
    """What happened in a month, by [contract, scenario].

    The first four are expected money for all of a row's policies. Five others move one policy's account:

        next account = account + premium − fees + investment_return − withdrawn + paid_in

    Attributes:
        death: Claims under death guarantees. They count as paid at the month's start.
        living: Claims under all other guarantees, paid at its close.
        charges: Rider charges, received at its start.
        surrender: Surrender charges. They count as received at its start.
        value: Those four, valued at the month's start.
        deaths: The expected number of policies that end by death.
        lapses: The expected number that end by surrender.
        expiries: The expected number that reach the end of their projection.
        premium: What a regular premium added to the account at the month's start.
        fees: The base fee, the rider charge and the funds' own fees, in money.
        investment_return: What the funds earned, or what an index-linked account was credited, in money.
        withdrawn: What the holder drew from the account.
        paid_in: What the insurer paid into it.
        lapse_rate: The yearly rate that applied, after any dynamic factor. None if there are no lapses.
    """

    death: Amounts
    living: Amounts
    charges: Amounts
    surrender: Amounts
    value: PresentValues
    deaths: Amounts
    lapses: Amounts
    expiries: Amounts
    premium: Amounts
    fees: Amounts
    investment_return: Amounts
    withdrawn: Amounts
    paid_in: Amounts
    lapse_rate: Amounts | None = None
