import subprocess
import sys

SCRIPT = """
import importlib, pkgutil, jax
from jax._src import xla_bridge
before = dict(jax.config.values)
for name in ("alm_jax", "agents", "experiments"):
    for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        try:
            importlib.import_module(module.name)
        except ModuleNotFoundError as error:
            assert module.name.startswith("experiments.benchmarks."), error
            assert error.name in ("rejax", "stable_baselines3"), error
assert not xla_bridge.backends_are_initialized()
assert {key: jax.config.values[key] for key in before} == before
"""


def test_importing_starts_no_device_and_changes_no_setting():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
