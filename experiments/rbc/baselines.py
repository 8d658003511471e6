"""Forward-looking mean-variance portfolios, and the rule that steers the capital ratio."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import linalg, optimize

from alm_jax.envs import CapitalAllocation
from alm_jax.numerics import Number
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree


class Calendar(Pytree):
    """A mix for each month, the same in every scenario."""

    mixes: Any

    def __call__(self, observation: Observation) -> Array:
        return jnp.asarray(self.mixes)[jnp.minimum(observation["month"].astype(int), len(self.mixes) - 1)]


class RatioRule(Pytree):
    """Shifts the strategic mix between its risky and fixed-income parts to put the ratio mid-band.

    It does not trade while the ratio is within `zone` of the middle.
    """

    env: CapitalAllocation
    risky: Any
    zone: Number

    def __call__(self, observation: Observation) -> Array:
        env, middle = self.env, sum(self.env.band) / 2
        bold, safe = (env.strategic_mix * part for part in (self.risky, 1 - self.risky))
        bold, safe = (
            jnp.where(part.sum() > 0, part / jnp.maximum(part.sum(), 1e-9), env.strategic_mix) for part in (bold, safe)
        )
        shares = jnp.linspace(0, 1, 33)
        ratios = env.ratio(observation["wealth"] * (safe + shares[:, None] * (bold - safe)), observation["liabilities"])
        # The ratio falls as the risky share rises, so the share sought is the length over which it is above the middle.
        above = jnp.clip((ratios[:-1] - middle) / jnp.maximum(ratios[:-1] - ratios[1:], 1e-9), 0, 1)
        target = safe + above.mean() * (bold - safe)
        return jnp.where(jnp.abs(observation["ratio"] - middle) <= self.zone, observation["weights"], target)


def tangency(gain: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The long-only mix with most `gain` for its volatility. With equal gains, that is the one of least volatility.

    It is the normalised solution of min ½ yᵀ Σ y − gainᵀ y over y ≥ 0, which non-negative least squares finds exactly.
    If nothing gains, the best mix is a single asset.
    """
    covariance = covariance + (1e-10 * np.trace(covariance) + 1e-20) * np.eye(len(gain))
    if gain.max() <= 0:
        return np.eye(len(gain))[np.argmax(gain / np.sqrt(np.diag(covariance)))]
    factor = linalg.cholesky(covariance)
    weights = optimize.nnls(factor, linalg.solve_triangular(factor, gain, trans="T"))[0]
    return weights / weights.sum()


def mean_variance_calendars(env: CapitalAllocation, look_aheads: tuple[int, ...]) -> dict[str, dict[int, Calendar]]:
    """For each look-ahead, mixes from the real returns of the coming months, pooled over all scenarios."""
    nominal, inflation = np.asarray(env.scenarios.returns, float), np.asarray(env.scenarios.inflation, float)[..., None]
    real = ((1 + nominal) / (1 + inflation) - 1)[:, 1:].swapaxes(0, 1)
    means, products = real.mean(axis=1), real.swapaxes(1, 2) @ real / real.shape[1]
    calendars: dict[str, dict[int, Calendar]] = {"dmv_sharpe": {}, "dmv_min_vol": {}}
    for ahead in look_aheads:
        gains = [means[month : month + ahead].mean(axis=0) for month in range(len(real))]
        risks = [
            products[month : month + ahead].mean(axis=0) - np.outer(gain, gain) for month, gain in enumerate(gains)
        ]
        calendars["dmv_sharpe"][ahead] = Calendar(np.array(list(map(tangency, gains, risks))))
        calendars["dmv_min_vol"][ahead] = Calendar(np.array([tangency(np.ones(len(risk)), risk) for risk in risks]))
    return calendars
