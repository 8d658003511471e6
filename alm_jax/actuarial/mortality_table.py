"""A published table of annual death rates, with its origin."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.actuarial.mortality import TableLifetime
from alm_jax.errors import InputError


@dataclass(frozen=True)
class MortalityTable:
    """Annual death rates by whole age, on the age basis of their source.

    `ultimate[x]` is the rate at attained age x. `select[x, d - 1]` is the rate in policy year d of a life
    issued at age x. Both are NaN where the table is silent, and asking there is an error.

    >>> MortalityTable(np.array([np.nan, 0.1, 0.2])).q(2)
    0.2
    """

    ultimate: np.ndarray
    select: np.ndarray | None = None
    origin: str = "the mortality table"

    @property
    def ages(self) -> tuple[int, int]:
        """The first and last age with an ultimate rate."""
        known = np.flatnonzero(~np.isnan(self.ultimate))
        return int(known[0]), int(known[-1])

    def lookup(self, age: ArrayLike, duration: ArrayLike | None = None) -> np.ndarray:
        """Like `q` for arrays, with NaN in place of an error."""
        age = np.floor(age).astype(int)
        if duration is None:
            return _at(self.ultimate[:, None], age, np.asarray(0))
        year = np.floor(duration).astype(int) - 1
        rate = np.where(year >= 0, self.lookup(age + year), np.nan)
        if self.select is None:
            return rate
        selected = _at(self.select, age, year)
        return np.where(np.isnan(selected), rate, selected)

    def q(self, age: ArrayLike, duration: ArrayLike | None = None) -> float | np.ndarray:
        """The ultimate rate at `age`; or, with a `duration` from 1, that policy year's rate by issue age.

        Where the table has no select rate, the ultimate rate at the attained age applies.
        """
        rate = self.lookup(age, duration)
        if np.isnan(rate).any():
            attained = np.asarray(age) + (0 if duration is None else np.asarray(duration) - 1)
            missing = np.broadcast_to(attained, rate.shape)[np.isnan(rate)].flat[0]
            first, last = self.ages
            raise InputError(
                f"{self.origin} has no rate at age {missing:g}: it covers ages {first} to {last}, "
                "and durations from 1. Change the age, or use a table that covers it."
            )
        return rate if rate.ndim else float(rate)

    def lifetime(self, age: int, term: float, multiple: float = 1.0) -> TableLifetime:
        """The next `term` years of a life newly selected at `age`, with its force times `multiple`."""
        rates = np.asarray(self.q(age, np.arange(1, math.ceil(term) + 1)))
        return TableLifetime(1 - (1 - rates) ** multiple)


def _at(rates: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    inside = (row >= 0) & (row < rates.shape[0]) & (column >= 0) & (column < rates.shape[1])
    return np.where(inside, rates[np.where(inside, row, 0), np.where(inside, column, 0)], np.nan)
