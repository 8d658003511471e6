"""What each month holds for each contract, whatever the market does."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.riders import PolicyYear
from alm_jax.actuarial.survival import stay_for
from alm_jax.pytree import Pytree
from alm_jax.valuation.contracts import Contracts

ByMonth = Float[Array, "*months contracts 1"]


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

    @property
    def policy_year(self) -> PolicyYear:
        """What the clauses may know of it."""
        return PolicyYear(*(0.0 if rows is None else rows for rows in (self.deferred, self.premiums_paid)))

    def at(self, month: Array | int) -> "Schedule":
        """Some of its rows. Past the last month nothing is in force, and every entry is 0.

        Args:
            month: A month from 0, or an array of them.
        """
        return jax.tree.map(lambda rows: jnp.take(rows, month, axis=0, mode="fill", fill_value=0), self)


class Calendar(NamedTuple):
    """The dates of a `Schedule`, as booleans by [month, contract]."""

    in_force: np.ndarray
    anniversary: np.ndarray
    matures: np.ndarray


def calendar_of(contracts: Contracts, rows: np.ndarray, months: int) -> Calendar:
    closing = np.arange(1, months + 1, dtype=np.int32)[:, None]
    elapsed, maturity, renewal, horizon = (
        values[rows].astype(np.int32)
        for values in (contracts.elapsed, contracts.maturity, contracts.renewal, contracts.horizon)
    )
    in_force = closing <= horizon
    # A contract that does not renew is out of force before a second maturity.
    ends_a_term = closing == maturity
    if (horizon > maturity).any():
        ends_a_term = (closing >= maturity) & ((closing - maturity) % renewal == 0)
    anniversary = closing % 12 == -elapsed % 12
    return Calendar(in_force, in_force & anniversary, (in_force & ends_a_term) | (closing == horizon))


def monthly_deaths(contracts: Contracts, rows: np.ndarray, months: int) -> np.ndarray:
    """The chance of dying within the month, by [month, contract]."""
    each, year = np.arange(len(rows)), (contracts.elapsed[rows] % 12 + np.arange(months)[:, None]) // 12
    yearly_deaths = contracts.death_rates(rows, months // 12 + 2)
    deaths = (1 - stay_for(yearly_deaths, years=1 / 12))[each, year]
    if contracts.basis.catastrophe:
        raised = np.minimum(yearly_deaths[each, year[:12]] + contracts.basis.catastrophe, 1)
        deaths[:12] = 1 - stay_for(raised, years=1 / 12)
    return deaths


def schedule_of(contracts: Contracts, rows: np.ndarray, months: int) -> Schedule:
    basis, elapsed, each = contracts.basis, contracts.elapsed[rows], np.arange(len(rows))
    since_issue = elapsed + np.arange(months)[:, None]
    policy_year = since_issue // 12
    deaths = monthly_deaths(contracts, rows, months)
    calendar = calendar_of(contracts, rows, months)
    arrays = calendar._asdict() | {"death": deaths, "lapse": None, "surrender_charge": None}

    if len(basis.lapse_rates):
        arrays["lapse"] = np.asarray(basis.lapse_rates)[np.minimum(policy_year, len(basis.lapse_rates) - 1)]
        if (scales := contracts.surrender_charges(rows)).size:
            arrays["surrender_charge"] = scales[each, np.minimum(policy_year, scales.shape[1] - 1)]
    if contracts.deferral.any():
        arrays["deferred"] = policy_year < contracts.deferral[rows]
    if contracts.pays_premiums.any():
        months_apart = 12 // np.maximum(contracts["premium_frequency"][rows], 1).astype(int)
        due = calendar.in_force & (since_issue % months_apart == 0) & (since_issue < contracts.premium_months[rows])
        arrays |= {"premium_due": due, "premiums_paid": due.cumsum(axis=0)}
    return Schedule(**jax.tree.map(lambda values: values[..., None].astype(float), arrays))
