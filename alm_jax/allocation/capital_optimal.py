"""The highest expected return for the capital that an insurer has."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.envs import CapitalAllocation, CapitalBudget
from alm_jax.envs.floored_allocation import gearing, return_moments
from alm_jax.numerics import Number, safe_divide, short_sum
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree

_APPETITES = np.append(0, np.geomspace(3e-3, 300, 39))
"""The weights of the gain against the squared capital charge, where both are scaled to about 1."""
_PRICES = np.array([0, 1, 2, 3, 4.5, 6.5, 10, 16, 30])
"""Of variance, at which the optimum is solved. Between them it is blended."""


class CapitalOptimal(Pytree):
    """Each month, it takes the mix of highest expected return that its budget allows. Build it with `of`.

    The capital formula overlooks some risk, which the purest form of this rule then seeks out. So variance may have a
    price too: half of it times a mix's variance comes off that mix's expected return.

    Attributes:
        budget: What can be afforded.
        frontiers: The optimal mixes by [price, month, point, asset], from the safest point to the boldest.
        risks: Their market requirements for 1 of wealth, by [price, month, point].
        usual_gearing: Wealth over the surplus, as it was at the start.
        risk_aversion: The price of variance at that gearing, from 0 to 30.
        gearing_power: The price moves with this power of the gearing.
        zone: It trades only until the sum of its weights' distances from the optimal mix is this.
    """

    budget: CapitalBudget
    frontiers: Any
    risks: Any
    usual_gearing: Number
    risk_aversion: Number = 0.0
    gearing_power: Number = 0.0
    zone: Number = 0.0

    @classmethod
    def of(cls, env: CapitalAllocation, budget: CapitalBudget, look_ahead: int) -> "CapitalOptimal":
        """With every month's optimal mixes solved beforehand, and no price on variance. It runs on the host.

        Args:
            env: The insurer, on the scenarios from which returns are estimated.
            budget: What can be afforded.
            look_ahead: Expected returns are the mean of so many coming months.
        """
        means, covariance = return_moments(env)
        gains = np.array([means[month : month + look_ahead].mean(axis=0) for month in range(len(means))])
        appetites = _APPETITES * np.diag(budget.covariance).max() / max(np.ptp(gains, axis=1).mean(), 1e-12)
        solved = [
            [budget.efficient_mixes(own * gains, own * price * covariance) for own in appetites] for price in _PRICES
        ]
        frontiers = np.swapaxes(solved, 1, 2)
        risks = np.sqrt(np.maximum(np.sum(frontiers @ budget.covariance * frontiers, axis=-1), 0))
        usual = float(gearing(env.wealth, env.scenarios.liabilities[0, 0]))
        return cls(budget, jnp.asarray(frontiers), jnp.asarray(np.maximum.accumulate(risks, axis=-1)), usual)

    def __call__(self, observation: Observation) -> Array:
        month = jnp.minimum(observation["month"].astype(int), self.risks.shape[1] - 1)
        relative_gearing = gearing(observation["wealth"], observation["liabilities"]) / self.usual_gearing
        price, affordable = (
            self.risk_aversion * relative_gearing**self.gearing_power,
            self.budget.affordable(observation),
        )

        # Risk is convex, so a blend of two neighbours takes no more than the same blend of their risks.
        def at_a_price(row: Array) -> Array:
            return _blend(self.risks[row, month], affordable, lambda point: self.frontiers[row, month, point])

        present = self.budget.confine(observation["weights"])
        way = _blend(jnp.asarray(_PRICES), price, at_a_price) - present
        distance = short_sum(jnp.abs(way), 16)
        return present + safe_divide(jnp.maximum(distance - self.zone, 0), distance) * way


def _blend(grid: Array, value: Array, mix_at: Callable[[Array], Array]) -> Array:
    """Linear between the mixes at the two points of a rising grid that are around the value, and flat beyond it."""
    below = jnp.clip(jnp.sum(grid <= value) - 1, 0, len(grid) - 2)
    share = jnp.clip(safe_divide(value - grid[below], grid[below + 1] - grid[below]), 0, 1)
    return (1 - share) * mix_at(below) + share * mix_at(below + 1)
