"""The lives that a book's contracts are written on, and their yearly rates of death."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from alm_jax.actuarial.survival import adjusted_rates
from alm_jax.valuation.book.basis import Basis


class Lives:
    """One for each contract: the holders, or their spouses.

    Args:
        female: Whether each is a woman.
        issue_age: Whole ages when the contracts were issued.
        elapsed: Whole months since then.
        basis: Its tables and improvement scales are used.
    """

    def __init__(self, female: np.ndarray, issue_age: np.ndarray, elapsed: np.ndarray, basis: Basis) -> None:
        self.female, self.issue_age, self._elapsed, self._basis = female, issue_age, elapsed, basis
        self.first_age, self.last_age = np.zeros(len(female), int), np.full(len(female), 120)
        self.closed = np.ones(len(female), bool)
        for rows, table, _ in basis.by_sex(female):
            self.first_age[rows], self.last_age[rows] = table.ages
            self.closed[rows] = table.q(table.ages[1]) >= 1
        self._tables: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    @property
    def months_left(self) -> np.ndarray:
        """From today to the table's end."""
        return 12 * (self.last_age + 1 - self.issue_age) - self._elapsed

    def outside_the_table(self, horizon: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
        """For each table, whom it does not cover for so many months, and what to say of their age."""
        elapsed = self._elapsed
        for rows, table, _ in self._basis.by_sex(self.female):
            unknown = np.isnan(table.lookup(self.issue_age, elapsed // 12 + 1))
            unknown |= (self.issue_age + (elapsed + horizon - 1) // 12 > self.last_age) & ~self.closed
            if table.select is not None:
                select_years = table.select.shape[1]
                unknown |= (self.issue_age + select_years < self.first_age) & (elapsed + horizon > 12 * select_years)
            first, last = table.ages
            yield (
                rows & unknown,
                f"leads outside the ages {first} to {last} of {table.origin}. Use a table that covers it.",
            )

    def death_rates(self, rows: np.ndarray, years: int, multiple: np.ndarray | float) -> np.ndarray:
        """By [row, policy year from the present one]. Past the table they are 1."""
        length = 64 * -(-years // 64)
        if length not in self._tables:
            self._tables[length] = self._by_kind(length)
        tabulated, improved = (table[self._kinds[1][rows], :years] for table in self._tables[length])
        return adjusted_rates(tabulated, multiple * improved)

    @cached_property
    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lives of one sex, age at issue and policy year share their rates: a row of each kind, and each row's kind."""
        key = (self._elapsed // 12 * 1000 + self.issue_age) * 2 + self.female
        return np.unique(key, return_index=True, return_inverse=True)[1:]

    def _by_kind(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        rows, ahead = self._kinds[0], np.arange(years)
        tabulated, improved = np.zeros((len(rows), years)), np.ones((len(rows), years))
        for chosen, table, scale in self._basis.by_sex(self.female[rows]):
            age, gone = self.issue_age[rows[chosen], None], self._elapsed[rows[chosen], None] // 12
            tabulated[chosen] = table.lookup(age, gone + ahead + 1)
            if scale is not None:
                improved[chosen] = self._basis.improved(scale, age + gone + ahead, ahead)
        return tabulated, improved
