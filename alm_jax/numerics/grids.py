"""Points to integrate over, and mixes to search."""

import functools
import itertools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

_legendre = functools.cache(np.polynomial.legendre.leggauss)


def gauss_legendre(nodes: int, dtype: Any) -> tuple[Array, Array]:
    """Points and weights that integrate over [0, 1]: `nodes` of each, in the floating type `dtype`."""
    points, weights = _legendre(nodes)
    return jnp.asarray((points + 1) / 2, dtype), jnp.asarray(weights / 2, dtype)


def simplex_grid(size: int, divisions: int) -> np.ndarray:
    """Every mix of `size` weights that are multiples of 1 / `divisions`.

    Examples:
        >>> len(simplex_grid(3, 100)), len(simplex_grid(6, 10))
        (5151, 3003)
    """
    places = divisions + size - 1
    bars = np.array(list(itertools.combinations(range(places), size - 1)), int, ndmin=2)
    return (np.diff(bars, axis=1, prepend=-1, append=places) - 1) / divisions
