"""Exact least squares over holdings whose shares of their total lie within bounds."""

from typing import Any

import numpy as np
from scipy import linalg, optimize


def best_holdings(matrix: np.ndarray, target: np.ndarray, low: Any = 0.0, high: Any = 1.0) -> np.ndarray:
    """The y that minimises |`matrix` y − `target`|, with each entry from `low` to `high` times the sum of them all.

    The bounds are G y ≥ 0 for some G, and the multipliers of those limits solve a non-negative least squares problem
    (Lawson and Hanson, "Solving Least Squares Problems"). The matrix must have full rank. It runs on the host.
    """
    size = matrix.shape[1]
    low, high = (np.broadcast_to(np.asarray(bound, float), size) for bound in (low, high))
    if not low.any() and (high >= 1).all():
        return optimize.nnls(matrix, target, maxiter=100 * size)[0]
    limits = np.vstack([np.eye(size) - low[:, None], (high[:, None] - np.eye(size))[high < 1]])
    rotation, factor = np.linalg.qr(matrix)
    unlimited, normals = rotation.T @ target, linalg.solve_triangular(factor, limits.T, trans="T")
    normals /= np.maximum(np.linalg.norm(normals, axis=0), 1e-300)
    multipliers = optimize.nnls(normals, -unlimited, maxiter=200 * size)[0]
    return np.maximum(linalg.solve_triangular(factor, unlimited + normals @ multipliers), 0)


def filled_in_order(merit: np.ndarray, low: Any = 0.0, high: Any = 1.0) -> np.ndarray:
    """The mix that gives every asset its least weight, and the rest to those of most `merit` until they are full."""
    weights, order = np.zeros(len(merit)) + low, np.argsort(-merit, kind="stable")
    room = (high - weights)[order]
    weights[order] += np.clip(1 - weights.sum() - (room.cumsum() - room), 0, room)
    return weights
