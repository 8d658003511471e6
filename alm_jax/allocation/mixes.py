"""Mixes to search among."""

import numpy as np

from alm_jax.numerics import simplex_grid


def allowed_mixes(low: np.ndarray, high: np.ndarray, divisions: int) -> np.ndarray:
    """Every mix on a grid that is within the bounds, by [mix, asset].

    Args:
        low: Each asset's least weight, of shape [assets].
        high: Its greatest.
        divisions: Weights are multiples of 1 over this.
    """
    mixes = simplex_grid(len(low), divisions)
    return mixes[((mixes >= low - 1e-9) & (mixes <= high + 1e-9)).all(axis=1)]


def transfers(mix: np.ndarray) -> np.ndarray:
    """The mixes that move from 0.02% to 20% out of one class into another.

    A search over them follows the ridge along a bound, where the gradient of the penalty throws a learner off.

    Args:
        mix: The weights to start from, of shape [assets].
    """
    sources, targets = np.nonzero(~np.eye(len(mix), dtype=bool))
    amounts = np.minimum(np.geomspace(2e-4, 0.2, 21)[:, None], mix[sources])
    directions = np.eye(len(mix))[targets] - np.eye(len(mix))[sources]
    return (mix + amounts[..., None] * directions).reshape(-1, len(mix))
