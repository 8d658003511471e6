"""Sharing a book's blocks among processes, each of which has its own devices.

After `jax.distributed.initialize`, and inside `with sharing_blocks():`, every process runs the same code. Each projects
only its own blocks, and they then add up their sums. Outside it, there is one process and nothing is exchanged.
"""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import jax
import numpy as np

from alm_jax.errors import InputError

Tree = TypeVar("Tree")
_GOING_ON, _BAD_INPUT, _FAILED = range(3)
_sharing = False


class ProcessLost(RuntimeError):
    """Another process has failed, has gone, or is not doing the same work."""


@contextmanager
def sharing_blocks() -> Iterator[None]:
    """An error in one process is raised in the others too, at their next exchange, so that none waits for ever."""
    global _sharing
    _sharing = True
    try:
        yield
        exchange(b"", "the end")
    except BaseException as error:
        if _sharing:
            with suppress(ProcessLost, InputError):
                exchange(
                    str(error).encode(errors="replace"), "", _BAD_INPUT if isinstance(error, InputError) else _FAILED
                )
        raise
    finally:
        _sharing = False


def process_count() -> int:
    """Of those that share the work."""
    return jax.process_count() if _sharing else 1


def own_share(blocks: Iterable[int]) -> list[int]:
    """This process's part of these `blocks`. Neighbours take about equally long, so they are dealt out in turn."""
    return list(blocks)[jax.process_index() if _sharing else 0 :: process_count()]


def sum_over_processes(tree: Tree) -> Tree:
    """Of a `tree` of NumPy arrays. It is taken in float64 and in one order, so every process gets the same bits."""
    if process_count() == 1:
        return tree
    leaves, structure = jax.tree.flatten(tree)
    own = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype=np.float64)
    total = np.sum([np.frombuffer(part) for part in exchange(own.tobytes(), f"a sum of {own.size}")], axis=0)
    parts = np.split(total, np.cumsum([leaf.size for leaf in leaves]))
    sums = [part.reshape(leaf.shape).astype(leaf.dtype) for part, leaf in zip(parts, leaves, strict=False)]
    return jax.tree.unflatten(structure, sums)


def exchange(message: bytes, purpose: str, status: int = _GOING_ON) -> list[bytes]:
    """Every process's `message`, by rank. All must state the same `purpose`."""
    global _sharing
    if process_count() == 1:
        return [message]
    _sharing = False  # If this exchange fails, every process knows it, and none starts another.
    statuses, purposes, gigabytes, rest = _gather(
        np.array([status, zlib.crc32(purpose.encode()), *divmod(len(message), 2**30)], np.uint32)
    ).T
    lengths = [int(high) * 2**30 + int(low) for high, low in zip(gigabytes, rest, strict=True)]
    # Each size is compiled anew, so sizes are rounded up to few.
    unit = 2 ** max(max(lengths).bit_length() - 2, 8)
    padded = np.frombuffer(message.ljust(max(-(-max(lengths) // unit), 1) * unit), np.uint32)
    messages = [row.tobytes()[:length] for row, length in zip(_gather(padded), lengths, strict=True)]

    for rank in np.flatnonzero(statuses != _GOING_ON):
        kind = InputError if statuses[rank] == _BAD_INPUT else ProcessLost
        raise kind(f"Process {rank} has stopped. {messages[rank].decode()}")
    if len(set(purposes)) > 1:
        raise ProcessLost("The processes are no longer doing the same work. Give them the same kind of processor.")
    _sharing = True
    return messages


def _gather(values: np.ndarray) -> np.ndarray:
    from jax.experimental import multihost_utils

    try:
        with jax.set_mesh(None):
            return np.asarray(multihost_utils.process_allgather(values))
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        raise ProcessLost(f"Another process cannot be reached ({str(error)[:200]}).") from None
