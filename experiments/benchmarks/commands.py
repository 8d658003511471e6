"""What a user waits for: the whole command in a new process, with nothing compiled before."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments.benchmarks.timing import Figures, ratios

_SMOKE = ("+exp=va_two_phase", "preset=smoke")
REALISTIC = Path(__file__).parents[2] / "examples" / "realistic.yaml"
_VALUATION, _REALISTIC_BOOK = "+exp=va_valuation", (f"settings={REALISTIC}",)


def command(*arguments: str, status: int = 0, cache: str | None = None, out: str | None = None) -> Figures:
    """Its seconds and peak memory, and any tables. It needs Linux. Only a run that is given its `out` is kept."""
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w+") as log:
        environment = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
        environment["JAX_COMPILATION_CACHE_DIR"] = cache or f"{folder}/cache"
        out = out or f"{folder}/run"
        line, start = [sys.executable, "-m", "experiments.run", *arguments, f"out={out}"], time.perf_counter()
        process = subprocess.Popen(line, env=environment, stdout=log, stderr=log)
        _, ending, usage = os.wait4(process.pid, 0)
        taken, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(ending)
        if process.returncode != status:
            log.seek(0)
            raise AssertionError(f"{' '.join(arguments)} exited with {process.returncode}: {log.read()}")
        results = Path(out) / "results.json"
        tables = json.loads(results.read_text())["tables"] if results.exists() else {}
    return {"seconds": taken, "peak_gb": usage.ru_maxrss * 1024 / 1e9, "tables": tables}


def _cold(*arguments: str, repeats: int = 1) -> Figures:
    runs = [command(*arguments) for _ in range(repeats)]
    return {name: statistics.median(run[name] for run in runs) for name in ("seconds", "peak_gb")}


def start_up() -> Figures:
    """Help, a mistyped setting, and a small run with a cold and a warm cache."""
    quick = {"help": ("--help", 0), "unknown_key": ("agent.lane=1", 2), "bad_value": ("agent.lanes=-1", 2)}
    result: Figures = {
        f"{name}_seconds": statistics.median(command(_SMOKE[0], typed, status=status)["seconds"] for _ in range(3))
        for name, (typed, status) in quick.items()
    }
    with tempfile.TemporaryDirectory() as cache:
        result["second_smoke_run_seconds"] = [command(*_SMOKE, cache=cache)["seconds"] for _ in range(2)][1]
    return result | {"first_smoke_run": _cold(*_SMOKE, repeats=3)}


def slowest_starts() -> Figures:
    """The smoke runs of the three studies that have most to compile."""
    studies = "alm_strategy", "alm_projection", "segfund_dynamic"
    return {study: _cold(f"+exp={study}", "preset=smoke") for study in studies}


def _valuation(contracts: int, *more: str) -> Figures:
    run = command(_VALUATION, *_REALISTIC_BOOK, f"sample_contracts={contracts}", "scenarios=1024", *more)
    tables = run.pop("tables")
    errors = {"stderr": tables["totals"]["book"]["stderr"], "dv01_stderr": tables["greeks"]["dv01"]["stderr"]}
    return run | {"net_liability": tables["totals"]["book"]["net_liability"]} | errors


def realistic_book() -> Figures:
    """100,000 contracts with Greeks, stresses, cash flows and every file, on dealt scenarios and in full."""
    dealt, full = _valuation(100_000, "totals_only=true"), _valuation(100_000)
    if not abs(dealt["net_liability"] - full["net_liability"]) < 3 * dealt["stderr"]:
        raise AssertionError(f"The two values differ: {dealt}, {full}")
    return ratios([(dealt["seconds"], full["seconds"])]) | {"dealt": dealt, "in_full": full}


def a_million_contracts() -> Figures:
    return _valuation(1_000_000, "totals_only=true")


def daily() -> Figures:
    """From the command to the trades, with a warm cache. The first day also values the book before the moves."""
    result: Figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for contracts in (1000, 100_000):
            cache, runs = f"{folder}/cache", [f"{folder}/{contracts}_{day}" for day in range(3)]
            quick = "totals_only=true", "stress=false", "greeks=false"
            command(_VALUATION, *_REALISTIC_BOOK, f"sample_contracts={contracts}", *quick, cache=cache, out=runs[0])
            moves = "moves.US=-0.03", "moves.SMALL=-0.04", "moves.INT=-0.02", "moves.rates=0.001"
            for name, previous, out in zip(("first_day_cold", "next_day"), runs, runs[1:], strict=False):
                run = command("+exp=va_daily", f"inputs.previous={previous}", *moves, cache=cache, out=out)
                result[f"{name}_{contracts}"] = {figure: run[figure] for figure in ("seconds", "peak_gb")}
    return result


def hedge_and_capital() -> Figures:
    """Of 100,000 realistic contracts, through the sample that stands for them."""
    result = {}
    for study in ("va_book_hedge", "va_capital"):
        run = command(f"+exp={study}", *_REALISTIC_BOOK, "sample_contracts=100000", "totals_only=true")
        result[study] = run | {"tables": {name: row.get("gap") for name, row in run["tables"]["sample"].items()}}
    return result


def mixed_book() -> Figures:
    """All 19 products on five indices without lapses, with Greeks, stresses, cash flows and every file."""
    return _cold(_VALUATION, "sample_contracts=100000", "scenarios=1024")


def mixed_book_with_lapses() -> Figures:
    """A fifth of that book, with lapses that follow the market."""
    lapses = "env.lapse_rates=[0.05]", "env.dynamic_lapse=true"
    return _cold(_VALUATION, "sample_contracts=20000", "scenarios=1024", *lapses)


def time_to_an_error() -> Figures:
    """The default valuation of 2,000 contracts, until the book's standard error is a given share of its guarantees."""
    result = {}
    for tolerance in (0.001, 0.0003):
        for sampling in ("sobol", "antithetic"):
            run = command(_VALUATION, "sample_contracts=2000", f"tolerance={tolerance}", f"sampling={sampling}")
            last = list(run.pop("tables")["tolerance"].values())[-1]
            if not last["relative_error"] <= tolerance:
                raise AssertionError(f"{sampling} did not reach {tolerance}.")
            result[f"{sampling}_{tolerance}"] = run | {name: last[name] for name in ("scenarios", "relative_error")}
    return result
