"""The fast forms of two things that every step does."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

Step = Callable[[Any, Any, Any], tuple[Any, Any]]


def on_host(tree: Any) -> Any:
    """In float32 NumPy, with single numbers as scalars."""
    return jax.tree.map(lambda x: np.array(x)[()], jax.device_put(tree))


def total(rows: np.ndarray) -> np.ndarray:
    """The sum over the last axis. For short rows, `sum` is many times slower."""
    return rows @ np.ones(rows.shape[-1], rows.dtype)


def pick(table: np.ndarray, scenario: np.ndarray, time: np.ndarray) -> np.ndarray:
    """`table[scenario, time]`, by one flat index."""
    return table.reshape(-1, *table.shape[2:]).take(scenario * table.shape[1] + time, axis=0)
