"""A Delta hedge that saves trading costs."""

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.hedging.delta import Delta
from alm_jax.numerics import Number
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree


class DeltaBand(Pytree):
    """Trades only when the position is more than a width from the Delta, and then only to the band's edge.

    `width` is a share of the units that match the whole account. With `shape` 1 it follows Gamma to the power 2/3, as
    in Whalley and Wilmott, and is `width` at the money a year out. With 0 it is constant.

    Attributes:
        delta: The hedge at the band's centre.
        width: The distance from the centre to an edge, as a fraction.
        shape: From 0 to 1.
    """

    delta: Delta
    width: Number
    shape: Number

    def __call__(self, observation: Observation) -> Array:
        account = observation["account_value"]
        units, slope = jax.jvp(lambda value: self.delta(observation | {"account_value": value}), (account,), (account,))
        whole = account / observation["price"]
        width = self.width * whole * jnp.maximum(jnp.abs(slope - units) / whole / 2, 1e-9) ** (2 / 3 * self.shape)
        return jnp.clip(observation["position"], units - width, units + width)
