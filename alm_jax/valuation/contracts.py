"""A book's rows, checked against a basis. This runs on the host."""

from collections.abc import Callable, Iterator
from itertools import count, takewhile
from typing import Any, TypeAlias

import numpy as np

from alm_jax.actuarial.book_fields import OPTIONAL, SURRENDER_CHARGE, Problem
from alm_jax.actuarial.products import PRODUCTS, Product
from alm_jax.actuarial.riders import CLAUSES, Clause
from alm_jax.actuarial.survival import adjusted_rates
from alm_jax.errors import SHOWN, refuse
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.columns import NUMBERS, Columns

Book: TypeAlias = Any
"""Columns by name, as `alm_jax.io.read_book` gives them: a DataFrame, or a dict of arrays.

Names and values are checked as a file's are. Without `count`, each row is one policy. Any other column that is not
required is 0 if left out, with a warning where the reader would assume something else. The exceptions are
`premium_to_base`, which is 1, and the `withdrawal_rate` of lifetime withdrawals, which is the basis's.
"""


_ALL = slice(None)


class Contracts:
    """A book's columns as arrays, with whole months and ages under a basis.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract.
        basis: Mortality, lapses and the length of the projection.
    """

    def __init__(self, book: Book, basis: Basis) -> None:
        self.book, self._given = book, Columns(book)
        codes, self._columns = self._given.product, dict(self._given.numbers)
        self.codes = sorted(PRODUCTS.keys() & set(np.unique(codes).tolist()))
        self.product = np.full(len(codes), -1, np.int8)
        for number, code in enumerate(self.codes):
            self.product[codes == code] = number
        self.funds = len(list(takewhile(lambda number: f"fund_{number}" in self._columns, count(1))))
        self.female = self._given.sex == "F"
        self.charged_on_base, self.for_life = self._given.fee_basis == "base", self._given.for_life
        self.pays_premiums = (self["premium_frequency"] > 0) & (self["premium"] > 0)
        self.annuitants = self._whose(lambda product: any(rider.buys_an_annuity for rider in product.riders))
        self.renewing = self._whose(lambda product: any(rider.renews for rider in product.riders))
        self._stated_basis, to_the_end = basis, (np.isinf(self["term"]) & ~self.for_life) | self.annuitants
        self.basis = basis = basis.for_life(self.female[to_the_end])
        self.clauses = [clause for clause in CLAUSES if self.hold(clause).any()]
        self.elapsed = _whole(12 * self["duration"] + 0.5)
        self.issue_age = _whole(self["age"] - self["duration"] + 1e-6)
        self.first_age, self.last_age = np.zeros(len(codes), int), np.full(len(codes), 120)
        self.closed = np.ones(len(codes), bool)
        for rows, table, _ in basis.by_sex(self.female):
            self.first_age[rows], self.last_age[rows] = table.ages
            self.closed[rows] = table.q(table.ages[1]) >= 1
        for_life = 12 * (self.last_age + 1 - self.issue_age) - self.elapsed
        self.maturity = np.maximum(np.where(np.isinf(self["term"]), for_life, _whole(12 * self["term"] + 0.5)), 1)
        self.horizon = np.maximum(self.maturity, 12 * basis.projection_years * self.renewing)
        stated_renewal = _whole(12 * self["renewal_term"] + 0.5)
        self.renewal = np.where(stated_renewal > 0, stated_renewal, self.elapsed + self.maturity)
        self.deferral = _whole(self["deferral"] + 1e-6)
        self.premium_months = _whole(12 * np.minimum(self["premium_term"], 1000) + 0.5) * self.pays_premiums
        self.age_at_first_withdrawal = self.issue_age + self.deferral + 1
        self.rate_by_age = self._fill("withdrawal_rate", basis.withdrawal_rate_at(self.age_at_first_withdrawal))
        self._fill("withdrawal_balance", self["guarantee"])

    def _fill(self, field: str, otherwise: np.ndarray) -> np.ndarray:
        """Fill in a field for the lifetime contracts that leave it out, and say which those are."""
        rows = self.for_life & np.isnan(self._columns.get(field, np.nan))
        self._columns[field] = np.where(rows, otherwise, self[field])
        return rows

    def __len__(self) -> int:
        return len(self.product)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            self._columns[name] = np.full(len(self), OPTIONAL.get(name, float(name == "count")))
        return self._columns[name]

    def as_given(self) -> dict[str, np.ndarray]:
        """Every column that bears on a value, as a book again. A rate that is left to the basis is NaN."""
        given = self._given
        numbers = {field: self[field] for field in dict.fromkeys([*NUMBERS, *given.numbers])}
        numbers["withdrawal_rate"] = np.where(self.rate_by_age, np.nan, self["withdrawal_rate"])
        return {"product": given.product, "sex": given.sex, "fee_basis": given.fee_basis} | numbers

    @property
    def moves_monthly(self) -> bool:
        """Whether any account gains or loses a fixed amount between anniversaries."""
        return bool((self.pays_premiums | self.charged_on_base).any())

    @property
    def is_steady(self) -> bool:
        """Whether no account moves monthly, no lapse follows the market and no surrender bears a charge."""
        is_charged = len(self.basis.surrender_charges) or any(map(SURRENDER_CHARGE.fullmatch, self._columns))
        return not (self.moves_monthly or self.basis.lapse_rule or (len(self.basis.lapse_rates) and is_charged))

    @property
    def pay_on_death(self) -> np.ndarray:
        """Whether each row has a clause that does."""
        held = [self.hold(clause) for clause in self.clauses if clause.acts_on_death()]
        return np.any([np.zeros(len(self), bool), *held], axis=0)

    def hold(self, clause: type[Clause], rows: np.ndarray | slice = _ALL) -> np.ndarray:
        """Whether each row's product has a rider or a base rule.

        Args:
            clause: Its class, such as `IncomeBenefit`.
            rows: Positions in the book, from 0. By default all.
        """
        wording = self.basis.withdrawals_follow_base, self.basis.lifetime_death_benefit
        return self._whose(lambda product: clause in product.clauses(*wording), rows)

    def has(self, rows: np.ndarray | slice = _ALL, **feature: bool | str) -> np.ndarray:
        """`hold`, by the letters of a product's code.

        Args:
            rows: Positions in the book, from 0. By default all.
            **feature: One of `death=True`, `living="AB"` or `rule="RU"`, with any such value.
        """
        [(name, value)] = feature.items()
        return self._whose(lambda product: product.features[name] == value, rows)

    def have_a_balance(self, rows: np.ndarray | slice = _ALL) -> np.ndarray:
        """Whether each row's withdrawal balance guarantees anything.

        Args:
            rows: Positions in the book, from 0. By default all.
        """
        return np.any([self.hold(kind, rows) & ("withdrawal_balance" in kind.columns) for kind in self.clauses], axis=0)

    def _whose(self, test: Callable[[Product], bool], rows: np.ndarray | slice = _ALL) -> np.ndarray:
        # The last entry serves the rows whose product is unknown.
        return np.array([*(test(PRODUCTS[code]) for code in self.codes), False])[self.product[rows]]

    @property
    def months(self) -> int:
        """The months of scenarios that the book needs."""
        return int(self.horizon.max())

    def problems(self, scenario_months: int | None = None) -> Iterator[Problem]:
        """What stops contracts from being valued on this basis.

        Args:
            scenario_months: The months that the scenarios cover, or None not to check that.
        """
        yield self.product < 0, "product", f"is not a product. Use one of {', '.join(PRODUCTS)}."
        yield self["term"] <= 0, "term", "puts maturity in the past. Correct it, or remove the contract."
        for rows, table, _ in self.basis.by_sex(self.female):
            unknown = np.isnan(table.lookup(self.issue_age, self.elapsed // 12 + 1)) & ~np.isnan(self["age"])
            unknown |= (self.issue_age + (self.elapsed + self.horizon - 1) // 12 > self.last_age) & ~self.closed
            if table.select is not None:
                first_ultimate = self.issue_age + table.select.shape[1]
                unknown |= (first_ultimate < self.first_age) & (
                    self.elapsed + self.horizon > 12 * table.select.shape[1]
                )
            reach = "{} to {}".format(*table.ages)
            yield (
                rows & unknown,
                "age",
                f"leads outside the ages {reach} of {table.origin}. Use a table that covers it.",
            )
        yield from self._withdrawal_problems()
        if scenario_months is not None:
            advice = "Give longer scenarios, or for a renewing benefit lower env.projection_years."
            yield (
                self.horizon > scenario_months,
                "term",
                f"needs more than the scenarios' {scenario_months} months. {advice}",
            )

    def _withdrawal_problems(self) -> Iterator[Problem]:
        if self.basis.mortality is None:
            yield self.for_life, "product", "pays for life, and the basis has no mortality table. Give it one."
        for rows, table, _ in self._stated_basis.by_sex(self.female):
            last = table.ages[1]
            yield (
                rows & self.for_life & (not table.closes),
                "term",
                f"runs for life, and {table.origin} does not close: it stops at age {last} with lives remaining. Use "
                "a table that ends in a rate of 1.",
            )
        too_late = (self.age_at_first_withdrawal > self.last_age) & (self.deferral > 0) & (self.for_life | self.closed)
        yield too_late, "deferral", "puts the first withdrawal past the mortality table's end. Give years from issue."
        yield (
            self.rate_by_age & np.isnan(self["withdrawal_rate"]),
            "age",
            f"puts the first withdrawal before {self.basis.withdrawal_ages[0]}, the first of env.withdrawal_ages. Add "
            "an earlier age, or give the contract a withdrawal_rate.",
        )

    def check(
        self,
        scenario_months: int | None = None,
        warn: bool = False,
        source: str = "the book",
        ids: np.ndarray | None = None,
    ) -> None:
        """Refuse a book that cannot be valued. `warn` also raises the doubts that a reader would have raised.

        Args:
            scenario_months: The months that the scenarios cover, or None not to check that.
            warn: Whether to raise warnings too.
            source: What the message calls the book.
            ids: What it calls each contract, in place of its row.
        """
        given = list(self._given.problems())
        sound = ~np.any([rows for rows, _, _ in given], axis=0)
        problems = [*given, *((rows & sound, field, text) for rows, field, text in self.problems(scenario_months))]
        found = [(np.flatnonzero(rows), field, text) for rows, field, text in problems]
        shown = sorted((row, field, text) for rows, field, text in found for row in rows[:SHOWN])
        count = sum(rows.size for rows, _, _ in found)
        named = [(f"row {row + 1}" if ids is None else f"id {ids[row]}", field, text) for row, field, text in shown]
        refuse(source, [f"{name}: its {field} {text}" for name, field, text in named], count)
        if warn:
            self._given.warn_of_odd_values()

    def surrender_charges(self, rows: np.ndarray) -> np.ndarray:
        """By [row, policy year], each contract's own scale, or else the basis's. The last year goes on.

        Args:
            rows: Positions in the book, from 0.
        """
        stated, usual = sum(map(bool, map(SURRENDER_CHARGE.fullmatch, self._columns))), self.basis.surrender_charges
        scales = np.zeros((len(rows), max(stated, len(usual))))
        own = np.full(len(rows), np.nan)
        for year in range(scales.shape[1]):
            if year < stated:
                given = self[f"surrender_charge_{year + 1}"][rows]
                own = np.where(np.isnan(given), own, given)
            scales[:, year] = np.where(np.isnan(own), usual[min(year, len(usual) - 1)] if len(usual) else 0, own)
        return scales

    def death_rates(self, rows: np.ndarray, years: int, multiple: float | None = None) -> np.ndarray:
        """By row, the annual rates of the current policy year and those after it. Past the table they are 1.

        Args:
            rows: Positions in the book, from 0.
            years: The number of policy years.
            multiple: In place of the basis's `mortality_multiple`.
        """
        basis, ahead = self.basis, np.arange(years)
        rates = np.zeros((len(rows), years))
        for chosen, table, scale in basis.by_sex(self.female[rows]):
            age, gone = self.issue_age[rows[chosen], None], self.elapsed[rows[chosen], None] // 12
            factor: float | np.ndarray = basis.mortality_multiple if multiple is None else multiple
            if scale is not None:
                factor *= basis.improved(scale, age + gone + ahead, ahead)
            rates[chosen] = adjusted_rates(table.lookup(age, gone + ahead + 1), factor)
        return rates


def _whole(x: np.ndarray) -> np.ndarray:
    return np.floor(np.nan_to_num(x, posinf=0).clip(-1e9, 1e9)).astype(int)
