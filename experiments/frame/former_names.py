"""Where the modules of earlier releases are now. A program that imports one by its old name gets the new one."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_IN_THE_FRAME = (
    "checkpoints", "conduct", "console", "context", "errors", "files", "folder", "settings", "sweep", "sweep_summary",
    "training",
)  # fmt: skip
MOVED = {f"experiments.{name}": f"experiments.frame.{name}" for name in _IN_THE_FRAME} | {
    "experiments.annuity.baselines": "alm_jax.hedging",
    "experiments.ldi.baselines": "alm_jax.allocation",
    "experiments.rbc.baselines": "alm_jax.allocation",
    "experiments.runoff.baselines": "alm_jax.allocation",
}


class FormerNames(MetaPathFinder, Loader):
    """Python asks it last, for a module that it has found nowhere else."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
