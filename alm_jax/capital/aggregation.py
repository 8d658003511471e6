"""Adding risks up, and sharing a total out again."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from alm_jax.economy.correlation import correlation_factor
from alm_jax.errors import InputError
from alm_jax.risk.intervals import mean_and_error


def namespace_of(*values: object) -> Any:
    """NumPy for plain values, which keeps their double precision, and JAX if any is its own."""
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)) else np


def aggregate(charges: ArrayLike, correlation: ArrayLike, name: str = "the correlation matrix") -> Any:
    """The square root of cᵀ R c. It works under `jit`, `vmap` and `grad` in the charges.

    Args:
        charges: Money, by [..., risk]. None may be below 0.
        correlation: By [risk, risk]. One that is no correlation matrix is refused.
        name: What a refusal calls that matrix.

    Examples:
        >>> float(aggregate([3.0, 4.0], [[1, 0], [0, 1]]))
        5.0
    """
    correlation_factor(correlation, name)
    xp = namespace_of(charges)
    amounts, matrix = xp.asarray(charges, dtype=float), np.asarray(correlation, float)
    if amounts.shape[-1:] != (len(matrix),):
        raise InputError(f"Give a charge for each of the {len(matrix)} risks of {name}.")
    if xp is np and not (amounts >= 0).all():
        raise InputError("A charge is a loss of 0 or more. Give 0 for a shock that brings a gain.")
    square = xp.sum(amounts[..., :, None] * matrix * amounts[..., None, :], axis=(-2, -1))
    # The root has no slope at 0, so it is never taken there.
    return xp.where(square <= 0, 0, xp.sqrt(xp.where(square <= 0, 1, square)))


def allocate(parts: ArrayLike, total: float) -> tuple[np.ndarray, np.ndarray]:
    """Each part's expected loss when all of them lose the `total`, and its standard error. They add up to the total.

    This is Euler's allocation of a percentile. Each part is regressed on the sum of all, and read off at the total.

    Args:
        parts: Losses in money, by [part, scenario], in scenarios around the percentile.
        total: The loss at the percentile.

    Examples:
        >>> allocate([[1.0, 2.0, 3.0], [2.0, 4.0, 6.0]], 9.0)[0]
        array([3., 6.])
    """
    losses = np.asarray(parts, np.float64)
    sums = losses.sum(axis=0)
    centred = sums - sums.mean()
    slopes = losses @ centred / (centred @ centred) if np.ptp(sums) else np.full(len(losses), 1 / len(losses))
    return mean_and_error(losses + slopes[:, None] * (total - sums))
