"""What each month holds for each contract, whatever the market does."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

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
        matures: 1 if a term ends at its close.
    """

    in_force: ByMonth
    death: ByMonth
    lapse: ByMonth | None
    surrender_charge: ByMonth | None
    anniversary: ByMonth
    matures: ByMonth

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
    elapsed, maturity = (values[rows].astype(np.int32) for values in (contracts.elapsed, contracts.maturity))
    since_issue, original_term = elapsed + closing, elapsed + maturity
    in_force = closing <= contracts.horizon[rows]
    # A renewal runs for the original term. Any other contract is out of force before a second maturity.
    return Calendar(in_force, in_force & (closing % 12 == -elapsed % 12), in_force & (since_issue % original_term == 0))


def schedule_of(contracts: Contracts, rows: np.ndarray, months: int) -> Schedule:
    basis, elapsed = contracts.basis, contracts.elapsed[rows]
    policy_year = (elapsed + np.arange(months)[:, None]) // 12
    years_ahead = policy_year - elapsed // 12
    monthly_deaths = 1 - stay_for(contracts.death_rates(rows, months // 12 + 2), years=1 / 12)

    def by_policy_year(rates: np.ndarray) -> np.ndarray | None:
        return rates[np.minimum(policy_year, len(rates) - 1)] if len(rates) else None

    arrays = calendar_of(contracts, rows, months)._asdict() | {
        "death": monthly_deaths[np.arange(len(rows)), years_ahead],
        "lapse": by_policy_year(np.asarray(basis.lapse_rates)),
        "surrender_charge": by_policy_year(np.asarray(basis.surrender_charges if len(basis.lapse_rates) else ())),
    }
    return Schedule(**jax.tree.map(lambda values: values[..., None].astype(float), arrays))
