"""Long-only mean-variance portfolios."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import linalg

from alm_jax.envs import CapitalAllocation
from alm_jax.envs.weight_bounds import best_holdings, filled_in_order
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree


class Calendar(Pytree):
    """A mix for each month, the same in every scenario.

    Attributes:
        mixes: Weights, by [month, asset].
    """

    mixes: Any

    def __call__(self, observation: Observation) -> Array:
        return jnp.asarray(self.mixes)[jnp.minimum(observation["month"].astype(int), len(self.mixes) - 1)]


def tangency(gain: np.ndarray, covariance: np.ndarray, low: Any = 0.0, high: Any = 1.0) -> np.ndarray:
    """The long-only mix with most `gain` for its volatility. With equal gains, that is the one of least volatility.

    It is the normalised solution of min ½ yᵀ Σ y − gainᵀ y over holdings y whose shares are within the bounds.
    If no such mix gains, it is the asset that loses least for its volatility, and at its bound the next.

    Args:
        gain: Each asset's expected return, of shape [assets].
        covariance: Of the returns, by [asset, asset].
        low: The least weight, as a scalar or of shape [assets].
        high: The greatest weight.
    """
    covariance = covariance + (1e-10 * np.trace(covariance) + 1e-20) * np.eye(len(gain))
    if filled_in_order(gain, low, high) @ gain <= 0:
        return filled_in_order(gain / np.sqrt(np.diag(covariance)), low, high)
    factor = linalg.cholesky(covariance)
    weights = best_holdings(factor, linalg.solve_triangular(factor, gain, trans="T"), low, high)
    return weights / weights.sum()


def mean_variance_calendars(env: CapitalAllocation, look_aheads: tuple[int, ...]) -> dict[str, dict[int, Calendar]]:
    """For each look-ahead, mixes from the real returns of the coming months, pooled over all scenarios. They are by
    `dmv_sharpe` or `dmv_min_vol`, and then by look-ahead.

    Args:
        env: The insurer, on the scenarios to estimate from.
        look_aheads: Numbers of months.
    """
    nominal, inflation = np.asarray(env.scenarios.returns, float), np.asarray(env.scenarios.inflation, float)[..., None]
    real = ((1 + nominal) / (1 + inflation) - 1)[:, 1:].swapaxes(0, 1)
    means, products = real.mean(axis=1), real.swapaxes(1, 2) @ real / real.shape[1]
    calendars: dict[str, dict[int, Calendar]] = {"dmv_sharpe": {}, "dmv_min_vol": {}}
    best = partial(tangency, low=env.action_space.low, high=env.action_space.high)
    for ahead in look_aheads:
        gains = [means[month : month + ahead].mean(axis=0) for month in range(len(real))]
        risks = [
            products[month : month + ahead].mean(axis=0) - np.outer(gain, gain) for month, gain in enumerate(gains)
        ]
        calendars["dmv_sharpe"][ahead] = Calendar(np.array(list(map(best, gains, risks))))
        calendars["dmv_min_vol"][ahead] = Calendar(np.array([best(np.ones(len(risk)), risk) for risk in risks]))
    return calendars
