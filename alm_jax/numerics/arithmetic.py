"""Arithmetic whose gradient stays finite at the edge of its domain, and that a CPU can vectorise."""

import functools
import math
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

Number: TypeAlias = float | Array
"""A rate or an amount: a Python number, or an array of them."""


def as_floats(*values: Any) -> tuple[Array, ...]:
    """The `values` as arrays of the one floating type that holds them all."""
    dtype = jnp.result_type(float, *values)
    return tuple(jnp.asarray(value, dtype) for value in values)


def money_product(left: Any, right: Any) -> Array:
    """The sum over the last axis of `left` and the first of `right`, at a precision that a GPU would lower."""
    return jnp.tensordot(left, right, 1, precision="highest")


def safe_sqrt(x: Number) -> Array:
    """The square root of each entry of `x`, with value and gradient 0 at and below 0."""
    positive = x > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, x, 1)), 0)


def safe_divide(numerator: Number, denominator: Number, otherwise: Number = 0.0) -> Array:
    """`numerator` over `denominator`, or `otherwise` where the denominator is 0. All three broadcast."""
    defined = denominator != 0
    return jnp.where(defined, numerator / jnp.where(defined, denominator, 1), otherwise)


def short_sum(x: Array, most: int = 8) -> Array:
    """The sum of `x` over its last axis. Up to `most` terms are added one by one, which is faster under `vmap`."""
    return functools.reduce(jnp.add, jnp.unstack(x, axis=-1)) if 0 < x.shape[-1] <= most else x.sum(axis=-1)


def squash(x: Array) -> Array:
    """`arcsinh` of each entry of `x`, to an absolute error of rounding. Unlike it, this is vectorised on a CPU."""
    sign = jnp.where(x < 0, -jnp.ones_like(x), 1)
    size = jnp.minimum(sign * x, 1e18)
    return sign * jnp.log(size + jnp.sqrt(size * size + 1))


def exponential_remainder(x: Number, order: int) -> Array:
    """What is left of exp(`x`) after the first `order` terms of its series, over x to that power.

    It keeps its digits and its gradient at and near 0, where it is 1 / order!.

    Examples:
        >>> float(exponential_remainder(0.0, 2))
        0.5
    """
    return _exponential_remainder(*as_floats(x), order)


@functools.partial(jax.jit, static_argnums=1)  # A model of rates calls it dozens of times, and it is traced once.
def _exponential_remainder(x: Array, order: int) -> Array:
    is_small = jnp.abs(x) < 1
    small, large = jnp.where(is_small, x, 0), jnp.where(is_small, 1, x)
    series = jnp.zeros_like(x)
    for power in reversed(range(18 if x.dtype == jnp.float64 else 10)):
        series = series * small + 1 / math.factorial(power + order)
    first_terms = sum(large**power / math.factorial(power) for power in range(order))
    return jnp.where(is_small, series, (jnp.exp(large) - first_terms) / large**order)
