"""The actuarial basis, and a book checked against it. This runs on the host."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, takewhile
from typing import Any, TypeAlias

import numpy as np

from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.book_fields import Problem
from alm_jax.actuarial.improvement import Improvement, ImprovementScale, check_improvement, improvement_factor
from alm_jax.actuarial.products import PRODUCTS
from alm_jax.errors import SHOWN, InputError, refuse
from alm_jax.valuation.columns import Columns

Book: TypeAlias = Any
"""Columns by name, as `alm_jax.io.read_book` gives them: a DataFrame, or a dict of arrays.

Names and values are checked as a file's are. Without `count`, each row is one policy. Any other column that is not
required is 0 if left out, with a warning where the reader would assume something else.
"""


@dataclass(frozen=True)
class Basis:
    """Everything about a projection that is not in the book or the market.

    Mortality goes by policy year and whole age at issue. Sequences go by policy year, and their last entry lasts.
    """

    mortality: MortalityTable | None = None
    """None for no deaths."""
    mortality_female: MortalityTable | None = None
    improvement: Improvement | None = None
    """The yearly fall in death rates: by age from 0, or by age and calendar year."""
    improvement_female: Improvement | None = None
    improved_years: float = 0.0
    """Years from the table's date to the valuation date, unless `table_year` and `valuation_year` give them."""
    mortality_multiple: float = 1.0
    """It scales q. The multiple of `MortalityTable.lifetime` scales the force, which gives less at old ages."""
    lapse_rates: Sequence[float] = ()
    dynamic_lapse: tuple[float, float] | None = None
    """Floor and cap of the factor on lapse rates, or None for static lapses."""
    surrender_charges: Sequence[float] = ()
    projection_years: int = 30
    """An accumulation benefit renews until then."""
    guaranteed_annuity_rate: float = 0.05
    """Continuous: an income benefit's base buys an annuity priced at this rate."""
    table_year: int | None = None
    """The calendar year whose mortality the table shows. A scale by calendar year needs it."""
    valuation_year: int | None = None
    """The calendar year whose mortality applies in the current policy year."""

    def __post_init__(self) -> None:
        for name in ("lapse_rates", "surrender_charges"):
            if not all(0 <= rate <= 1 for rate in getattr(self, name)):
                raise InputError(f"{name} must be fractions from 0 to 1. Write 5% as 0.05.")
        if not (self.mortality_multiple >= 0 and abs(self.guaranteed_annuity_rate) <= 1):
            raise InputError("mortality_multiple must be 0 or more, and guaranteed_annuity_rate a fraction.")
        if (self.table_year is None) != (self.valuation_year is None) or (self.table_year and self.improved_years):
            raise InputError("Give table_year and valuation_year together, and then leave improved_years at 0.")
        for scale in (scale for scale in (self.improvement, self.improvement_female) if scale is not None):
            if not isinstance(scale, ImprovementScale):
                check_improvement(scale)
            elif self.table_year is None:
                raise InputError(
                    "The improvement scale varies by calendar year, so it needs the year of the mortality table and "
                    "that of the valuation, as in env.table_year=2014 env.valuation_year=2025."
                )
            else:
                self.improved(scale, np.zeros(1, int), np.zeros(1, int))

    def improved(self, scale: Improvement, age: np.ndarray, years_ahead: np.ndarray) -> np.ndarray:
        """The factor on the table's rate at this age, so many years after the valuation."""
        if self.table_year is None or self.valuation_year is None:
            return improvement_factor(scale, age, -self.improved_years, years_ahead)
        return improvement_factor(scale, age, self.table_year, self.valuation_year + years_ahead)

    def for_life(self, female: np.ndarray) -> "Basis":
        """With the tables of lives of these sexes extended to the end of life."""
        men, women = self.mortality, self.mortality_female
        if men is not None and (not female.all() or (female.any() and women is None)):
            men = men.for_life()
        return replace(self, mortality=men, mortality_female=women.for_life() if women and female.any() else women)

    def by_sex(self, female: np.ndarray) -> Iterator[tuple[np.ndarray, MortalityTable, Improvement | None]]:
        """Rows, their table and their improvement scale. Women without their own take the men's."""
        if self.mortality is not None:
            yield ~female, self.mortality, self.improvement
            scale = self.improvement if self.improvement_female is None else self.improvement_female
            yield female, self.mortality_female or self.mortality, scale


class Contracts:
    """A book's columns as arrays, with whole months and ages under a basis."""

    def __init__(self, book: Book, basis: Basis) -> None:
        self.book, self._given = book, Columns(book)
        codes, self._columns = self._given.product, dict(self._given.numbers)
        self.codes = sorted(PRODUCTS.keys() & set(np.unique(codes).tolist()))
        self.product = np.full(len(codes), -1, np.int8)
        for number, code in enumerate(self.codes):
            self.product[codes == code] = number
        self.funds = len(list(takewhile(lambda number: f"fund_{number}" in self._columns, count(1))))
        self.female = self._given.sex == "F"
        self.basis = basis = basis.for_life(self.female[np.isinf(self["term"]) | self.has(living="IB")])
        self.elapsed = _whole(12 * self["duration"] + 0.5)
        self.issue_age = _whole(self["age"] - self["duration"] + 1e-6)
        self.first_age, self.last_age = np.zeros(len(codes), int), np.full(len(codes), 120)
        self.closed = np.ones(len(codes), bool)
        for rows, table, _ in basis.by_sex(self.female):
            self.first_age[rows], self.last_age[rows] = table.ages
            self.closed[rows] = table.q(table.ages[1]) >= 1
        for_life = 12 * (self.last_age + 1 - self.issue_age) - self.elapsed
        self.maturity = np.maximum(np.where(np.isinf(self["term"]), for_life, _whole(12 * self["term"] + 0.5)), 1)
        self.horizon = np.maximum(self.maturity, 12 * basis.projection_years * self.has(living="AB"))

    def __len__(self) -> int:
        return len(self.product)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            self._columns[name] = np.full(len(self), float(name == "count"))
        return self._columns[name]

    def has(self, rows: Any = slice(None), **feature: Any) -> np.ndarray:
        """Which rows' products have a feature, as in `has(living="AB")`."""
        [(field, value)] = feature.items()
        return np.array([*(getattr(PRODUCTS[code], field) == value for code in self.codes), False])[self.product[rows]]

    @property
    def months(self) -> int:
        """The months of scenarios that the book needs."""
        return int(self.horizon.max())

    def problems(self, scenario_months: int | None = None) -> Iterator[Problem]:
        """What stops contracts from being valued on this basis."""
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
        """Refuse a book that cannot be valued. `warn` also raises the doubts that a reader would have raised."""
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
        """By row, the annual rates of the current policy year and those after it. Past the table they are 1."""
        basis, ahead = self.basis, np.arange(years)
        rates = np.zeros((len(rows), years))
        for chosen, table, scale in basis.by_sex(self.female[rows]):
            age, gone = self.issue_age[rows[chosen], None], self.elapsed[rows[chosen], None] // 12
            tabulated = np.nan_to_num(table.lookup(age, gone + ahead + 1), nan=1.0)
            factor: Any = basis.mortality_multiple
            if scale is not None:
                factor *= basis.improved(scale, age + gone + ahead, ahead)
            rates[chosen] = np.where(tabulated < 1, np.minimum(tabulated * factor, 1), 1)
        return rates


def _whole(x: np.ndarray) -> np.ndarray:
    return np.floor(np.nan_to_num(x, posinf=0).clip(-1e9, 1e9)).astype(int)
