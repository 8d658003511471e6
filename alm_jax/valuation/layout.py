"""From a book's rows to the arrays of the kernel."""

from dataclasses import replace
from functools import cached_property, partial

import jax
import numpy as np

from alm_jax.actuarial.premiums import RegularPremiums
from alm_jax.actuarial.riders import Clause, Facts, IncomeBenefit
from alm_jax.actuarial.survival import survivors
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.columns import goes_by, names_in
from alm_jax.valuation.contracts import Book, Contracts
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.schedule import schedule_of

_ROWS_AT_ONCE = 20_000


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
        contracts, basis = self.contracts, self.basis

        def column(name: str) -> np.ndarray:
            return contracts[name][rows, None]

        numbers = range(1, max(contracts.funds, 1) + 1)
        funds = np.hstack([column(f"fund_{number}") for number in numbers])
        total = funds.sum(axis=1, keepdims=True)
        # An empty account has no mix. What a benefit pays into it goes to the first fund.
        shares = np.where(total > 0, funds / np.where(total > 0, total, 1), np.eye(1, len(numbers)))

        has_a_balance = contracts.have_a_balance(rows)[:, None]
        on_base = contracts.charged_on_base[rows, None]
        charge_on_account = column("rider_charge") * ~on_base
        premiums = None
        if contracts.pays_premiums.any():
            to_account = column("premium") * (1 - column("premium_load"))
            to_base = column("premium") * column("premium_to_base")
            premiums = RegularPremiums(to_account, to_base, to_base * has_a_balance)
        return MonthlyBook(
            count=column("count"),
            account=column("account_value"),
            base=column("guarantee"),
            withdrawal_balance=column("withdrawal_balance") * has_a_balance,
            fee=column("base_fee") + charge_on_account,
            rider_charge=charge_on_account,
            fund_shares=shares,
            fund_fees=np.hstack([column(f"fund_fee_{number}") for number in numbers]),
            clauses=self.clauses(rows),
            schedule=schedule_of(contracts, rows, months),
            dynamic_lapse=basis.lapse_rule,
            annuity_years=self.annuity_years,
            charge_on_base=column("rider_charge") * on_base if contracts.charged_on_base.any() else None,
            premiums=premiums,
        )

    def clauses(self, rows: np.ndarray) -> tuple[Clause, ...]:
        """Every clause of the book, with its terms for these rows."""
        contracts, basis, survival = self.contracts, self.basis, partial(self._survival_from_maturity, rows)
        rate, share = basis.guaranteed_annuity_rate, float(basis.withdrawal_share)
        as_guaranteed = partial(self._survival_from_maturity, rows, multiple=1.0)
        facts = Facts(lambda name: contracts[name][rows, None], survival, rate, share, as_guaranteed)
        held = {clause: contracts.hold(clause, rows)[:, None].astype(float) for clause in contracts.clauses}
        return tuple(clause.written_on(holders, facts) for clause, holders in held.items())

    def conversion_rates(self) -> np.ndarray:
        """By contract, the yearly income that 1 of an income benefit's base buys, and 0 without such a benefit."""
        rates, annuitants = np.zeros(len(self.contracts)), np.flatnonzero(self.contracts.annuitants)
        for first in range(0, len(annuitants), _ROWS_AT_ONCE):
            rows = annuitants[first : first + _ROWS_AT_ONCE]
            income = next(clause for clause in self.clauses(rows) if isinstance(clause, IncomeBenefit))
            rates[rows] = 1 / income.guaranteed_price[:, 0]
        return rates

    def _survival_from_maturity(self, rows: np.ndarray, multiple: float | None = None) -> np.ndarray:
        contracts, years = self.contracts, np.arange(self.annuity_years)
        age_at_maturity = self._age_at_maturity[rows, None]
        years_to_maturity = age_at_maturity - contracts.issue_age[rows, None] - contracts.elapsed[rows, None] // 12
        from_today = contracts.death_rates(rows, int(years_to_maturity.max()) + len(years), multiple)
        from_maturity = np.take_along_axis(from_today, years_to_maturity + years, axis=1)
        in_the_table = (age_at_maturity + years <= contracts.last_age[rows, None]) | (years == 0)
        return survivors(1 - from_maturity) * in_the_table


def surrender_charges_today(book: Book, basis: Basis) -> np.ndarray:
    """By contract, what all its policies would forfeit if they surrendered now, even on a basis without lapses."""
    contracts = Contracts(book, replace(basis, lapse_rates=[0.0]))
    today = Layout(contracts).book(np.arange(len(contracts)), 1)
    forfeited = jax.jit(MonthlyBook.surrender_charge)(today)
    return contracts["count"] * np.asarray(forfeited, float)[:, 0]


def checked_contracts(
    book: Book, basis: Basis, scenario_months: int | None = None, solved_for: str | None = None
) -> Contracts:
    """A caller's book, after the checks and warnings that a file would get. It need not have a field `solved_for`."""
    if solved_for is not None:
        book = {name: book[name] for name in names_in(book) if not goes_by(solved_for, name)} | {solved_for: 0.0}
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
