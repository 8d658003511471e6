"""A percentile of the year's loss: from a fitted value alone, and confirmed by full revaluation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.errors import InputError
from alm_jax.risk import Estimate, quantile_estimate

_LEAST_BEYOND = 10
"""Scenarios beyond a percentile."""
_SAFETY = 2.0
"""No scenario's error is taken to be more than this multiple of the largest that was found."""
_STANDARD_ERRORS = 2.0
NEIGHBOURS = 16
"""The number of revalued scenarios around a percentile from which the fit's error there is judged."""


def check_enough(scenarios: int, level: float, name: str = "the number of scenarios") -> None:
    if not 0 < level < 1:
        raise InputError(f"A percentile's level is a fraction between 0 and 1, such as 0.995, and not {level:g}.")
    if scenarios < (least := math.ceil(round(_LEAST_BEYOND / (1 - level), 6))):
        raise InputError(
            f"{scenarios:,} scenarios are too few for the percentile {100 * level:g}, since fewer than {_LEAST_BEYOND} "
            f"would lie beyond it. Raise {name} to {least:,} or more."
        )


def around(losses: np.ndarray, level: float, count: int) -> np.ndarray:
    """The positions of so many scenarios, from the one at the percentile outwards in rank."""
    rank = math.ceil(round(len(losses) * level, 6)) - 1
    ranks = np.argsort(np.abs(np.arange(len(losses)) - rank), kind="stable")[:count]
    return np.argsort(losses, kind="stable")[ranks]


def percentile(losses: ArrayLike, level: float) -> Estimate:
    """Of n losses, the one that is ⌈n × level⌉-th from the smallest, with its sampling error.

    Args:
        losses: Money, of shape [scenarios], from independent scenarios. Too few are refused.
        level: A fraction: 0.995 for the loss that one year in 200 exceeds.

    Examples:
        >>> percentile(np.arange(1.0, 2001.0), 0.995).value
        1990.0
    """
    sample = np.asarray(losses, np.float64)
    check_enough(len(sample), level)
    return Estimate(float(sample[around(sample, level, 1)[0]]), quantile_estimate(sample, level).stderr)


class CheckedLosses(NamedTuple):
    """Losses by a fitted value, of which some have been revalued in full. Each array is money, of shape [scenarios].

    Attributes:
        proxy: The losses by the fitted value.
        gaps: The revalued loss less that one. It is NaN where there was no revaluation.
        errors: The standard error of each gap.
    """

    proxy: np.ndarray
    gaps: np.ndarray
    errors: np.ndarray

    @property
    def revalued(self) -> np.ndarray:
        """The positions of the scenarios that have been revalued."""
        return np.flatnonzero(~np.isnan(self.gaps))

    @property
    def best(self) -> np.ndarray:
        """Each loss as revalued, or else by the fitted value."""
        return self.proxy + np.nan_to_num(self.gaps)

    @property
    def reach(self) -> float:
        """How far the fitted value may be off in any scenario: twice its largest error beyond sampling noise."""
        beyond_noise = np.abs(self.gaps) - _STANDARD_ERRORS * self.errors
        return _SAFETY * float(beyond_noise[self.revalued].max(initial=0))

    def undecided(self, level: float) -> np.ndarray:
        """The scenarios that must still be revalued for the percentile at this `level`, the nearest first.

        Any other is further from it than the `reach`, so revaluing that could not move the percentile.
        """
        distance = np.abs(self.proxy - percentile(self.best, level).value)
        may_cross = distance < self.reach
        may_cross[around(self.best, level, NEIGHBOURS)] = True
        found = np.flatnonzero(may_cross & np.isnan(self.gaps))
        return found[np.argsort(distance[found], kind="stable")]

    def revaluation_error(self, level: float) -> float:
        """What the revaluations' own noise adds to the standard error of the `best` percentile at this `level`."""
        noise = float(np.sqrt(np.mean(self.errors[self._neighbours(level)] ** 2)))
        # The noise averages out over the scenarios that it can carry across the percentile.
        sharing = np.abs(self.best[self.revalued] - percentile(self.best, level).value) <= noise
        return noise / max(sharing.sum(), 1) ** 0.5

    def fit_error(self, level: float) -> float:
        """How far the fit's errors move the `proxy` percentile at this `level`, with the uncertainty of that.

        The errors that were found around the percentile, less their sampling noise, are added to all the scenarios.
        """
        gaps, errors = self.gaps[self._neighbours(level)], self.errors[self._neighbours(level)]
        variance = gaps.var(ddof=1)
        real_share = max(1 - np.mean(errors**2) / variance, 0) if variance else 0.0
        fits_own = gaps.mean() + real_share**0.5 * (gaps - gaps.mean())
        moved = percentile(self.proxy + np.resize(fits_own, len(self.proxy)), level)
        return float(np.hypot(moved.value - percentile(self.proxy, level).value, (variance / len(gaps)) ** 0.5))

    def _neighbours(self, level: float) -> np.ndarray:
        if len(self.revalued) < 2:
            raise InputError("The fit's error is unknown until two scenarios or more have been revalued.")
        distance = np.abs(self.proxy[self.revalued] - percentile(self.proxy, level).value)
        return self.revalued[np.argsort(distance, kind="stable")[:NEIGHBOURS]]
