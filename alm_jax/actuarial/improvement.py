"""Mortality improvement: by age alone, or by age and calendar year, as in the scales MP-2014 and later."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.errors import InputError


@dataclass(frozen=True)
class ImprovementScale:
    """`rates[x, k]` is the fall in the death rate at age x from the year before `first_year + k` to that year.

    The last age's rates apply to older lives, and the last year's to all later years.

    Attributes:
        rates: Fractions, by [age from 0, calendar year].
        first_year: The calendar year of the first column.

    Examples:
        >>> scale = ImprovementScale(np.array([[0.01, 0.02]]), first_year=2015)
        >>> round(float(scale.factor(65, table_year=2014, year=2017)), 6) == round(0.99 * 0.98 * 0.98, 6)
        True
    """

    rates: np.ndarray
    first_year: int

    def __post_init__(self) -> None:
        check_improvement(self.rates)

    def rate(self, age: ArrayLike, year: ArrayLike) -> Any:
        """The fall in the death rate from the year before, as a fraction.

        Args:
            age: The attained age in years, of any shape.
            year: A calendar year, which broadcasts against the ages.
        """
        return self.rates[self._row(age), np.minimum(self._years_in(year, before=0) - 1, self.rates.shape[1] - 1)]

    def factor(self, age: ArrayLike, table_year: int, year: ArrayLike) -> Any:
        """What multiplies the death rate of `table_year` to give that of `year`.

        Args:
            age: The attained age in years, of any shape.
            table_year: The calendar year whose mortality the table shows.
            year: A calendar year, which broadcasts against the ages.
        """
        steps, row = np.log1p(-self.rates), self._row(age)
        so_far = np.hstack([np.zeros((len(steps), 1)), steps.cumsum(axis=1)])

        def log_level(calendar_year: ArrayLike) -> np.ndarray:
            years = self._years_in(calendar_year, before=1)
            tabulated = np.minimum(years, steps.shape[1])
            return so_far[row, tabulated] + (years - tabulated) * steps[row, -1]

        return np.exp(log_level(year) - log_level(table_year))

    def _row(self, age: ArrayLike) -> np.ndarray:
        return np.clip(np.floor(age).astype(int), 0, len(self.rates) - 1)

    def _years_in(self, year: ArrayLike, before: int) -> np.ndarray:
        """How many of the scale's years have passed by the end of this one."""
        if np.size(year) and np.min(year) < self.first_year - before:
            raise InputError(
                f"The improvement scale starts in {self.first_year}, and does not reach back to {np.min(year)}. "
                "Check table_year and the valuation's year, or use a scale with earlier years."
            )
        return np.asarray(year, int) - self.first_year + 1


Improvement: TypeAlias = np.ndarray | ImprovementScale
"""An array holds the yearly fall in death rates by age from 0, for every calendar year alike."""


def check_improvement(rates: ArrayLike) -> None:
    if not (np.abs(rates) < 1).all():
        raise InputError("Improvement rates must be numbers between −1 and 1. Write 1.5% as 0.015.")


def improvement_factor(scale: Improvement, age: np.ndarray, table_year: Any, year: Any) -> np.ndarray:
    """What multiplies the death rate of `table_year` to give that of `year`."""
    if isinstance(scale, ImprovementScale):
        return scale.factor(age, table_year, year)
    return (1 - np.asarray(scale)[np.clip(age, 0, len(scale) - 1).astype(int)]) ** (year - table_year)
