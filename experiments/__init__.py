"""The studies, and the frame that runs them from the command line or from Python."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from experiments.frame.former_names import FormerNames

if TYPE_CHECKING:
    from experiments.allocation.adviser import Adviser
    from experiments.frame.from_python import run_study
    from experiments.frame.result import StudyResult

__all__ = ["Adviser", "StudyResult", "run_study"]

sys.meta_path.append(FormerNames())


def __getattr__(name: str) -> Any:
    """They are imported when first used, so that the command can answer `--help` without JAX or pandas."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "experiments.allocation.adviser" if name == "Adviser" else "experiments.frame.from_python"
    return getattr(importlib.import_module(module), name)
