"""From a book's rows to the arrays of the kernel."""

from functools import cached_property, partial

import numpy as np

from alm_jax.actuarial.lapses import MoneynessLapse
from alm_jax.actuarial.riders import Facts
from alm_jax.actuarial.survival import survivors
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.contracts import Book, Contracts
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.schedule import schedule_of


class Layout:
    """Makes parts of a book that all have the same clauses and shapes, so that one compiled kernel serves them all."""

    def __init__(self, contracts: Contracts) -> None:
        self.contracts, self.basis = contracts, contracts.basis
        self.months = 12 * -(-contracts.months // 12)
        """The book's projection in whole years, so that books of like length share a compiled kernel too."""

    @cached_property
    def curve_months(self) -> int:
        """How far discount factors are needed: to the end of the projection, and of any annuity."""
        contracts = self.contracts
        lifetime = 12 * (contracts.last_age + 2 - contracts.issue_age) - contracts.elapsed
        return int(lifetime.max(initial=self.months, where=contracts.annuitants)) + 1

    @cached_property
    def annuity_years(self) -> int:
        """The most payments that any annuity makes. The first is made even at an age past the table."""
        payments = np.maximum(self.contracts.last_age + 1 - self._age_at_maturity, 1)
        return int(payments.max(initial=0, where=self.contracts.annuitants))

    @cached_property
    def _age_at_maturity(self) -> np.ndarray:
        contracts = self.contracts
        return contracts.issue_age + (contracts.elapsed + contracts.maturity) // 12

    def book(self, rows: np.ndarray, months: int) -> MonthlyBook:
        """These rows, with a schedule of so many months."""
        contracts = self.contracts

        def column(name: str) -> np.ndarray:
            return contracts[name][rows, None]

        numbers = range(1, max(contracts.funds, 1) + 1)
        funds = np.hstack([column(f"fund_{number}") for number in numbers])
        total = funds.sum(axis=1, keepdims=True)
        # An empty account has no mix. What a benefit pays into it goes to the first fund.
        shares = np.where(total > 0, funds / np.where(total > 0, total, 1), np.eye(1, len(numbers)))

        facts = Facts(column, partial(self._survival_from_maturity, rows), self.basis.guaranteed_annuity_rate)
        held = {clause: contracts.hold(clause, rows)[:, None].astype(float) for clause in contracts.clauses}
        has_a_balance = sum(holders for clause, holders in held.items() if "withdrawal_balance" in clause.columns)
        return MonthlyBook(
            count=column("count"),
            account=column("account_value"),
            base=column("guarantee"),
            withdrawal_balance=column("withdrawal_balance") * has_a_balance,
            fee=column("base_fee") + column("rider_charge"),
            rider_charge=column("rider_charge"),
            fund_shares=shares,
            fund_fees=np.hstack([column(f"fund_fee_{number}") for number in numbers]),
            clauses=tuple(clause.written_on(holders, facts) for clause, holders in held.items()),
            schedule=schedule_of(contracts, rows, months),
            dynamic_lapse=self._dynamic_lapse(),
            annuity_years=self.annuity_years,
        )

    def _dynamic_lapse(self) -> MoneynessLapse | None:
        if self.basis.dynamic_lapse is None or not len(self.basis.lapse_rates):
            return None
        floor, cap = self.basis.dynamic_lapse
        return MoneynessLapse(floor if floor > 0 else None, cap if cap < np.inf else None)

    def _survival_from_maturity(self, rows: np.ndarray) -> np.ndarray:
        contracts, years = self.contracts, np.arange(self.annuity_years)
        age_at_maturity = self._age_at_maturity[rows, None]
        years_to_maturity = age_at_maturity - contracts.issue_age[rows, None] - contracts.elapsed[rows, None] // 12
        from_today = contracts.death_rates(rows, int(years_to_maturity.max()) + len(years))
        from_maturity = np.take_along_axis(from_today, years_to_maturity + years, axis=1)
        in_the_table = (age_at_maturity + years <= contracts.last_age[rows, None]) | (years == 0)
        return survivors(1 - from_maturity) * in_the_table


def checked_contracts(book: Book, basis: Basis, scenario_months: int | None = None) -> Contracts:
    """A caller's book, after the checks and warnings that a file would get."""
    contracts = Contracts(book, basis)
    contracts.check(scenario_months, warn=True)
    return contracts


def monthly_book(book: Book, basis: Basis) -> MonthlyBook:
    """A whole book for the monthly kernel. Its state takes a few numbers for each contract, fund and scenario.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract.
        basis: Mortality, lapses and the length of the projection.
    """
    contracts = checked_contracts(book, basis)
    return Layout(contracts).book(np.arange(len(contracts)), contracts.months)
