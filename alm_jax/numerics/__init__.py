"""Numerical helpers of the kernels. They hold no finance."""

from alm_jax.numerics.arithmetic import (
    Number,
    as_floats,
    exponential_remainder,
    safe_divide,
    safe_sqrt,
    short_sum,
    squash,
)
from alm_jax.numerics.grids import gauss_legendre, simplex_grid
from alm_jax.numerics.roots import twelfth_root

__all__ = [
    "Number", "as_floats", "exponential_remainder", "gauss_legendre", "safe_divide", "safe_sqrt", "short_sum",
    "simplex_grid", "squash", "twelfth_root",
]  # fmt: skip
