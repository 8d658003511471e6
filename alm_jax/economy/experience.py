"""What a record of returns says about the next ones, with no model of the market. These run on the host."""

from typing import NamedTuple

import numpy as np
import scipy  # It loads each part when first used, which keeps the readers quick to start.

_TINY = 1e-30
_PERIODS_COMPARED = 120
"""Persistence is measured on at most so many of the latest periods."""


class Experience(NamedTuple):
    """Past log returns, oldest first, and the chance of drawing each.

    Attributes:
        log_returns: One for each step, oldest first, of shape [steps].
        weights: The chance of drawing each. They add up to 1.
    """

    log_returns: np.ndarray
    weights: np.ndarray

    @property
    def variance(self) -> float:
        """Of one step's log return."""
        deviations = self.log_returns - self.weights @ self.log_returns
        return float(self.weights @ deviations**2)

    def credibility(self, expected_variance: float, evidence: float) -> float:
        """The weight, from 0 to 1, that this experience deserves against an expectation of one step's variance.

        It is 1 − `evidence` / z², and at least 0. z is the log of the ratio of the two variances, in the standard
        errors that it would have if the expectation were true of normal returns.

        Args:
            expected_variance: Of one step's log return.
            evidence: The z² below which the experience counts for nothing.
        """
        effective_count = 1 / np.sum(self.weights**2)
        if effective_count < 1.5:  # One return has no variance.
            return 0.0
        log_ratio = np.log((self.variance + _TINY) / (expected_variance + _TINY))
        z_squared = log_ratio**2 * (effective_count - 1) / 2
        return float(max(0, 1 - evidence / (z_squared + _TINY)))

    def pool(self, size: int, log_growth: float) -> np.ndarray:
        """`size` log returns, each past one as often as its weight says, shifted to a mean growth of exp(`log_growth`).

        With the interest of one step as `log_growth`, draws from the pool leave no drift to bet on.

        Args:
            size: The number of returns.
            log_growth: The log of their mean growth over one step.
        """
        positions = np.searchsorted(np.cumsum(self.weights), (np.arange(size) + 0.5) / size)
        chosen = self.log_returns[positions]
        return chosen - np.log(np.exp(chosen).mean()) + log_growth


class Memory(NamedTuple):
    """Weighs past returns by a long memory, blended with a short one as far as large returns have come in clusters.

    Half-lives and `period` are in steps. The short memory's share is `recent_share` times the `persistence` of the
    whole periods so far, so it is near 0 where volatility is constant.

    Attributes:
        half_life: The steps in which a weight of the long memory halves.
        recent_half_life: The same for the short memory.
        recent_share: The most weight that the short memory can have, from 0 to 1.
        period: The steps over which the size of returns is compared.
    """

    half_life: float
    recent_half_life: float
    recent_share: float
    period: int

    def recall(self, log_returns: np.ndarray) -> Experience:
        """The experience of one who has just seen the last of these returns.

        Args:
            log_returns: One for each step, oldest first, of shape [steps].
        """
        log_returns = np.asarray(log_returns, np.float64)
        age = np.arange(len(log_returns))[::-1]
        long_memory, short_memory = np.exp2(-age / self.half_life), np.exp2(-age / self.recent_half_life)
        share = self._share(log_returns, len(log_returns) // self.period)
        weights = (1 - share) * long_memory / long_memory.sum() + share * short_memory / short_memory.sum()
        return Experience(log_returns, weights)

    def sizes(self, log_returns: np.ndarray) -> np.ndarray:
        """After each return, the root mean square of those so far, under the weights that `recall` gives then.

        Args:
            log_returns: One for each step, oldest first, of shape [steps].
        """
        log_returns = np.asarray(log_returns, np.float64)

        def mean_squares(half_life: float) -> np.ndarray:
            memory = np.exp2(-1 / half_life)
            sums = scipy.signal.lfilter([1], [1, -memory], [log_returns**2, np.ones_like(log_returns)])
            return sums[0] / sums[1]

        by_period = [self._share(log_returns, periods) for periods in range(len(log_returns) // self.period + 1)]
        share = np.array(by_period)[np.arange(1, len(log_returns) + 1) // self.period]
        return np.sqrt((1 - share) * mean_squares(self.half_life) + share * mean_squares(self.recent_half_life))

    def _share(self, log_returns: np.ndarray, periods: int) -> float:
        return self.recent_share * persistence(log_returns[: periods * self.period], self.period)


def persistence(log_returns: np.ndarray, period: int) -> float:
    """From 0 to 1, how far the size of returns in a period of so many steps has foretold that in the next.

    It is the autocorrelation of the log of their mean square. Fewer than three periods give 0.
    """
    periods = min(len(log_returns) // period, _PERIODS_COMPARED)
    if periods < 3:
        return 0.0
    mean_squares = np.mean(log_returns[-periods * period :].reshape(periods, period) ** 2, axis=1)
    # The floor keeps one period of stale prices from outweighing all the others.
    sizes = np.log(mean_squares + 1e-3 * mean_squares.mean() + _TINY)
    gaps = sizes - sizes.mean()
    return float(max(0, gaps[1:] @ gaps[:-1] / (gaps @ gaps + 1e-12)))
