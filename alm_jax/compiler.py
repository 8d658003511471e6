"""Options of the XLA compiler that make these programs faster on a CPU. No other device is given them."""

import enum
import functools
import importlib.metadata
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import jax

_JAXLIB = tuple(int(part) for part in importlib.metadata.version("jaxlib").split(".")[:2])
_LEVEL = "xla_backend_optimization_level"

# xla_cpu_copy_insertion_use_region_analysis is faster still, but in jaxlib 0.10.2 it gives wrong valuations.
CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512}
"""For `jax.jit(..., compiler_options=CPU_OPTIONS)`. Left alone, XLA uses half the width of AVX-512."""

ONE_CORE_OPTIONS = CPU_OPTIONS | {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
"""For a program of which each core runs a copy. Splitting its loops over the cores then only moves data about."""

SHORT_JOB_OPTIONS = CPU_OPTIONS | {_LEVEL: 1}
"""For a program that runs for under a second. It compiles in down to a third of the time, and runs more slowly."""
if _JAXLIB < (0, 11):  # Later releases have one kind of emitter, and refuse the option.
    SHORT_JOB_OPTIONS["xla_cpu_use_fusion_emitters"] = False

MANY_SMALL_STEPS_OPTIONS = ONE_CORE_OPTIONS | SHORT_JOB_OPTIONS
"""For a step of hundreds of small operations, such as a company's. Optimising them costs more time than it saves."""

_PASSES_ON_LOOPS = "simplify-while-loops,while-loop-invariant-code-motion,while-loop-constant-sinking"
_UNOPTIMISED = {_LEVEL: 0, "xla_disable_hlo_passes": f"cpu-parallel-task-assigner,{_PASSES_ON_LOOPS}"}


def short_job_options() -> dict[str, Any]:
    """`SHORT_JOB_OPTIONS`, without their level of optimisation if the user has set one in `XLA_FLAGS`."""
    flags = os.environ.get("XLA_FLAGS", "")
    return {name: value for name, value in SHORT_JOB_OPTIONS.items() if name != _LEVEL or _LEVEL not in flags}


def on_a_cpu() -> bool:
    """Whether work that is started now runs on a CPU."""
    mesh = jax.sharding.get_abstract_mesh()
    if mesh.abstract_device is not None:
        return bool(mesh.abstract_device.device_kind == "cpu")
    device = jax.config.values["jax_default_device"] or jax.default_backend()
    return getattr(device, "platform", device) == "cpu"


def device_memory() -> int:
    """The bytes that JAX may take on one accelerator. If it does not say, three quarters of a card of 16 GB."""
    device = jax.config.values["jax_default_device"]
    device = jax.local_devices(backend=device)[0] if isinstance(device, str | None) else device
    return int((device.memory_stats() or {}).get("bytes_limit", 12e9))


@contextmanager
def in_float64() -> Iterator[None]:
    """For small work that needs every digit. It runs on the CPU, since a TPU has no float64."""
    if on_a_cpu():
        with jax.enable_x64(True):
            yield
        return
    with jax.set_mesh(None), jax.default_device(jax.local_devices(backend="cpu")[0]), jax.enable_x64(True):
        yield


class _Jobs(enum.Enum):
    USUAL = enum.auto()
    SHORT = enum.auto()
    """Compiling is the greater part of their work."""
    SLIGHT = enum.auto()
    """They do so little that no code is worth optimising at all."""


class Tuned:
    """The outermost `jax.jit` of a function, with these options on a CPU and with none on any other device.

    Within `short_jobs`, one that has no options takes `SHORT_JOB_OPTIONS`, whose level yields to one in `XLA_FLAGS`.

    Args:
        function: What is compiled.
        options: The compiler's, for a CPU.
        static: The names of the function's static arguments.
        is_slight: Whether a short job's call does so little that its code is not worth optimising at all.
    """

    _jobs = _Jobs.USUAL

    def __init__(
        self,
        function: Callable[..., Any],
        options: Mapping[str, Any] = CPU_OPTIONS,
        static: tuple[str, ...] = (),
        is_slight: bool = False,
    ) -> None:
        functools.update_wrapper(self, function)
        jit = functools.partial(jax.jit, function, static_argnames=static)
        on_one_core = {"xla_cpu_parallel_codegen_split_count": 1}
        self.plain = jit()
        usual = jit(compiler_options=dict(options)) if options else self.plain
        slight = jit(compiler_options=dict(options) | SHORT_JOB_OPTIONS | on_one_core | _UNOPTIMISED)
        short = slight if is_slight else usual if options else jit(compiler_options=short_job_options() | on_one_core)
        self._on_a_cpu = {_Jobs.USUAL: usual, _Jobs.SHORT: short, _Jobs.SLIGHT: slight}

    @property
    def program(self) -> Any:
        """The jitted function that a call would run now."""
        return self._on_a_cpu[Tuned._jobs] if on_a_cpu() else self.plain

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        # Only an outermost program may have options.
        is_nested = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((arguments, named)))
        return (self.plain if is_nested else self.program)(*arguments, **named)


def tuned_jit(*static: str, is_slight: bool = False) -> Callable[[Callable[..., Any]], Tuned]:
    """In place of `jax.jit`, for a program whose job may be short. `static` and `is_slight` are as in `Tuned`."""
    return functools.partial(Tuned, options={}, static=static, is_slight=is_slight)


any_size = tuned_jit  # Its name in earlier releases.


@contextmanager
def short_jobs(are_slight: bool = False) -> Iterator[None]:
    """For work of which compiling is the greater part. It holds in every thread.

    Args:
        are_slight: Whether it does so little that no code is worth optimising at all.
    """
    before, Tuned._jobs = Tuned._jobs, _Jobs.SLIGHT if are_slight else _Jobs.SHORT
    try:
        yield
    finally:
        Tuned._jobs = before


def usable_cores() -> int:
    """Those that this process may run on, which a scheduler or a container may limit."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
