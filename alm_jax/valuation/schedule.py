"""What each month holds for each contract, whatever the market does."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from alm_jax.actuarial.riders import PolicyYear
from alm_jax.pytree import Pytree

ByMonth = Float[Array, "*months contracts 1"]
Whole = Int[Array | np.ndarray, "contracts 1"]
ByYear = Float[Array | np.ndarray, "contracts years"]


class Schedule(Pytree):
    """The contracts' calendar and their rates of leaving, by [month, contract, 1]. Month 0 starts today.

    Attributes:
        in_force: 1 in each month of the contract's projection, and 0 after it.
        death: The chance of dying within the month.
        lapse: The yearly lapse rate, before any dynamic factor. None if there are no lapses.
        surrender_charge: The share of the account that a lapse forfeits. None if there is no charge.
        anniversary: 1 if the month closes on an anniversary of the issue date.
        matures: 1 if a term ends at its close, or the projection does.
        deferred: 1 if the month's policy year is within the deferral. None if no contract has one.
        premium_due: 1 if a regular premium is paid at its start. None if no contract has any.
        premiums_paid: How many have been paid since today, this month's included.
        year_number: The policy year, from 1.
        age: The holder's whole age on the anniversary that ends that year.
    """

    in_force: ByMonth
    death: ByMonth
    lapse: ByMonth | None
    surrender_charge: ByMonth | None
    anniversary: ByMonth
    matures: ByMonth
    deferred: ByMonth | None = None
    premium_due: ByMonth | None = None
    premiums_paid: ByMonth | None = None
    year_number: ByMonth | None = None
    age: ByMonth | None = None

    @property
    def policy_year(self) -> PolicyYear:
        """What the clauses may know of it."""
        known = self.deferred, self.premiums_paid, self.year_number, self.age
        return PolicyYear(*(0.0 if rows is None else rows for rows in known))

    def at(self, month: Array | int) -> "Schedule":
        """Some of its rows. Past the last month nothing is in force, and every entry is 0.

        Args:
            month: A month from 0, or an array of them.
        """
        return jax.tree.map(lambda rows: jnp.take(rows, month, axis=0, mode="fill", fill_value=0), self)


class Timetable(Pytree):
    """The few numbers from which any rows of a `Schedule` follow, on the host or on a device. Times are whole months.

    Attributes:
        elapsed: Since issue, by [contract, 1], as are the next five.
        maturity: From today to the end of the present term.
        renewal: The length of each later term.
        horizon: From today to the end of the projection.
        issue_age: The holder's whole age at issue.
        deferral: The policy years with no withdrawal, or None if no contract has any.
        death_rates: The holder's yearly ones, by [contract, policy year from the present one].
        spouse_death_rates: The second life's, or None if no contract has one.
        joint: 1 for each contract that has one, by [contract, 1].
        catastrophe: What is added to every yearly death rate in the next twelve months.
        lapse_rates: Yearly, laid out as the death rates are, or None for no lapses.
        surrender_charges: Likewise, or None for no charge.
        premium_months: From issue to the end of regular premiums, or None if no contract has any.
        months_between_premiums: By [contract, 1].
    """

    elapsed: Whole
    maturity: Whole
    renewal: Whole
    horizon: Whole
    issue_age: Whole
    deferral: Whole | None
    death_rates: ByYear
    spouse_death_rates: ByYear | None
    joint: Float[Array | np.ndarray, "contracts 1"] | None
    catastrophe: float
    lapse_rates: ByYear | None
    surrender_charges: ByYear | None
    premium_months: Whole | None
    months_between_premiums: Whole | None

    @property
    def alive_today(self) -> Any:
        """For contracts on two lives, the chance that each is alive, by [life, contract, 1]. Otherwise None."""
        return None if self.joint is None else self.joint.__array_namespace__().stack([0 * self.joint + 1, self.joint])

    def schedule(self, months: int) -> Schedule:
        """From today, on the host."""
        month = np.arange(months)[:, None, None]
        year, each = (self.elapsed % 12 + month) // 12, np.arange(len(self.elapsed))[:, None]
        return self.rows(month, lambda table: table[each, year], self.alive_today)[0]

    def rows(self, month: Any, of_its_year: Callable[[Any], Any], alive: Any) -> tuple[Schedule, Any]:
        """Those of some months in a row, and who is alive after them. Outside the projection nobody leaves.

        Args:
            month: From 0 for the one that starts today, by [month, 1, 1].
            of_its_year: Takes from a table by policy year the entries for these months.
            alive: As `alive_today`, at the start of the first.
        """
        xp, dtype = month.__array_namespace__(), self.death_rates.dtype
        since_issue, closing = self.elapsed + month, month + 1
        years_gone = since_issue // 12
        in_force = (month >= 0) & (closing <= self.horizon)
        ends_a_term = (closing >= self.maturity) & ((closing - self.maturity) % self.renewal == 0)

        def monthly_deaths(yearly_rates: Any) -> Any:
            raised = xp.minimum(of_its_year(yearly_rates) + (month < 12).astype(dtype) * self.catastrophe, 1)
            log_staying = xp.log1p(-xp.where(raised < 1, raised, 0)) / 12
            return xp.where(in_force, xp.where(raised < 1, -xp.expm1(log_staying), 1), 0)

        def in_force_only(table: Any) -> Any:
            return None if table is None else xp.where(in_force, of_its_year(table), 0)

        death = monthly_deaths(self.death_rates)
        if self.spouse_death_rates is not None:
            death, alive = _second_deaths(xp.stack([death, monthly_deaths(self.spouse_death_rates)], axis=1), alive)
        premium_due = premiums_paid = None
        if self.premium_months is not None and (apart := self.months_between_premiums) is not None:
            premium_due = in_force & (since_issue % apart == 0) & (since_issue < self.premium_months)
            paid_until = xp.minimum(xp.minimum(since_issue + 1, self.elapsed + self.horizon), self.premium_months)
            premiums_paid = xp.maximum(-self.elapsed // apart - -paid_until // apart, 0)
        rows: Any = Schedule(
            in_force,
            death,
            lapse=in_force_only(self.lapse_rates),
            surrender_charge=in_force_only(self.surrender_charges),
            anniversary=in_force & (since_issue % 12 == 11),
            matures=(in_force & ends_a_term) | (closing == self.horizon),
            deferred=None if self.deferral is None else years_gone < self.deferral,
            premium_due=premium_due,
            premiums_paid=premiums_paid,
            year_number=years_gone + 1,
            age=self.issue_age + years_gone + 1,
        )
        return jax.tree.map(lambda values: values.astype(dtype), rows), alive


def _second_deaths(dying: Any, alive: Any) -> tuple[Any, Any]:
    """The chance that the last of two independent lives dies in each month, if either starts it, and who is left.

    `dying` is each life's own chance, by [month, life, contract, 1].
    """
    xp = dying.__array_namespace__()
    at_the_close = alive * xp.cumprod(1 - dying, axis=0)
    first, second = xp.moveaxis(xp.concatenate([alive[None], at_the_close[:-1]]), 1, 0)
    first_dies, second_dies = dying[:, 0], dying[:, 1]
    both_die = first * second * first_dies * second_dies
    the_last_dies = first * (1 - second) * first_dies + second * (1 - first) * second_dies
    either = first + second - first * second
    return xp.where(either > 0, (both_die + the_last_dies) / xp.where(either > 0, either, 1), first_dies), at_the_close[
        -1
    ]
