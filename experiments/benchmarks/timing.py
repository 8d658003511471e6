"""Timing two programs in turn, and one program's peak memory."""

import multiprocessing
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import jax

from experiments.frame.jax_settings import set_up_jax

Result = TypeVar("Result")
Figures = dict[str, Any]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def seconds_to_start(code: str) -> float:
    """For a new process of Python to run this code, as the least of three."""
    return min(seconds(lambda: subprocess.run([sys.executable, "-c", code], check=True).returncode) for _ in range(3))


def settled_seconds(work: Callable[[], object], burst: float = 0.4) -> float:
    """For work of milliseconds, the median over a burst of runs.

    The threads of BLAS and XLA spin for a while after their work, which slows the other side's first runs.
    """
    times = [seconds(work)]
    while sum(times) < burst:
        times.append(seconds(work))
    return statistics.median(times)


def ratios(times: Iterable[tuple[float, float]]) -> Figures:
    """From pairs of our time and the peer's, the median and the range of the peer's over ours."""
    own, theirs = zip(*times, strict=True)
    each = [peer / ours for ours, peer in zip(own, theirs, strict=True)]
    return {
        "ratio": statistics.median(each),
        "ratio_low": min(each),
        "ratio_high": max(each),
        "seconds": statistics.median(own),
        "peer_seconds": statistics.median(theirs),
    }


def race(ours: Callable[[], object], peer: Callable[[], object], repeats: int = 5, short: bool = False) -> Figures:
    """Each runs once, which compiles it, and then they alternate."""
    first, peer_first = seconds(ours), seconds(peer)
    timed = settled_seconds if short else seconds
    result = ratios((timed(ours), timed(peer)) for _ in range(repeats))
    return result | {
        "ratio_with_compilation": peer_first / first,
        "compilation_seconds": max(first - result["seconds"], 0),
        "peer_compilation_seconds": max(peer_first - result["peer_seconds"], 0),
    }


def in_new_process(
    work: Callable[..., Result], *arguments: Any, cache: str | None = None, device: str | None = "cpu"
) -> Result:
    """Run with the command's compiler options, and with nothing compiled but what is in the `cache` folder."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start, (cache, device)) as pool:
        return pool.submit(work, *arguments).result()


def _start(cache: str | None, device: str | None) -> None:
    set_up_jax(device)
    jax.config.update("jax_compilation_cache_dir", cache)


def time_and_memory(work: Callable[..., object], *arguments: Any) -> Figures:
    """The memory is the process's peak, so give this one of its own. It needs Linux."""
    taken = seconds(lambda: work(*arguments))
    # Unlike getrusage, this figure does not inherit the parent's peak.
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return {"seconds": taken, "peak_gb": int(peak) * 1024 / 1e9}
