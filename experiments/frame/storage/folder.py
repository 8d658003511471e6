"""The run folder: who may write in it, and the files that make a run auditable."""

import hashlib
import importlib.metadata
import itertools
import platform
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import filelock
import jax
import yaml
from pydantic_core import to_jsonable_python

from alm_jax.errors import InputError, refuse, warn
from alm_jax.io.tables.source import NamedTable
from alm_jax.origin import Reading
from experiments.frame.config.settings import RunSettings, declared_keys, differences, flatten
from experiments.frame.storage import checksums
from experiments.frame.storage.files import as_json, whole_file, write_csv, write_json, write_text
from experiments.frame.storage.kept_tables import as_parquet, place_of
from experiments.frame.storage.saved import FORMAT, SavedRun, digest
from experiments.report.content import Report
from experiments.report.control_totals import control_totals
from experiments.report.page import render

_PACKAGES = ["alm-jax", "jax", "jaxlib", "flax", "optax", "distrax", "numpy", "scipy", "pandas", "hydra-core"]
_FREE_ON_RESUME = {"out", "resume", "checkpoint_seconds", "inputs", "settings", "device", "distributed", "tensorboard"}
"""They change no result. Inputs are compared by content, and a settings file by its values, so they may move."""


class RunFolder:
    """Nothing is created until `occupied`, so a bad input leaves no folder behind."""

    def __init__(self, settings: RunSettings, path: Path | None = None) -> None:
        self.settings = settings
        self.config = settings.model_dump(mode="json")
        self._kept = {name: as_parquet(table) for name, table in settings.inputs if isinstance(table, NamedTable)}
        self.config["inputs"] |= {name: place_of(name) for name in self._kept}
        self._dated = path is None and settings.out is None
        if self._dated and settings.resume:
            raise InputError("resume=true needs the folder to carry on in. Add out=FOLDER.")
        dated = f"outputs/{time.strftime('%Y-%m-%d_%H-%M-%S')}_{settings.experiment}"
        self.path = (path or Path(settings.out or dated)).expanduser().absolute()

    def is_finished(self) -> bool:
        """Whether this very run is already complete here. Any other content is refused."""
        if self._dated or not self.path.exists():
            return False
        if not self.path.is_dir():
            raise InputError(f"out={self.path} is a file. Name a new folder.")
        finished, begun = (self.path / "results.json").exists(), (self.path / "config.yaml").exists()
        if self.settings.resume and begun:
            self._check_unchanged()
            return finished
        if finished:
            raise InputError(f"out={self.path} holds a finished run, which is never overwritten. Name a new folder.")
        if begun:
            raise InputError(f"out={self.path} holds an unfinished run. Add resume=true, or name a new folder.")
        ours = {"manifest.json", "inputs"} if self.settings.resume else set()
        if any(not item.name.startswith(".") and item.name not in ours for item in self.path.iterdir()):
            raise InputError(f"out={self.path} holds other files. Name a new or empty folder.")
        return False

    def identity(self) -> dict[str, Any]:
        """By dotted key, all that decides the run's results: its settings, its inputs' content and the versions."""
        settings = {key: value for key, value in self.config.items() if key not in _FREE_ON_RESUME}
        contents = {name: facts["sha256"] for name, facts in self._manifest["inputs"].items()}
        return flatten(settings | {"inputs": contents, "version": self._manifest["versions"]})

    @contextmanager
    def occupied(self) -> Iterator[None]:
        """Create and lock the folder, and record what is about to run."""
        is_new = self._dated or not self.path.exists()
        try:
            self._create()
            lock = filelock.FileLock(self.path / ".lock")
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(f"out={self.path} is in use by another run. Wait for it, or name a new folder.") from None
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be created: {error.strerror}. Set out= to a writable place."
            ) from None
        try:
            if not self._dated and self.is_finished():
                raise InputError(f"Another run has just finished in out={self.path}. Name a new folder.")
            if is_begun_now := not (self.path / "config.yaml").exists():
                before = set(self.path.iterdir()) - {self.path / ".lock"}
                for name, content in self._kept.items():
                    with whole_file(self.path / place_of(name)) as stream:
                        stream.write(content)
                write_json(self.path / "manifest.json", self._manifest)
                write_text(self.path / "config.yaml", yaml.safe_dump(self.config, sort_keys=False, allow_unicode=True))
            try:
                yield
            except InputError:
                if is_begun_now and not self._holds_work():
                    self._clear(before, with_the_folder=is_new)
                raise
            with suppress(OSError):
                (self.path / ".lock").unlink()
        finally:
            lock.release()

    def page(self, report: Report) -> str:
        """A further report of this run, as one file."""
        return render(report, [], self.config, self._manifest)

    def finish(
        self,
        report: Report,
        notes: list[str],
        seconds: dict[str, float],
        banners: Sequence[str],
        readings: Sequence[Reading] = (),
    ) -> None:
        """Write the tables and the report, and last of all the file that marks the run as finished."""
        for table in report.tables:
            write_csv(self.path / f"{table.name}.csv", table.frame.reset_index(names=table.row_name))
        if len(totals := control_totals(readings)):
            write_csv(self.path / "control_totals.csv", totals)
        write_text(self.path / "report.html", render(report, notes, self.config, self._manifest, banners, readings))
        labels = {table.name: table.labels() for table in report.tables}
        write_json(self.path / "labels.json", {"format": FORMAT, "tables": labels})
        results = {
            "format": FORMAT,
            "experiment": self.settings.experiment,
            "seed": self.settings.seed,
            "tables": {table.name: table.numbers() for table in report.tables},
            "seconds": {stage: round(value, 3) for stage, value in seconds.items()},
        }
        if report.objective is not None:
            results["validation_objective"] = report.objective
        write_json(
            self.path / checksums.FILE_NAME, checksums.checksums_of(self.path, {"results.json": as_json(results)})
        )
        write_json(self.path / "results.json", results)

    def _holds_work(self) -> bool:
        """Whether a refused run has anything to resume from. One that evaluates saved policies has trained nothing."""
        return self.settings.policy is None and any((self.path / name).exists() for name in ("checkpoints", "policy"))

    def _clear(self, kept: set[Path], with_the_folder: bool) -> None:
        """Take back what a refused run wrote, so that the corrected command can use the same `out`."""
        with suppress(OSError):
            for item in set(self.path.iterdir()) - kept:
                shutil.rmtree(item) if item.is_dir() else item.unlink()
            if with_the_folder:
                self.path.rmdir()

    def _create(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        stem = self.path
        for attempt in itertools.count(2):
            with suppress(FileExistsError):
                return self.path.mkdir()
            if not self._dated:
                return
            self.path = stem.with_name(f"{stem.name}_{attempt}")

    def _check_unchanged(self) -> None:
        before = SavedRun.begun(self.path)
        free = _FREE_ON_RESUME | ({"policy"} if self._has_the_policy_of(before) else set())
        # A setting that the run's release did not have behaved as its default in code does.
        then = flatten(to_jsonable_python(declared_keys(type(self.settings))))
        then = {key: value for key, value in then.items() if value != {} and key in flatten(self.config)}
        then |= flatten(before.config)
        changes = differences({key: value for key, value in then.items() if key.split(".")[0] not in free}, self.config)
        inputs = before.manifest["inputs"]
        for name in sorted({*inputs, *self._manifest["inputs"]}):
            if inputs.get(name, {}).get("sha256") != self._manifest["inputs"].get(name, {}).get("sha256"):
                changes.append(f"inputs.{name} does not have the content that it had")
        refuse(f"The run in {self.path} can be resumed only as it was begun", changes)

    def warn_of_other_devices(self) -> None:
        """On a resume. Figures repeat to the last digit only on the devices that a run was begun on."""
        if not (self.settings.resume and (self.path / "config.yaml").exists()):
            return
        then, now = SavedRun.begun(self.path).manifest.get("device"), self._manifest["device"]
        if then and then != now:
            began, goes_on = (f"{own.get('count')} {own.get('platform')} ({own.get('kind')})" for own in (then, now))
            warn(
                f"this run was begun on the device(s) {began}, and goes on with {goes_on}. Its figures may differ from "
                "those of a run that was never stopped, and manifest.json names only the first."
            )

    def _has_the_policy_of(self, before: SavedRun) -> bool:
        """Whether `policy=` leads to the same folder, however it is spelled from here."""
        then, now = before.find_policy(), self.settings.policy
        return then is not None and now is not None and then.resolve() == Path(now).expanduser().resolve()

    @cached_property
    def _manifest(self) -> dict[str, Any]:
        versions = {"python": platform.python_version()}
        for package in _PACKAGES:
            with suppress(importlib.metadata.PackageNotFoundError):
                versions[package] = importlib.metadata.version(package)
        devices = jax.devices(self.settings.device)
        policy = {} if self.settings.policy is None else {"policy_location": _location(self.settings.policy)}
        file = self.settings.settings
        return {
            "format": FORMAT,
            "versions": versions,
            "device": {"platform": devices[0].platform, "kind": devices[0].device_kind, "count": len(devices)},
            "inputs": {
                name: self._describe(name, path) for name, path in self.config["inputs"].items() if path is not None
            },
            **policy,
            **({} if file is None else {"settings": self._describe("settings", file)}),
        }

    def _describe(self, name: str, path: str) -> dict[str, str | None]:
        if name in self._kept:
            return {
                "path": path,
                "location": str(self.path / path),
                "sha256": hashlib.sha256(self._kept[name]).hexdigest(),
            }
        return {"path": path, "location": _location(path), "sha256": digest(Path(path).expanduser())}


def _location(path: str) -> str:
    """What a later run needs to find it from another directory."""
    return str(Path(path).expanduser().absolute())
