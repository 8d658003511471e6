"""Options of the XLA compiler that make these programs faster on a CPU. No other device is given them."""

import importlib.metadata
import os
from collections.abc import Callable, Mapping
from typing import Any

import jax

_JAXLIB = tuple(int(part) for part in importlib.metadata.version("jaxlib").split(".")[:2])

# xla_cpu_copy_insertion_use_region_analysis is faster still, but in jaxlib 0.10.2 it gives wrong valuations.
CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512}
"""For `jax.jit(..., compiler_options=CPU_OPTIONS)`. Left alone, XLA uses half the width of AVX-512."""

ONE_CORE_OPTIONS = CPU_OPTIONS | {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
"""For a program of which each core runs a copy. Splitting its loops over the cores then only moves data about."""

SHORT_JOB_OPTIONS = CPU_OPTIONS | {"xla_backend_optimization_level": 1}
"""For a program that runs for under a second. It compiles in down to a third of the time, and runs more slowly."""
if _JAXLIB < (0, 11):  # Later releases have one kind of emitter, and refuse the option.
    SHORT_JOB_OPTIONS["xla_cpu_use_fusion_emitters"] = False


def on_a_cpu() -> bool:
    """Whether work that is started now, outside any `jit`, runs on a CPU."""
    mesh, default = jax.sharding.get_mesh(), jax.config.values["jax_default_device"]
    device = (default or jax.default_backend()) if mesh.empty else mesh.devices.flat[0]
    return getattr(device, "platform", device) == "cpu"


class Tuned:
    """The outermost `jax.jit` of a function, with these options on a CPU and with none on any other device."""

    def __init__(
        self, function: Callable[..., Any], options: Mapping[str, Any] = CPU_OPTIONS, static: tuple[int, ...] = ()
    ) -> None:
        self.for_a_cpu = jax.jit(function, static_argnums=static, compiler_options=dict(options))
        self.for_other_devices = jax.jit(function, static_argnums=static)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return (self.for_a_cpu if on_a_cpu() else self.for_other_devices)(*arguments, **named)


def usable_cores() -> int:
    """Those that this process may run on, which a scheduler or a container may limit."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
