"""Mixes to search among."""

import numpy as np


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
