"""A Hydra sweep is checked before it starts, and ends in one summary of whichever jobs finished."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from alm_jax import InputError
from experiments.frame.errors import RunStopped

_FOLDERS: list[Path] = []


class NoteFolder(Callback):
    """Hydra skips its own closing callback when a job fails, so this one only notes where the sweep is."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        _FOLDERS.append(Path(config.hydra.sweep.dir).absolute())


def check_sweep(overrides: Sequence[str]) -> None:
    """Refuse a sweep that would overwrite other work, or whose result would mislead."""
    parsed = {item.key_or_group: item for item in OverridesParser.create().parse_overrides(list(overrides))}
    plain = {key: item.value() for key, item in parsed.items() if not item.is_sweep_override()}
    if "seed" in parsed.keys() - plain.keys() and "optuna" in (plain.get("launch"), plain.get("hydra/sweeper")):
        raise InputError(
            "Optuna would search over the seeds and pick the luckiest. Search with one seed, and then sweep the seeds "
            "at the best settings without +launch=optuna."
        )
    if any(key.split(".")[0] == "distributed" for key in parsed):
        raise InputError("A sweep's jobs cannot be distributed. Drop -m, or spread the jobs with +launch=slurm.")
    if "out" in parsed.keys() - plain.keys():
        raise InputError("A sweep has one out=, and each job gets a numbered folder in it. Quote a path with a comma.")
    if (out := plain.get("hydra.sweep.dir", plain.get("out"))) is None or "${now" in str(out):
        return
    folder = Path(str(OmegaConf.create([out])[0])).expanduser()
    if (blocked := next((path for path in [folder, *folder.parents] if path.is_file()), None)) is not None:
        raise InputError(f"out={folder}: {blocked} is a file. Name a new folder.")
    is_a_sweep = (folder / "multirun.yaml").exists()
    if any((folder / name).exists() for name in ["results.json", "config.yaml", *["report.html"] * (not is_a_sweep)]):
        raise InputError(f"out={folder} holds a run, which is never overwritten. Name a new folder.")
    resumes = plain.get("resume", plain.get("launch") in ("slurm", "submitit_local"))
    if not resumes and any(folder.glob("[0-9]*/config.yaml")):
        raise InputError(f"out={folder} holds a sweep. Add resume=true to carry it on, or name a new folder.")


def _print_the_best(folder: Path) -> None:
    """Optuna's sweeper only logs it, and Hydra's logging is off."""
    if (folder / "optimization_results.yaml").exists():
        best = yaml.safe_load((folder / "optimization_results.yaml").read_text("utf-8"))
        settings = " ".join(f"{key}={value}" for key, value in best["best_params"].items())
        print(f"Best validation objective: {best['best_value']:.6g}, with {settings}")


@contextmanager
def summary_at_exit() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if "No trials are completed" not in str(error) and "Record does not exist" not in str(error):
            raise
        raise RunStopped("Every trial of the search failed, for the reasons above.") from None
    finally:
        if _FOLDERS:
            from experiments.frame.launch.sweep_summary import summarise_sweep

            summarise_sweep(folder := _FOLDERS.pop())
            _print_the_best(folder)
