import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from experiments.run import compose_settings

ROOT = Path(__file__).parent.parent
# The tests compile the same programs many times over, in this process and in the commands that they start.
CACHE = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(tempfile.gettempdir()) / "alm-jax-test-cache"))
jax.config.update("jax_compilation_cache_dir", CACHE)
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_parallel_codegen_split_count=1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real public files, which is not part of the project."""
    folder = Path(os.environ.get("ALM_JAX_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data files are absent: set ALM_JAX_DATA to their folder")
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


class Command:
    """The program as a user starts it, in a scratch directory."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "experiments.run", *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __call__(self, *arguments):
        process = self.start(*arguments)
        stdout, stderr = process.communicate()
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)

    def tables(self, *arguments, out="run"):
        """The result tables of a run that must succeed."""
        result = self(*arguments, f"out={out}")
        assert result.returncode == 0, result.stderr
        return json.loads((self.folder / out / "results.json").read_text())["tables"]

    def refusal(self, *arguments):
        """The message of a run that must stop as bad input, having written nothing."""
        before = set(self.folder.rglob("*"))
        result = self(*arguments)
        assert result.returncode == 2, result.stderr
        assert "Traceback" not in result.stderr
        assert set(self.folder.rglob("*")) == before
        return result.stderr


@pytest.fixture
def command(tmp_path):
    return Command(tmp_path)


@pytest.fixture(scope="module")
def module_command(tmp_path_factory):
    return Command(tmp_path_factory.mktemp("runs"))
