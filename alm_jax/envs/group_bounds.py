"""Limits on the weights of groups of asset classes."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy import optimize

from alm_jax.errors import InputError
from alm_jax.numerics import short_sum
from alm_jax.protocol import GroupedSimplex
from alm_jax.pytree import Pytree


class GroupBounds(Pytree):
    """Limits on the total weight of groups of classes."""

    groups: Float[Any, "groups classes"]
    low: Float[Any, " groups"]
    high: Float[Any, " groups"]

    def breaches(self, weights: Array) -> Float[Array, " groups"]:
        held = short_sum(self.groups * weights)
        return jnp.maximum(self.low - held, 0) + jnp.maximum(held - self.high, 0)

    def allowed_mixes(self) -> GroupedSimplex:
        """As an action space. Its centre is the mean of the mixes that take each class and group to its extremes."""
        groups, size = np.asarray(self.groups, float), self.groups.shape[1]
        limits = np.vstack([groups, -groups]), np.append(self.high, -np.asarray(self.low)), np.ones((1, size)), [1]
        directions = np.vstack([np.eye(size), groups])
        extremes = [optimize.linprog(direction, *limits) for direction in (*directions, *-directions)]
        if not all(extreme.success for extreme in extremes):
            raise InputError("No mix can meet all the bounds. Widen one of them.")
        return GroupedSimplex(size, groups, self.low, self.high, np.mean([extreme.x for extreme in extremes], axis=0))
