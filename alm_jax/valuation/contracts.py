"""A book's rows, checked against a basis. This runs on the host."""

from collections.abc import Callable, Iterator
from itertools import count, takewhile
from typing import Any, TypeAlias

import numpy as np

from alm_jax.actuarial.book_fields import Problem
from alm_jax.actuarial.products import PRODUCTS, Product
from alm_jax.actuarial.riders import CLAUSES, Clause
from alm_jax.actuarial.survival import adjusted_rates
from alm_jax.errors import SHOWN, refuse
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.columns import Columns

Book: TypeAlias = Any
"""Columns by name, as `alm_jax.io.read_book` gives them: a DataFrame, or a dict of arrays.

Names and values are checked as a file's are. Without `count`, each row is one policy. Any other column that is not
required is 0 if left out, with a warning where the reader would assume something else.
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
        self.clauses = [clause for clause in CLAUSES if self.hold(clause).any()]
        self.annuitants = self._whose(lambda product: any(clause.buys_an_annuity for clause in product.clauses))
        renewing = self._whose(lambda product: any(clause.renews for clause in product.clauses))
        self.basis = basis = basis.for_life(self.female[np.isinf(self["term"]) | self.annuitants])
        self.elapsed = _whole(12 * self["duration"] + 0.5)
        self.issue_age = _whole(self["age"] - self["duration"] + 1e-6)
        self.first_age, self.last_age = np.zeros(len(codes), int), np.full(len(codes), 120)
        self.closed = np.ones(len(codes), bool)
        for rows, table, _ in basis.by_sex(self.female):
            self.first_age[rows], self.last_age[rows] = table.ages
            self.closed[rows] = table.q(table.ages[1]) >= 1
        for_life = 12 * (self.last_age + 1 - self.issue_age) - self.elapsed
        self.maturity = np.maximum(np.where(np.isinf(self["term"]), for_life, _whole(12 * self["term"] + 0.5)), 1)
        self.horizon = np.maximum(self.maturity, 12 * basis.projection_years * renewing)

    def __len__(self) -> int:
        return len(self.product)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            self._columns[name] = np.full(len(self), float(name == "count"))
        return self._columns[name]

    def hold(self, clause: type[Clause], rows: np.ndarray | slice = _ALL) -> np.ndarray:
        """Whether each row's product has a rider or a base rule.

        Args:
            clause: Its class, such as `IncomeBenefit`.
            rows: Positions in the book, from 0. By default all.
        """
        return self._whose(lambda product: clause in product.clauses, rows)

    def has(self, rows: np.ndarray | slice = _ALL, **feature: bool | str) -> np.ndarray:
        """`hold`, by the letters of a product's code.

        Args:
            rows: Positions in the book, from 0. By default all.
            **feature: One of `death=True`, `living="AB"` or `rule="RU"`, with any such value.
        """
        [(name, value)] = feature.items()
        return self._whose(lambda product: product.features[name] == value, rows)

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
        if scenario_months is not None:
            advice = "Give longer scenarios, or for a renewing benefit lower env.projection_years."
            yield (
                self.horizon > scenario_months,
                "term",
                f"needs more than the scenarios' {scenario_months} months. {advice}",
            )

    def check(self, scenario_months: int | None = None, warn: bool = False) -> None:
        """Refuse a book that cannot be valued. `warn` also raises the doubts that a reader would have raised.

        Args:
            scenario_months: The months that the scenarios cover, or None not to check that.
            warn: Whether to raise warnings too.
        """
        given = list(self._given.problems())
        sound = ~np.any([rows for rows, _, _ in given], axis=0)
        problems = [*given, *((rows & sound, field, text) for rows, field, text in self.problems(scenario_months))]
        found = [(np.flatnonzero(rows), field, text) for rows, field, text in problems]
        shown = sorted((row, field, text) for rows, field, text in found for row in rows[:SHOWN])
        count = sum(rows.size for rows, _, _ in found)
        refuse("the book", [f"row {row + 1}: its {field} {text}" for row, field, text in shown], count)
        if warn:
            self._given.warn_of_doubts()

    def death_rates(self, rows: np.ndarray, years: int) -> np.ndarray:
        """By row, the annual rates of the current policy year and those after it. Past the table they are 1.

        Args:
            rows: Positions in the book, from 0.
            years: The number of policy years.
        """
        basis, ahead = self.basis, np.arange(years)
        rates = np.zeros((len(rows), years))
        for chosen, table, scale in basis.by_sex(self.female[rows]):
            age, gone = self.issue_age[rows[chosen], None], self.elapsed[rows[chosen], None] // 12
            factor: float | np.ndarray = basis.mortality_multiple
            if scale is not None:
                factor *= basis.improved(scale, age + gone + ahead, ahead)
            rates[chosen] = adjusted_rates(table.lookup(age, gone + ahead + 1), factor)
        return rates


def _whole(x: np.ndarray) -> np.ndarray:
    return np.floor(np.nan_to_num(x, posinf=0).clip(-1e9, 1e9)).astype(int)
