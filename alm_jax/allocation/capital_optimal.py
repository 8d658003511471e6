"""The highest expected return for the capital that an insurer has."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.envs import CapitalAllocation, CapitalBudget
from alm_jax.envs.floored_allocation import return_moments
from alm_jax.numerics import Number, safe_divide, short_sum
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree

_APPETITES = np.append(0, np.geomspace(3e-3, 300, 39))
"""The weights of the gain against the squared capital charge, where both are scaled to about 1."""


class CapitalOptimal(Pytree):
    """Each month, it takes the mix of highest expected return that its budget allows. Build it with `of`.

    Attributes:
        budget: What can be afforded.
        frontiers: The optimal mixes by [month, point, asset], from the safest to the boldest.
        risks: Their market requirements for 1 of wealth, by [month, point].
        zone: It trades only until the sum of its weights' distances from that mix is this.
    """

    budget: CapitalBudget
    frontiers: Any
    risks: Any
    zone: Number = 0.0

    @classmethod
    def of(
        cls, env: CapitalAllocation, budget: CapitalBudget, look_ahead: int, risk_aversion: float = 0.0
    ) -> "CapitalOptimal":
        """With every month's optimal mixes solved beforehand. It runs on the host.

        Args:
            env: The insurer, on the scenarios from which expected returns are estimated.
            budget: What can be afforded.
            look_ahead: Expected returns are the mean of so many coming months.
            risk_aversion: Half of this times a mix's variance comes off its expected return. At 0, risk that the
                capital formula does not charge for is free.
        """
        means, covariance = return_moments(env)
        gains = np.array([means[month : month + look_ahead].mean(axis=0) for month in range(len(means))])
        appetites = _APPETITES * np.diag(budget.covariance).max() / max(np.ptp(gains, axis=1).mean(), 1e-12)
        points = [budget.efficient_mixes(own * gains, own * risk_aversion * covariance) for own in appetites]
        frontiers = np.stack(points, axis=1)
        risks = np.sqrt(np.maximum(np.einsum("mpi,ij,mpj->mp", frontiers, budget.covariance, frontiers), 0))
        return cls(budget, frontiers, np.maximum.accumulate(risks, axis=1))

    def __call__(self, observation: Observation) -> Array:
        month = jnp.minimum(observation["month"].astype(int), len(self.risks) - 1)
        risks, affordable = jnp.asarray(self.risks)[month], self.budget.affordable(observation)
        # Risk is convex, so a blend of two neighbours takes no more than the same blend of their risks.
        below = jnp.clip(jnp.sum(risks <= affordable) - 1, 0, len(risks) - 2)
        share = jnp.clip(safe_divide(affordable - risks[below], risks[below + 1] - risks[below]), 0, 1)
        safer, bolder = (jnp.asarray(self.frontiers)[month, point] for point in (below, below + 1))
        way = safer + share * (bolder - safer) - observation["weights"]
        distance = short_sum(jnp.abs(way), 16)
        return observation["weights"] + safe_divide(jnp.maximum(distance - self.zone, 0), distance) * way
