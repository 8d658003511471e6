"""The twelfth root, which turns a year's chance into a month's. A valuation spends much of its time on it."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.ad_checkpoint import checkpoint_name

ROOTS = "twelfth_roots"
"""The name by which a gradient's checkpoint may keep them."""


def _series(function: Callable[[np.ndarray], np.ndarray], low: float, degree: int) -> Callable[[Any], Any]:
    """A polynomial that is close to `function` from `low` to 0, and like it exactly 1 at 0."""
    fitted = np.polynomial.Chebyshev.interpolate(lambda x: (function(x) - 1) / x, degree - 1, [low, 0])
    coefficients = [*fitted.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist(), 1.0]
    return lambda x: functools.reduce(lambda total, coefficient: total * x + coefficient, coefficients)


_ROOT_OF_FRACTION = _series(lambda x: (1 + x) ** (1 / 12), -0.5, 8)
_OVER_ROOT_OF_POWER = _series(lambda x: 2 ** (-x / 12), -24, 7)


@jax.custom_jvp
def twelfth_root(chance: Array) -> Array:
    """A month's chance from a year's `chance`, of any shape, and 0 at and below 0.

    In float32 it takes the roots of the fraction and of the power of two apart, in half the time of `exp` and `log`.
    A chance below 2⁻²⁴, which no subtraction from 1 can give, then counts as 0.
    """
    chance = jnp.asarray(chance)
    if chance.dtype != jnp.float32:
        return jnp.maximum(chance, 0) ** (1 / 12)
    bits = jax.lax.bitcast_convert_type(chance, jnp.int32)
    power = (bits - 0x3F000001) >> 23  # The bits of the first number above a half.
    fraction = jax.lax.bitcast_convert_type(bits - (power << 23), jnp.float32)
    # XLA repeats cheap arithmetic in each loop that needs its result, and keeps the result of a division.
    of_the_fraction = jnp.where(chance >= 2**-24, _ROOT_OF_FRACTION(fraction - 1), 0)
    return of_the_fraction / _OVER_ROOT_OF_POWER(jnp.maximum(power, -24).astype(jnp.float32))


@twelfth_root.defjvp
def _with_its_change(given: tuple[Array], changes: tuple[Array]) -> tuple[Array, Array]:
    (chance,), (change,) = given, changes
    root = checkpoint_name(twelfth_root(chance), ROOTS)
    # The division comes last, so that a backward pass keeps its result, and does not repeat what led up to it.
    return root, change * root / jnp.where(chance > 0, 12 * chance, 1)
