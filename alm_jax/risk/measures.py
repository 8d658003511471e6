"""Risk measures of a sample of profits along its last axis, for JAX and NumPy arrays alike.

They describe the left tail in the units of the sample, so a loss is negative and higher is better.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.errors import InputError


def value_at_risk(profit: Any, level: float) -> Any:
    """The profit that is exceeded with probability `level`, interpolated between sample points.

    Args:
        profit: Money, with the scenarios on the last axis. A loss is negative.
        level: A fraction, such as 0.95.

    Examples:
        >>> float(value_at_risk(np.arange(101.0), 0.75))
        25.0
    """
    return profit.__array_namespace__().quantile(profit, 1 - level, axis=-1)


def tail_value_at_risk(profit: Any, level: float) -> Any:
    """The mean of the worst share 1 − `level`. The point on the boundary counts in part.

    Args:
        profit: Money, with the scenarios on the last axis. A loss is negative.
        level: A fraction, such as 0.95.

    Examples:
        >>> float(tail_value_at_risk(np.array([3.0, -4.0, 1.0, -2.0]), 0.5))
        -3.0
    """
    xp = profit.__array_namespace__()
    if not 0 <= level < 1:
        raise InputError(f"A level of {level} leaves no tail. Give a fraction below 1, such as 0.95.")
    count = profit.shape[-1]
    weights = np.clip((1 - level) * count - np.arange(count), 0, 1)
    return xp.sum(xp.sort(profit, axis=-1) * xp.asarray(weights / weights.sum(), dtype=profit.dtype), axis=-1)


def cte(cost: Any, level: float) -> Any:
    """The conditional tail expectation: the mean of the costliest share 1 − `level`. Here higher is worse.

    Args:
        cost: Money, with the scenarios on the last axis.
        level: A fraction: 0.7 for CTE 70.

    Examples:
        >>> float(cte(np.arange(1.0, 11.0), 0.7))
        9.0
    """
    return -tail_value_at_risk(-cost, level)


def entropic_value(profit: Any, aversion: float) -> Any:
    """The certain profit of equal exponential utility: −log E[exp(−aversion × profit)] / aversion.

    Args:
        profit: Money, with the scenarios on the last axis. A loss is negative.
        aversion: The risk aversion, for each unit of money. It must be positive.
    """
    xp, worst = profit.__array_namespace__(), profit.min(axis=-1, keepdims=True)
    return worst[..., 0] - xp.log(xp.exp(-aversion * (profit - worst)).mean(axis=-1)) / aversion


def root_mean_square(profit: Any) -> Any:
    """The RMSE of a hedge whose target is a profit of zero.

    Args:
        profit: Money, with the scenarios on the last axis. A loss is negative.
    """
    return (profit**2).mean(axis=-1) ** 0.5


def summarise(profit: ArrayLike) -> dict[str, float]:
    """The usual statistics of a sample of any shape, computed in float64.

    Args:
        profit: Money. A loss is negative.
    """
    sample = np.asarray(profit, np.float64).ravel()
    statistics = {
        "mean": sample.mean(),
        "median": np.median(sample),
        "sd": sample.std(ddof=1) if sample.size > 1 else 0.0,
        "var90": value_at_risk(sample, 0.90),
        "var95": value_at_risk(sample, 0.95),
        "tvar90": tail_value_at_risk(sample, 0.90),
        "tvar95": tail_value_at_risk(sample, 0.95),
        "rmse": root_mean_square(sample),
        "worst": sample.min(),
    }
    return {name: float(value) for name, value in statistics.items()} | {"count": sample.size}
