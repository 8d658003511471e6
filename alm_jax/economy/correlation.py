"""Checking a correlation matrix, and taking its root."""

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.errors import InputError


def correlation_factor(correlation: ArrayLike, name: str = "the correlation matrix") -> np.ndarray:
    """L with L Lᵀ equal to the matrix, which may be singular but must be a correlation matrix."""
    matrix = np.asarray(correlation, float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.allclose(matrix, matrix.T):
        raise InputError(f"{name} must be square and symmetric.")
    if not np.allclose(np.diag(matrix), 1):
        raise InputError(f"{name} must have ones on its diagonal.")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        raise InputError(f"{name} has a negative eigenvalue ({lowest:.3g}). Weaken the correlations that conflict.")
    return np.linalg.cholesky(matrix + 2e-9 * np.eye(len(matrix)) * (lowest < 1e-9))
