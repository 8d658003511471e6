"""Keeping every core busy with programs that are too small for XLA to split."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import jax

from alm_jax.compiler import on_a_cpu, usable_cores
from alm_jax.sharding import device_count

Item = TypeVar("Item")
Result = TypeVar("Result")


def on_every_core(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order and on the host. The results do not depend on the number of cores."""
    # A mesh and float64 are set for one thread, and devices that work together need their work in one order.
    if not on_a_cpu() or device_count() > 1 or jax.dtypes.canonicalize_dtype(float) == "float64":
        return [jax.device_get(function(item)) for item in items]
    with ThreadPoolExecutor(min(usable_cores(), 8)) as pool:
        return list(pool.map(lambda item: jax.device_get(function(item)), items))
