"""From rates of leaving to the chance of staying. Deaths, lapses and turnover all go through here.

A yearly rate is the chance of leaving within the year. Within a year the force of leaving is constant.
"""

from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

Rates = TypeVar("Rates", Array, np.ndarray)
CERTAIN = 50.0
"""It stands for the infinite force of a certain exit: exp(−50) is zero to any purpose, and gradients stay finite."""


def stay_for(yearly_rate: Rates, years: float | np.ndarray) -> Rates:
    """The chance of staying so long: (1 − rate)^years.

    Args:
        yearly_rate: The chance of leaving within a year, of any shape.
        years: The time, which broadcasts against the rates.

    Examples:
        >>> stay_for(np.array([0.19]), 0.5).round(6).tolist()
        [0.9]
    """
    return (1 - yearly_rate) ** years


def force_of(yearly_rate: Array | np.ndarray) -> Array:
    """The constant force that gives this yearly rate."""
    certain = yearly_rate >= 1
    return jnp.where(certain, CERTAIN, -jnp.log1p(-jnp.where(certain, 0, yearly_rate)))


def adjusted_rates(tabulated: np.ndarray, factor: float | np.ndarray) -> np.ndarray:
    """A table's death rates times a factor, and at most 1. Nobody outlives the table, whatever the factor.

    `tabulated` is NaN past the table's end.
    """
    return np.where(tabulated < 1, np.minimum(tabulated * factor, 1), 1)


def survivors(staying: Float[np.ndarray, "... steps"]) -> Float[np.ndarray, "... steps"]:
    """The share that is left at the start of each step. It is 1 at the first.

    Args:
        staying: The chance of staying through each step, with the steps on the last axis.

    Examples:
        >>> survivors(np.array([0.9, 0.5, 0.0])).tolist()
        [1.0, 0.9, 0.45]
    """
    return np.cumprod(np.concatenate([np.ones_like(staying[..., :1]), staying[..., :-1]], axis=-1), axis=-1)


def survivors_from_logs(log_staying: Float[Array, "... steps"]) -> Float[Array, "... steps"]:
    """`survivors` inside a kernel, where a matrix product is several times faster than a running product."""
    steps = log_staying.shape[-1]
    is_earlier = jnp.triu(jnp.ones((steps, steps), log_staying.dtype), 1)
    return jnp.exp(jnp.matmul(log_staying, is_earlier, precision="highest"))
