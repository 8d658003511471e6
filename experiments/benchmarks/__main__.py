"""`python -m experiments.benchmarks [NAME ...]` runs the benchmarks one at a time, and writes outputs/bench.json."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from experiments.benchmarks import valuation

BENCHMARKS: dict[str, Callable[[], object]] = {
    "valuation_lifelib": valuation.against_lifelib,
    "valuation_numpy": valuation.against_numpy,
    "greeks": valuation.cost_of_greeks,
    "valuation_scale": valuation.scale,
}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        print(f"There is no benchmark {unknown[0]}. Choose from {', '.join(BENCHMARKS)}.", file=sys.stderr)
        sys.exit(2)
    path = Path("outputs/bench.json")
    path.parent.mkdir(exist_ok=True)
    results = json.loads(path.read_text()) if names and path.exists() else {}
    for name in names or BENCHMARKS:
        results[name] = BENCHMARKS[name]()
        print(name, json.dumps(results[name], indent=1), flush=True)
        path.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
