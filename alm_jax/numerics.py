"""Grids, quadrature, and arithmetic whose gradient stays finite at the edge of its domain."""

import itertools
from typing import Any, TypeAlias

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
