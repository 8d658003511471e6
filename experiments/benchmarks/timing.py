"""Timing two programs in turn, and one program's peak memory."""

import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(
    ours: Callable[[], object], peer: Callable[[], object], repeats: int = 3, peer_share: float = 1
) -> dict[str, float]:
    """The peer's time over ours, alternating the two. `peer_share` is the part of our work that the peer does."""
    first = seconds(ours)
    times = [(seconds(ours), seconds(peer) / peer_share) for _ in range(repeats)]
    ratios = [theirs / own for own, theirs in times]
    own, theirs = map(statistics.median, zip(*times, strict=True))
    return {
        "ratio": statistics.median(ratios),
        "ratio_low": min(ratios),
        "ratio_high": max(ratios),
        "ratio_with_compilation": theirs / first,
        "seconds": own,
        "compilation_seconds": max(first - own, 0),
        "peer_seconds": theirs,
    }


def in_new_process(work: Callable[..., object], *arguments: Any) -> dict[str, float]:
    """Time, compilation included, and peak resident memory. It needs Linux."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, work, *arguments).result()


def _measure(work: Callable[..., object], *arguments: Any) -> dict[str, float]:
    taken = seconds(lambda: work(*arguments))
    # Unlike getrusage, this figure does not inherit the parent's peak.
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return {"seconds": taken, "peak_gb": int(peak) * 1024 / 1e9}
