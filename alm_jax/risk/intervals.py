"""Sampling error of statistics over scenarios. These run on the host, in float64."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Estimate(NamedTuple):
    """A figure with its standard error, and the normal 95% interval that follows."""

    value: float
    stderr: float

    @property
    def low(self) -> float:
        return self.value - 1.96 * self.stderr

    @property
    def high(self) -> float:
        return self.value + 1.96 * self.stderr


def mean_estimate(sample: ArrayLike) -> Estimate:
    """The mean of independent draws. To compare two strategies, pass their paired differences."""
    draws = np.asarray(sample, np.float64)
    return Estimate(float(draws.mean()), float(draws.std(ddof=1) / draws.size**0.5))


def resample_moments(sample: ArrayLike, seed: int, block: int = 1, resamples: int = 1000) -> dict[str, np.ndarray]:
    """The `mean`, `sd` and `rmse` of each circular block bootstrap resample of a sample's rows.

    A row is one value, or several that belong together, such as the scenarios of one trajectory. `block`
    neighbouring rows are drawn together, for rows that overlap in time. Samples of one length are resampled
    alike under one seed, so differences and ratios between strategies stay paired.
    """
    values = np.asarray(sample, np.float64)
    rows = values.reshape(len(values), -1)
    moments = np.stack([rows.mean(axis=1), (rows**2).mean(axis=1)])
    count, generator = len(rows), np.random.default_rng(seed)

    def resample() -> np.ndarray:
        starts = generator.integers(count, size=-(-count // block))
        chosen = (starts[:, None] + np.arange(block)).ravel()[:count]
        return moments.take(chosen, axis=1, mode="wrap").mean(axis=1)

    mean, square = np.transpose([resample() for _ in range(resamples)])
    return {"mean": mean, "sd": np.sqrt(np.maximum(square - mean**2, 0)), "rmse": np.sqrt(square)}
