"""From a book's rows to the arrays of the kernel."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from alm_jax.actuarial.book_fields import FIELDS
from alm_jax.actuarial.clause_columns import declared_by
from alm_jax.actuarial.lapses import as_a_lapse_rule
from alm_jax.actuarial.premiums import RegularPremiums
from alm_jax.actuarial.riders import Clause, Facts, IncomeBenefit
from alm_jax.actuarial.survival import survivors
from alm_jax.errors import InputError
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.columns import goes_by, names_in
from alm_jax.valuation.book.contracts import Book, Contracts
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.schedule import Timetable

_ROWS_AT_ONCE = 20_000


class Layout:
    """Makes parts of a book that all have the same clauses and shapes, so that one compiled kernel serves them all.

    They have every clause of the book, or only the `kinds`.
    """

    def __init__(self, contracts: Contracts, kinds: list[type[Clause]] | None = None) -> None:
        self.contracts, self.basis = contracts, contracts.basis
        self.kinds = contracts.clauses if kinds is None else kinds
        self.months = 12 * -(-contracts.months // 12)
        """The book's projection in whole years, so that books of like length share a compiled kernel too."""
        self._has_deferrals, self._has_spouses = contracts.deferral.any(), contracts.joint.any()
        self._has_premiums, self._charges_a_base = contracts.pays_premiums.any(), contracts.charged_on_base.any()
        given = [name for kind in contracts.clauses for name in kind.columns if contracts.gives(name)]
        self._curve_years = max(kind.curve_years(given) for kind in contracts.clauses)

    @cached_property
    def curve_months(self) -> int:
        """How far discount factors are needed: to the end of the projection, and of any annuity."""
        contracts = self.contracts
        lifetime = 12 * (contracts.last_age + 2 - contracts.issue_age) - contracts.elapsed
        return int(lifetime.max(initial=self.months + 12 * self._curve_years, where=contracts.annuitants)) + 1

    @cached_property
    def annuity_years(self) -> int:
        """The zero-coupon prices that any clause needs. An annuity's first payment is made even past the table."""
        payments = np.maximum(self.contracts.last_age + 1 - self._age_at_maturity, 1)
        return int(payments.max(initial=self._curve_years, where=self.contracts.annuitants))

    @cached_property
    def _age_at_maturity(self) -> np.ndarray:
        contracts = self.contracts
        return contracts.issue_age + (contracts.elapsed + contracts.maturity) // 12

    def book(self, rows: np.ndarray, months: int) -> MonthlyBook:
        """These rows, with a schedule of so many months."""
        return self.terms(rows).replace(schedule=self.timetable(rows, months).schedule(months))

    def terms(self, rows: np.ndarray) -> MonthlyBook:
        """These rows, with no schedule."""
        contracts, basis = self.contracts, self.basis

        def column(name: str) -> np.ndarray:
            return contracts[name][rows, None]

        numbers = range(1, max(contracts.funds, 1) + 1)
        has_a_balance = contracts.have_a_balance(rows)[:, None]
        on_base = contracts.charged_on_base[rows, None]
        charge_on_account = column("rider_charge") * ~on_base
        premiums = None
        if self._has_premiums:
            to_account = column("premium") * (1 - column("premium_load"))
            to_base = column("premium") * column("premium_to_base")
            premiums = RegularPremiums(to_account, to_base, to_base * has_a_balance)
        state = {
            name: np.nan_to_num(self._column(name, rows)) for name in contracts.state_columns if self._is_read(name)
        }
        state |= {name: np.zeros((len(rows), 1)) for kind in self.kinds for name in kind.sums}
        other_rules = basis.each("dynamic_lapse")[1:] if basis.has_lapses else []
        other_lapse_rules = tuple(
            None if rule is None or rule is False else as_a_lapse_rule(rule) for rule in other_rules
        )
        has_other_rules = any(rule is not None for rule in other_rules)
        return MonthlyBook(
            count=column("count"),
            account=column("account_value"),
            base=column("guarantee"),
            withdrawal_balance=column("withdrawal_balance") * has_a_balance,
            fee=column("base_fee") + charge_on_account,
            rider_charge=charge_on_account,
            fund_shares=self.fund_shares(rows),
            fund_fees=np.hstack([column(f"fund_fee_{number}") for number in numbers]),
            clauses=self.clauses(rows),
            schedule=None,  # type: ignore[arg-type]
            dynamic_lapse=basis.lapse_rule,
            annuity_years=self.annuity_years,
            charge_on_base=column("rider_charge") * on_base if self._charges_a_base else None,
            premiums=premiums,
            opening_state=state,
            other_lapse_rules=other_lapse_rules if has_other_rules else (),
            lapse_rule_number=contracts.override_of("dynamic_lapse", rows)[:, None] if has_other_rules else None,
            withdrawal_rule=basis.withdrawal_rule,
        )

    def timetable(self, rows: np.ndarray, months: int) -> Timetable:
        """For a schedule of up to so many months."""
        contracts, years = self.contracts, months // 12 + 3

        def whole(values: np.ndarray) -> np.ndarray:
            return values[rows, None].astype(np.int32)

        def from_the_present_year(table: np.ndarray) -> np.ndarray | None:
            if not (self.basis.has_lapses and table.size):
                return None
            year = np.minimum(whole(contracts.elapsed) // 12 + np.arange(years, dtype=np.int32), table.shape[1] - 1)
            return np.take_along_axis(table, year, axis=1)

        apart = 12 // np.maximum(whole(contracts["premium_frequency"]), 1)
        return Timetable(
            elapsed=whole(contracts.elapsed),
            maturity=whole(contracts.maturity),
            renewal=whole(contracts.renewal),
            horizon=whole(contracts.horizon),
            issue_age=whole(contracts.issue_age),
            deferral=whole(contracts.deferral) if self._has_deferrals else None,
            death_rates=contracts.death_rates(rows, years),
            spouse_death_rates=contracts.death_rates(rows, years, of_spouses=True) if self._has_spouses else None,
            joint=contracts.joint[rows, None].astype(float) if self._has_spouses else None,
            catastrophe=float(self.basis.catastrophe),
            lapse_rates=from_the_present_year(contracts.by_policy_year("lapse_rates", rows)),
            surrender_charges=from_the_present_year(contracts.surrender_charges(rows)),
            premium_months=whole(contracts.premium_months) if self._has_premiums else None,
            months_between_premiums=apart if self._has_premiums else None,
        )

    def fund_shares(self, rows: np.ndarray) -> np.ndarray:
        """By [row, fund]. An empty account has no mix, and what a benefit pays into it goes to the first fund."""
        count = max(self.contracts.funds, 1)
        funds = np.stack([self.contracts[f"fund_{number + 1}"][rows] for number in range(count)], axis=1)
        total = funds.sum(axis=1, keepdims=True)
        return np.where(total > 0, funds / np.where(total > 0, total, 1), np.eye(1, count))

    def dividend_yields(self, rows: np.ndarray) -> np.ndarray | float:
        """Of each row's funds, by [row, 1]."""
        yields, funds = np.asarray(self.basis.dividend_yields, float), max(self.contracts.funds, 1)
        if 0 < len(yields) < funds:
            raise InputError(f"The book has {funds} funds, and dividend_yields {len(yields)}. Give one for each.")
        return self.fund_shares(rows) @ yields[:funds, None] if len(yields) else 0.0

    def clauses(self, rows: np.ndarray) -> tuple[Clause, ...]:
        """Each with its terms for these rows."""
        contracts, basis, survival = self.contracts, self.basis, partial(self._survival_from_maturity, rows)
        share: np.ndarray | float = float(basis.withdrawal_share)
        if any(own.withdrawal_share is not None for own in basis.overrides):
            share = contracts.by_contract("withdrawal_share", rows)[:, None]
        facts = Facts(
            partial(self._column, rows=rows),
            survival,
            basis.guaranteed_annuity_rate,
            share,
            guaranteed_survival=partial(survival, multiple=1.0),
            dividend_yield=self.dividend_yields(rows),
        )
        return tuple(kind.written_on(contracts.hold(kind, rows)[:, None].astype(float), facts) for kind in self.kinds)

    def _is_read(self, name: str) -> bool:
        return any(name in kind.columns for kind in self.kinds)

    def _column(self, name: str, rows: np.ndarray) -> Any:
        """A row that lacks the clause takes another row's figure, so that no arithmetic on it fails."""
        contracts = self.contracts
        if name not in self._stand_ins:
            if name not in FIELDS and not contracts.gives(name):
                raise InputError(f"A clause reads the column {name}, and does not declare it. Add it to its columns.")
            return contracts[name][rows, None]
        if (stand_in := self._stand_ins[name]) is None:
            return None
        is_read, figure = stand_in
        return np.where(is_read[rows], contracts[name][rows], figure)[:, None]

    @cached_property
    def _stand_ins(self) -> dict[str, tuple[np.ndarray, float] | None]:
        """By declared column, the rows that read it and the first one's figure, or None if the book lacks it."""
        contracts, readers = self.contracts, dict[str, np.ndarray]()
        for kind in contracts.clauses:
            for column in declared_by(kind):
                readers[column] = readers.get(column, False) | contracts.hold(kind)
        return {
            name: (rows, contracts[name][rows.argmax()])
            if contracts.gives(name) or name == "excess_withdrawal_rate"
            else None
            for name, rows in readers.items()
        }

    def conversion_rates(self) -> np.ndarray:
        """By contract, the yearly income that 1 of an income benefit's base buys, and 0 without such a benefit."""
        rates, annuitants = np.zeros(len(self.contracts)), np.flatnonzero(self.contracts.hold(IncomeBenefit))
        for first in range(0, len(annuitants), _ROWS_AT_ONCE):
            rows = annuitants[first : first + _ROWS_AT_ONCE]
            income = next(clause for clause in self.clauses(rows) if isinstance(clause, IncomeBenefit))
            rates[rows] = 1 / income.guaranteed_price[:, 0]
        return rates

    def _survival_from_maturity(self, rows: np.ndarray, multiple: float | None = None) -> np.ndarray:
        """A contract that buys no annuity counts as dying at once."""
        contracts, years = self.contracts, np.arange(self.annuity_years)
        survival, buys_one = np.zeros((len(rows), len(years))) + (years == 0), contracts.annuitants[rows]
        rows = rows[buys_one]
        age_at_maturity = self._age_at_maturity[rows, None]
        years_to_maturity = age_at_maturity - contracts.issue_age[rows, None] - contracts.elapsed[rows, None] // 12
        from_today = contracts.death_rates(rows, int(years_to_maturity.max(initial=0)) + len(years), multiple)
        from_maturity = np.take_along_axis(from_today, years_to_maturity + years, axis=1)
        in_the_table = (age_at_maturity + years <= contracts.last_age[rows, None]) | (years == 0)
        survival[buys_one] = survivors(1 - from_maturity) * in_the_table
        return survival


def surrender_charges_today(book: Book, basis: Basis) -> np.ndarray:
    """By contract, what all its policies would forfeit if they surrendered now, even on a basis without lapses."""
    contracts, rows = Contracts(book, replace(basis, lapse_rates=[0.0])).cohorts
    today = Layout(contracts).book(np.arange(len(contracts)), 1)
    forfeited = jax.jit(MonthlyBook.surrender_charge)(today)
    return np.bincount(rows, contracts["count"] * np.asarray(forfeited, float)[:, 0])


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

    With `first_withdrawal_ages` it has a row for each of `Contracts.cohorts`.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract.
        basis: Mortality, lapses and the length of the projection.
    """
    contracts, _ = checked_contracts(book, basis).cohorts
    return Layout(contracts).book(np.arange(len(contracts)), contracts.months)
