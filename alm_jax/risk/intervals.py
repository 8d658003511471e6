"""Sampling error of statistics over scenarios. These run on the host, in float64."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from alm_jax.risk.measures import cte

Sample = TypeVar("Sample", Array, np.ndarray)
_TAILS = (0.5, 0.1, 0.05)
"""The shares below the median, and below the values at risk of `summarise`."""


class Estimate(NamedTuple):
    """A figure with its standard error, and the normal 95% interval that follows.

    Attributes:
        value: The figure.
        stderr: Its standard error, in the same unit.
    """

    value: float
    stderr: float

    @property
    def low(self) -> float:
        """The lower end of the 95% interval."""
        return self.value - 1.96 * self.stderr

    @property
    def high(self) -> float:
        """The upper end of the 95% interval."""
        return self.value + 1.96 * self.stderr


def mean_estimate(sample: ArrayLike) -> Estimate:
    """The mean of independent draws. To compare two strategies, pass their paired differences.

    Args:
        sample: Independent draws, of shape [draws], in any unit.
    """
    draws = np.asarray(sample, np.float64)
    return Estimate(float(draws.mean()), float(draws.std(ddof=1) / draws.size**0.5))


def mean_and_error(values: Sample, antithetic: bool = False) -> tuple[Sample, Sample]:
    """The mean over the last axis and its standard error, in a kernel too. An `antithetic` pair counts as one draw."""
    draws = (values[..., ::2] + values[..., 1::2]) / 2 if antithetic else values
    return draws.mean(axis=-1), (draws.var(axis=-1) / max(draws.shape[-1] - 1, 1)) ** 0.5


def sd_estimate(sample: ArrayLike) -> Estimate:
    """The standard deviation of independent draws, with an error that allows for heavy tails.

    Args:
        sample: Independent draws, of shape [draws], in any unit.
    """
    draws = np.asarray(sample, np.float64)
    sd, variance_error = float(draws.std(ddof=1)), mean_estimate((draws - draws.mean()) ** 2).stderr
    return Estimate(sd, variance_error / (2 * sd) if sd else 0.0)


def quantile_estimate(sample: ArrayLike, share: float) -> Estimate:
    """The value that this share of independent draws is below. Its error follows from the binomial one of the share.

    Args:
        sample: Independent draws, of shape [draws], in any unit.
        share: A fraction: 0.05 for the 5th percentile.
    """
    draws = np.asarray(sample, np.float64)
    reach = (share * (1 - share) / draws.size) ** 0.5
    below, value, above = np.quantile(draws, np.clip([share - reach, share, share + reach], 0, 1))
    return Estimate(float(value), float(above - below) / 2)


def cte_estimate(cost: ArrayLike, level: float) -> Estimate:
    """`cte` of independent draws. Its error is that of the mean excess over the tail's threshold.

    Args:
        cost: Money, of shape [scenarios]. Higher is worse.
        level: A fraction: 0.7 for CTE 70.
    """
    draws = np.asarray(cost, np.float64)
    value = float(cte(draws, level))
    excess = np.maximum(draws - np.quantile(draws, level), 0)
    return Estimate(value, mean_estimate(excess).stderr / (1 - level))


def resample_moments(sample: ArrayLike, seed: int, block: int = 1, resamples: int = 1000) -> dict[str, np.ndarray]:
    """The `mean`, `sd` and `rmse` of each circular block bootstrap resample of a sample's rows.

    A row is one value, or several that belong together, such as the scenarios of one trajectory. `block`
    neighbouring rows are drawn together, for rows that overlap in time. Samples of one length are resampled
    alike under one seed, so differences and ratios between strategies stay paired.

    Args:
        sample: By [row] or [row, value], in any unit.
        seed: It decides the resamples.
        block: The number of neighbouring rows that are drawn together.
        resamples: The number of resamples.
    """
    draws = resample_statistics({"sample": sample}, seed, block, resamples)["sample"]
    return {name: draws[name] for name in ("mean", "sd", "rmse")}


def resample_statistics(
    samples: Mapping[str, ArrayLike], seed: int, block: int = 1, resamples: int = 1000
) -> dict[str, dict[str, np.ndarray]]:
    """For each sample, the statistics of `summarise` but `worst` and `count`, in each resample of `resample_moments`.

    The samples have the same rows, and are resampled together. A NaN pads a row that has fewer values than others.
    No resample is sorted. A tail's mean follows from the mean shortfall below the whole sample's quantile, and a
    quantile from the share of values below it (Woodruff's method). Both are right to first order.

    Args:
        samples: Each by its name, by [row] or [row, value].
        seed: It decides the resamples.
        block: The number of neighbouring rows that are drawn together.
        resamples: The number of resamples.
    """
    by_row = {name: np.asarray(sample, np.float64) for name, sample in samples.items()}
    by_row = {name: values.reshape(len(values), -1) for name, values in by_row.items()}
    sums = np.hstack([_row_sums(rows) for rows in by_row.values()])
    count, generator = len(sums), np.random.default_rng(seed)

    def resample() -> np.ndarray:
        starts = generator.integers(count, size=-(-count // block))
        chosen = (starts[:, None] + np.arange(block)).ravel()[:count] % count
        return np.bincount(chosen, minlength=count).astype(float) @ sums

    totals = np.split(np.transpose([resample() for _ in range(resamples)]), len(by_row))
    return {name: _statistics(rows, own) for (name, rows), own in zip(by_row.items(), totals, strict=True)}


def _row_sums(rows: np.ndarray) -> np.ndarray:
    """By row: its count, sum and sum of squares, and then for each of `_TAILS` the count and the sum of shortfalls."""
    quantiles = np.nanquantile(rows, _TAILS)
    below = [rows < quantile for quantile in quantiles]
    shortfalls = [np.maximum(quantile - rows, 0) for quantile in quantiles]
    return np.transpose([np.nansum(part, axis=1) for part in (~np.isnan(rows), rows, rows**2, *below, *shortfalls)])


def _statistics(rows: np.ndarray, totals: np.ndarray) -> dict[str, np.ndarray]:
    """From the totals of `_row_sums`, by resample."""
    values, tails = np.sort(rows[~np.isnan(rows)]), np.array(_TAILS)[:, None]
    (mean, square), shares_below, shortfalls = np.split(totals[1:] / totals[0], [2, 2 + len(_TAILS)])
    quantiles = np.quantile(values, _TAILS)[:, None]
    # A resample with more values below a quantile has its own quantile that much further down the sample.
    surplus = shares_below - np.mean(values < quantiles, axis=1, keepdims=True)
    median, var90, var95 = np.interp(tails - surplus, np.linspace(0, 1, len(values)), values)
    _, tvar90, tvar95 = quantiles - shortfalls / tails
    moments = {"mean": mean, "sd": np.sqrt(np.maximum(square - mean**2, 0)), "rmse": np.sqrt(square)}
    return moments | {"median": median, "var90": var90, "var95": var95, "tvar90": tvar90, "tvar95": tvar95}
