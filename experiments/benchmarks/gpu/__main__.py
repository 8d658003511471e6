"""`python -m experiments.benchmarks.gpu [NAME ...]` compiles the programs, and writes outputs/gpu.json."""

import sys
from pathlib import Path
from typing import Any

import jax

from experiments.benchmarks.gpu.compiled import Loop, compile_for_an_h100, loops_of, products_at_a_lower_precision
from experiments.benchmarks.gpu.programs import PROGRAMS, Program, as_on_a_gpu
from experiments.frame.storage.files import write_json

_PATH = Path("outputs/gpu.json")


def _steps(whole: Loop, kind: str) -> list[Loop]:
    if kind == "update":
        return [max(whole.inner, key=lambda loop: loop.kernels_a_turn)]
    if kind == "month":
        return [loop for loop in whole.every() if loop.turns == 12]
    return [max(whole.inner or [whole], key=lambda loop: loop.kernels_a_turn)]


def describe(program: Program) -> dict[str, Any]:
    """A gradient takes each month three times, and its step is their sum."""
    # A run on a GPU sets this precision for the policies' networks. A valuation must state its own.
    precision = jax.default_matmul_precision("highest" if program.step == "update" else None)
    with as_on_a_gpu(), precision, jax.enable_x64(program.in_float64):
        lowered, compiled = compile_for_an_h100(program.jitted, *program.arguments, **program.static)
    whole, memory = loops_of(compiled.as_text()), compiled.memory_analysis()
    steps = _steps(whole, program.step)
    figures = {
        "scratch_gb": memory.temp_size_in_bytes / 1e9,
        "donated_gb": memory.alias_size_in_bytes / 1e9,
        "step": program.step,
        "kernels_a_step": sum(step.kernels_a_turn for step in steps),
        "bytes_written_a_step": sum(step.bytes_a_turn for step in steps),
        "loops_of_unknown_length": sum(loop.turns is None for loop in whole.every()),
        "loops_of_unknown_length_in_a_step": sum(
            loop.turns is None for step in steps for own in step.inner for loop in own.every()
        ),
        "products_at_a_lower_precision": products_at_a_lower_precision(lowered.as_text()),
    }
    return figures | ({} if program.state_bytes is None else {"state_bytes": program.state_bytes})


def main(names: list[str]) -> int:
    """It fails if a program does not compile, or multiplies at a lower precision."""
    if unknown := [name for name in names if name not in PROGRAMS]:
        print(f"There is no program {unknown[0]}. Choose from {', '.join(PROGRAMS)}.", file=sys.stderr)
        return 2
    results, failures = {}, []
    for name in names or PROGRAMS:
        try:
            results[name] = figures = describe(PROGRAMS[name]())
        except Exception as error:  # The others are still worth knowing.
            failures.append(f"{name} does not compile: {type(error).__name__}: {error}")
            continue
        print(name, ", ".join(f"{key} {value:.4g}" for key, value in figures.items() if key != "step"), flush=True)
        if figures["products_at_a_lower_precision"]:
            failures.append(f'{name} has matrix products without precision="highest".')
    _PATH.parent.mkdir(exist_ok=True)
    write_json(_PATH, results)
    print("\n".join(failures) or f"All were compiled for an H100, and none was run. See {_PATH}.", file=sys.stderr)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
