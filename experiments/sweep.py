"""A Hydra sweep ends in one summary of its finished jobs, whether or not the others failed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

_FOLDERS: list[Path] = []


class NoteFolder(Callback):
    """Hydra skips its own closing callback when a job fails, so this one only notes where the sweep is."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        _FOLDERS.append(Path(config.hydra.sweep.dir).absolute())


@contextmanager
def summary_at_exit() -> Iterator[None]:
    try:
        yield
    finally:
        if _FOLDERS:
            from experiments.sweep_summary import summarise_sweep

            summarise_sweep(_FOLDERS.pop())
