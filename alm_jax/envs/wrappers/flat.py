"""Observations and actions as other libraries' learners take them: plain vectors of a usual size."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from alm_jax.protocol import Discrete, GroupedSimplex, Observation, Scales, Simplex

LOGIT_REACH = 5.0
"""Of a logit. Actions of ±1 then put a weight within 0.005% of its bound."""


def own_action(space: Any, action: Any) -> Any:
    """The environment's action that a Gymnasium one stands for.

    Args:
        space: The environment's action space.
        action: A whole number, or entries from −1 to 1.
    """
    if isinstance(space, Discrete):
        return action
    return space.from_unbounded(action * (LOGIT_REACH if isinstance(space, Simplex | GroupedSimplex) else 1))


def as_a_vector(observation: Observation, scales: Scales) -> Array:
    """What our own learners see: the observations that have `scales`, scaled, in alphabetical order and float32."""
    scaled = [(observation[name] - centre) / spread for name, (centre, spread) in sorted(scales.items())]
    return jnp.concatenate([jnp.ravel(values) for values in scaled]).astype(jnp.float32)
