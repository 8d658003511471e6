"""Grids, quadrature, and arithmetic whose gradient stays finite at the edge of its domain."""

import functools
import itertools
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

Number: TypeAlias = float | Array
"""A rate or an amount: a Python number, or an array of them."""


def as_floats(*values: Any) -> tuple[Array, ...]:
    """The values as arrays of the one floating type that holds them all."""
    dtype = jnp.result_type(float, *values)
    return tuple(jnp.asarray(value, dtype) for value in values)


def safe_sqrt(x: Number) -> Array:
    """The square root, with value and gradient 0 at and below 0."""
    positive = x > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, x, 1)), 0)


def safe_divide(numerator: Number, denominator: Number, otherwise: Number = 0.0) -> Array:
    """The quotient, or `otherwise` where the denominator is 0."""
    defined = denominator != 0
    return jnp.where(defined, numerator / jnp.where(defined, denominator, 1), otherwise)


def short_sum(x: Array, most: int = 8) -> Array:
    """The sum over the last axis. Under `vmap` on a CPU, adding a few terms one by one is faster than `sum`."""
    return functools.reduce(jnp.add, jnp.unstack(x, axis=-1)) if 0 < x.shape[-1] <= most else x.sum(axis=-1)


def squash(x: Array) -> Array:
    """`arcsinh`, to an absolute error of rounding. Unlike it, this is vectorised on a CPU."""
    sign = jnp.where(x < 0, -jnp.ones_like(x), 1)
    size = jnp.minimum(sign * x, 1e18)
    return sign * jnp.log(size + jnp.sqrt(size * size + 1))


def _series(function: Callable[[np.ndarray], np.ndarray], low: float, degree: int) -> Callable[[Any], Any]:
    """A polynomial that is close to `function` from `low` to 0, and like it exactly 1 at 0."""
    fitted = np.polynomial.Chebyshev.interpolate(lambda x: (function(x) - 1) / x, degree - 1, [low, 0])
    coefficients = [*fitted.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist(), 1.0]
    return lambda x: functools.reduce(lambda total, coefficient: total * x + coefficient, coefficients)


_ROOT_OF_FRACTION = _series(lambda x: (1 + x) ** (1 / 12), -0.5, 8)
_ROOT_OF_POWER = _series(lambda x: 2 ** (x / 12), -24, 7)


@jax.custom_jvp
def twelfth_root(chance: Array) -> Array:
    """A month's chance from a year's, and 0 at and below 0.

    In float32 it takes the roots of the fraction and of the power of two apart, in half the time of `exp` and `log`.
    A chance below 2⁻²⁴, which no subtraction from 1 can give, then counts as 0.
    """
    chance = jnp.asarray(chance)
    if chance.dtype != jnp.float32:
        return jnp.maximum(chance, 0) ** (1 / 12)
    bits = jax.lax.bitcast_convert_type(chance, jnp.int32)
    power = (bits - 0x3F000001) >> 23  # The bits of the first number above a half.
    fraction = jax.lax.bitcast_convert_type(bits - (power << 23), jnp.float32)
    return jnp.where(chance >= 2**-24, _ROOT_OF_FRACTION(fraction - 1) * _ROOT_OF_POWER(power.astype(jnp.float32)), 0)


twelfth_root.defjvps(lambda change, root, chance: change * safe_divide(root, 12 * chance))


def stay_a_month(rate: Array, mild: bool = False) -> Array:
    """The chance of staying a month, from a yearly rate of leaving. `mild` promises float32, and at most a half."""
    return _ROOT_OF_FRACTION(-rate) if mild else twelfth_root(1 - rate)


def gauss_legendre(nodes: int, dtype: Any) -> tuple[Array, Array]:
    """Points and weights that integrate over [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return jnp.asarray((points + 1) / 2, dtype), jnp.asarray(weights / 2, dtype)


def simplex_grid(size: int, divisions: int) -> np.ndarray:
    """Every mix of `size` weights that are multiples of 1 / `divisions`.

    >>> len(simplex_grid(3, 100)), len(simplex_grid(6, 10))
    (5151, 3003)
    """
    places = divisions + size - 1
    bars = np.array(list(itertools.combinations(range(places), size - 1)), int, ndmin=2)
    return (np.diff(bars, axis=1, prepend=-1, append=places) - 1) / divisions
