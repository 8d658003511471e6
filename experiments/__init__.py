"""The studies, and the frame that runs them from the command line or from Python."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from alm_jax.former_names import FormerNames
from experiments.former_names import MOVED

if TYPE_CHECKING:
    from experiments.compare.allocation.adviser import Adviser
    from experiments.frame.launch.from_python import run_study
    from experiments.frame.storage.result import StudyResult

__all__ = ["Adviser", "StudyResult", "run_study"]

sys.meta_path.insert(0, FormerNames(MOVED))


def __getattr__(name: str) -> Any:
    """They are imported when first used, so that the command can answer `--help` without JAX or pandas."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "experiments.compare.allocation.adviser" if name == "Adviser" else "experiments.frame.launch.from_python"
    return getattr(importlib.import_module(module), name)
