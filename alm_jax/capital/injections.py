"""Capital that is lent to a fund when it runs short, and taken back when it has too much."""

import jax.numpy as jnp
from jax import Array

from alm_jax.numerics import Number
from alm_jax.pytree import Pytree


class CapitalMonitor(Pytree):
    """Thresholds for assets over discounted liabilities. With no `upper`, nothing is ever ejected."""

    lower: Number = 1.0
    base: Number = 1.05
    upper: Number | None = None
    penalty: Number = 0.02

    def adjustment(self, assets: Array, liabilities: Array) -> Array:
        """The cash that brings the ratio back to `base` once it is outside the thresholds. An ejection is negative."""
        outside = assets < self.lower * liabilities
        if self.upper is not None:
            outside |= assets > self.upper * liabilities
        return jnp.where(outside, self.base * liabilities - assets, 0)

    def yearly_cost(self, outstanding: Array, rate: Array) -> Array:
        """Interest on net injections at the continuous `rate` and the penalty. Net ejections earn the rate alone."""
        return outstanding * jnp.expm1(rate + self.penalty * (outstanding > 0))
