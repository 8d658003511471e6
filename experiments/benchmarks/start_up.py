"""The command's whole time: for help, for a mistyped setting, and for a small run with a cold and a warm cache."""

import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial

from experiments.benchmarks.timing import Figures, seconds


def measure() -> Figures:
    with tempfile.TemporaryDirectory() as folder:

        def command(status: int, *arguments: str) -> None:
            environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}
            done = subprocess.run(
                [sys.executable, "-m", "experiments.run", *arguments], env=environment, capture_output=True, text=True
            )
            if done.returncode != status:
                raise AssertionError(f"{' '.join(arguments)} exited with {done.returncode}: {done.stderr}")

        quick = {
            "help": partial(command, 0, "--help"),
            "unknown_key": partial(command, 2, "+exp=va_two_phase", "agent.lane=1"),
            "bad_value": partial(command, 2, "+exp=va_two_phase", "agent.lanes=-1"),
        }
        result = {f"{name}_seconds": statistics.median(seconds(work) for _ in range(5)) for name, work in quick.items()}
        for name in ("first", "second"):
            run = partial(command, 0, "+exp=va_two_phase", "preset=smoke", f"out={folder}/{name}")
            result[f"{name}_smoke_run_seconds"] = seconds(run)
    return result
