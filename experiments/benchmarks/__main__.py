"""`python -m experiments.benchmarks [NAME ...]` runs the benchmarks one at a time, and writes outputs/bench.json."""

import json
import sys
import time
from pathlib import Path

from experiments.benchmarks.catalogue import BENCHMARKS, measure
from experiments.benchmarks.timing import Figures, in_new_process
from experiments.frame.storage.files import write_json

_PATH = Path("outputs/bench.json")


def describe(figures: Figures, indent: str = "  ") -> str:
    """A line for the ratio, if there is one, and then the other figures."""
    lines, rest = [], dict(figures)
    if "ratio" in figures:
        lines.append("ratio {:.3g} ({:.3g} to {:.3g})".format(*map(rest.pop, ["ratio", "ratio_low", "ratio_high"])))
    for name, value in rest.items():
        if isinstance(value, dict):
            lines.append(f"{name}\n{describe(value, indent + '  ')}")
        else:
            lines.append(f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}")
    return "\n".join(indent + line for line in lines)


def main(names: list[str]) -> int:
    """Named benchmarks replace their own figures in the file. One that fails leaves none, and stops no other."""
    if unknown := [name for name in names if name not in BENCHMARKS]:
        print(f"There is no benchmark {unknown[0]}. Choose from {', '.join(BENCHMARKS)}.", file=sys.stderr)
        return 2
    _PATH.parent.mkdir(exist_ok=True)
    results, failed = json.loads(_PATH.read_text()) if names and _PATH.exists() else {}, False
    for name in names or BENCHMARKS:
        start = time.monotonic()
        results.pop(name, None)
        try:
            results[name] = in_new_process(measure, name, device=None if name == "device" else "cpu")
            print(f"{name}, measured in {time.monotonic() - start:.0f} s\n{describe(results[name])}", flush=True)
        except ModuleNotFoundError as error:
            failed = True
            print(f'{name} needs {error.name}. Run `make bench`, or pip install ".[bench]".', file=sys.stderr)
        except AssertionError as error:
            failed = True
            print(f"{name} has no ratio, because its answers fail their check. {error}", file=sys.stderr)
        write_json(_PATH, results)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
