import gc
import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from alm_jax.compiler import SHORT_JOB_OPTIONS
from experiments.run import compose_settings
from tests.commands import ROOT, Command, Process

# The tests compile the same programs many times over, in this process and in the commands that they start.
CACHE = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(tempfile.gettempdir()) / "alm-jax-test-cache"))
jax.config.update("jax_compilation_cache_dir", CACHE)
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
# Most of these programs run for less time than it takes to optimise them. `Process` compiles as a user's run does.
QUICK = SHORT_JOB_OPTIONS | {
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_backend_optimization_level": 0,
    "xla_cpu_multi_thread_eigen": False,
}
del QUICK["xla_cpu_prefer_vector_width"]
os.environ.setdefault("XLA_FLAGS", " ".join(f"--{name}={value}".lower() for name, value in QUICK.items()))
# Every operation would otherwise carry its Python traceback through lowering and compiling.
jax.config.update("jax_traceback_in_locations_limit", 0)
# Tracing makes millions of small objects, which the collector would otherwise walk again and again.
gc.set_threshold(100_000, 20, 20)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


_MOST_KEPT = 2.0e9
"""Bytes. A worker that has grown past this gives its compiled programs back. The disk cache still has them."""


def _resident_bytes():
    statm = Path("/proc/self/statm")
    return int(statm.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") if statm.exists() else None


def _give_memory_back():
    from experiments.frame.memory import give_memory_back  # Not above, where it would import JAX before its flags.

    gc.collect()
    give_memory_back()


@pytest.fixture(autouse=True)
def _bounded_memory():
    yield
    if (_resident_bytes() or 0) > _MOST_KEPT:
        _give_memory_back()
        if _resident_bytes() > 0.9 * _MOST_KEPT:
            jax.clear_caches()
            _give_memory_back()


@pytest.fixture(scope="module", autouse=True)
def _bounded_memory_where_it_cannot_be_measured():
    yield
    if _resident_bytes() is None:
        jax.clear_caches()


@pytest.fixture(scope="session")
def data():
    """The folder of real public files, which is not part of the project."""
    folder = Path(os.environ.get("ALM_JAX_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data files are absent: set ALM_JAX_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def gan_and_valdez(data):
    """The settings that give their 340 contracts, with their funds, tables and curve."""
    files = {"book": "inforce/gan_valdez_340_greeks", "fund_map": "inforce/gan_FundMap"}
    files |= {"mortality": "mortality/t1699", "mortality_female": "mortality/t1698"}
    return [
        f"inputs.{name}={data / stem}.csv" for name, stem in (files | {"curve": "curves/gan_swap_CurveData"}).items()
    ]


@pytest.fixture
def long_histories(data, tmp_path):
    """A folder with the four long price histories."""
    folder = tmp_path / "long"
    folder.mkdir()
    for file in (data / "market").glob("long_*"):
        (folder / file.name).symlink_to(file.absolute())
    return folder


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def strict():
    with jax.numpy_dtype_promotion("strict"):
        yield


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a scratch file, and gives its path."""

    def to_file(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return to_file


@pytest.fixture(scope="session")
def compose():
    return compose_settings


@pytest.fixture
def command(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def process(tmp_path):
    return Process(tmp_path)


@pytest.fixture(scope="module")
def module_command(tmp_path_factory):
    return Command(tmp_path_factory.mktemp("runs"))
