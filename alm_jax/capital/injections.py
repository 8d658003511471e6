"""Capital that is lent to a fund when it runs short, and taken back when it has too much."""

import jax.numpy as jnp
from jax import Array

from alm_jax.numerics import Number
from alm_jax.pytree import Pytree


class CapitalMonitor(Pytree):
    """Thresholds for assets over discounted liabilities. With no `upper`, nothing is ever ejected.

    Attributes:
        lower: Below this ratio, capital is injected.
        base: The ratio that an injection or an ejection restores.
        upper: Above this ratio, capital is ejected.
        penalty: What injected capital costs above the market's rate, as a yearly fraction.
    """

    lower: Number = 1.0
    base: Number = 1.05
    upper: Number | None = None
    penalty: Number = 0.02

    def adjustment(self, assets: Array, liabilities: Array) -> Array:
        """The cash that brings the ratio back to `base` once it is outside the thresholds. An ejection is negative.

        Args:
            assets: Their market value, in money, of any shape.
            liabilities: Their discounted value, in money.
        """
        outside = assets < self.lower * liabilities
        if self.upper is not None:
            outside |= assets > self.upper * liabilities
        return jnp.where(outside, self.base * liabilities - assets, 0)

    def yearly_cost(self, outstanding: Array, rate: Array) -> Array:
        """Interest on net injections at the continuous `rate` and the penalty. Net ejections earn the rate alone.

        Args:
            outstanding: Injections less ejections so far, in money.
            rate: The market's yearly rate, as a fraction.
        """
        return outstanding * jnp.expm1(rate + self.penalty * (outstanding > 0))
