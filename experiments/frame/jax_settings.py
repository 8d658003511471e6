"""The settings of JAX and its compiler under which a study runs."""

import importlib.util
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import jax
from jax.experimental.compilation_cache import compilation_cache

from alm_jax import InputError
from alm_jax.compiler import CPU_OPTIONS, usable_cores

_AS_IN_THE_COMMAND = {"jax_enable_x64": False, "jax_default_prng_impl": "threefry2x32"}
"""A caller's other values of these would change a run's results."""
_SET_UP = (
    "jax_default_device",
    "jax_default_matmul_precision",
    "jax_traceback_in_locations_limit",
    "jax_compilation_cache_dir",
    "jax_persistent_cache_min_compile_time_secs",
)


def set_up_jax(device: str | None = None) -> None:
    """Compiler options and the persistent cache. Call it before any array is made. A user's own settings stand.

    Args:
        device: `cpu`, `gpu` or `tpu`. By default the best that JAX finds.
    """
    set_cpu_flags(device)
    try:
        first = jax.local_devices(backend=device)[0]
    except (RuntimeError, AssertionError) as error:
        cause = f"device={device}: JAX finds no such device" if device else "JAX cannot start its devices"
        advice = (
            "Check JAX_PLATFORMS, which must have cpu among its platforms."
            if device == "cpu"
            else "Install alm-jax with its cuda or tpu extra, or set device=cpu."
        )
        raise InputError(f"{cause}. {advice} JAX says: {error or 'no platform started'}") from None
    jax.config.update("jax_default_device", device and first)
    if first.platform != "cpu" and jax.config.values["jax_default_matmul_precision"] is None:
        jax.config.update("jax_default_matmul_precision", "highest")  # For the policies' networks, as money has it.
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and jax.config.values["jax_compilation_cache_dir"] is None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "alm-jax"
        jax.config.update("jax_compilation_cache_dir", str(cache))
    if "JAX_TRACEBACK_IN_LOCATIONS_LIMIT" not in os.environ:  # Or each operation carries its traceback into XLA.
        jax.config.update("jax_traceback_in_locations_limit", 0)
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def claim_only_what_is_needed(device: str | None, shares_the_machine: bool) -> None:
    """For a process of our own, before JAX starts. Left alone, it starts every platform and takes most of each GPU."""
    if device == "cpu":
        jax.config.update("jax_platforms", "cpu")
    if shares_the_machine:
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def set_cpu_flags(device: str | None) -> None:
    """XLA reads its flags once, before it says which devices there are. So they go by what is asked or installed."""
    platform = device or (jax.config.values["jax_platforms"] or "").split(",")[0]
    if platform != "cpu" and (platform or _has_an_accelerators_library()):
        return
    # XLA splits each program 32 ways to compile it, which on few cores costs more than it saves.
    options = CPU_OPTIONS | {"xla_cpu_parallel_codegen_split_count": usable_cores()}
    flags = os.environ.get("XLA_FLAGS", "")
    ours = [f"--{name}={value}" for name, value in options.items() if name not in flags]
    os.environ["XLA_FLAGS"] = " ".join([*ours, flags]).strip()


def _has_an_accelerators_library() -> bool:
    return any(importlib.util.find_spec(name) is not None for name in ("jax_plugins", "libtpu"))


@contextmanager
def borrowing_jax() -> Iterator[None]:
    """For a run inside a caller's program. Whatever it and `set_up_jax` change is put back afterwards."""
    flags = os.environ.get("XLA_FLAGS")
    # A new thread sees the lasting values, and not those of a `with` block that the caller is in.
    with ThreadPoolExecutor(1) as pool:
        before = pool.submit(
            lambda: {name: jax.config.values[name] for name in (*_AS_IN_THE_COMMAND, *_SET_UP)}
        ).result()
    with jax.enable_x64(False):  # This outranks the setting, but only in the present thread.
        try:
            for name, value in _AS_IN_THE_COMMAND.items():
                jax.config.update(name, value)
            yield
        finally:
            if jax.config.values["jax_compilation_cache_dir"] != before["jax_compilation_cache_dir"]:
                compilation_cache.reset_cache()
            for name, value in before.items():
                jax.config.update(name, value)
            os.environ.pop("XLA_FLAGS", None)
            os.environ.update({} if flags is None else {"XLA_FLAGS": flags})
