"""Sums over an array's rows, in the form that is fastest on the device at hand."""

import jax
import jax.numpy as jnp
from jax import Array


def sum_of_rows(rows: Array) -> Array:
    """Of a matrix. On a CPU a matrix product takes a twentieth of the time of `sum`."""

    def as_a_product(rows: Array) -> Array:
        # Under `vmap` these ones are mapped too. For constant ones the rows would be transposed.
        ones = 1 + 0 * jnp.isnan(rows[:, :1].T).astype(rows.dtype)
        return jnp.matmul(ones, rows, precision="highest")[0]

    return jax.lax.platform_dependent(rows, cpu=as_a_product, default=lambda rows: rows.sum(axis=0))


@jax.custom_vjp
def times_each_row(factors: Array, rows: Array) -> Array:
    """Their product. Its gradient in the factors is a `sum_of_rows`. It has no forward-mode derivative."""
    return factors * rows


times_each_row.defvjp(
    lambda factors, rows: (factors * rows, (factors, rows)),
    lambda given, gradient: (sum_of_rows(gradient * given[1]), gradient * given[0]),
)
