"""Streams of payments, each made at the end of its year or month."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.numerics import Number


def remaining_values(payments: Float[Array | np.ndarray, " years"], rate: Number) -> Float[Array, " years_and_end"]:
    """At the end of each year from 0, the value of the payments after it, at an annual effective rate.

    Examples:
        >>> [round(float(value), 3) for value in remaining_values(np.array([11.0, 12.1]), 0.1)]
        [20.0, 11.0, 0.0]
    """
    discount = (1 + rate) ** -jnp.arange(len(payments) + 1.0)
    return jnp.append(jnp.cumsum((payments * discount[1:])[::-1])[::-1], 0) / discount


def chi_squared_payments(years: int, rate: float, value: float = 1.0) -> np.ndarray:
    """The benefits of Fontoura, Haddad and Bezerra, worth `value` at `rate`.

    They follow the chi-squared density with 6 degrees of freedom, at the last `years` of 101 points from 0 to 16.
    """
    x = np.linspace(0, 16, 101)[-years:]
    shape = x**2 * np.exp(-x / 2)
    return shape * value / (shape @ (1 + rate) ** -np.arange(1.0, years + 1))


def closed_book_payments(years: int = 100) -> np.ndarray:
    """An illustrative monthly schedule in arbitrary units, which peaks after 18 years and then dies away."""
    time = np.arange(1, 12 * years + 1) / 12
    return (time + 4) * np.exp(-time / 22)


def monthly_liabilities(payments: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """By [scenario, month], the value of the monthly payments still to come, at that month's flat annual rate.

    Values are tabulated a basis point apart from −10% to 40%, and interpolated. Outside that range they are NaN.
    """
    grid = np.linspace(-0.1, 0.4, 5001)
    value, by_month = np.zeros(grid.size), np.zeros(rates.shape)
    for month in reversed(range(len(payments))):
        value = (value + payments[month]) * (1 + grid) ** (-1 / 12)
        if month < rates.shape[1]:
            by_month[:, month] = np.interp(rates[:, month], grid, value, np.nan, np.nan)
    return by_month
