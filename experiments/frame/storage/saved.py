"""Reading what an earlier run left in its folder. This module does not import JAX."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from alm_jax.errors import InputError
from experiments.frame.storage.checksums import check_unchanged, digest

FORMAT = 1
"""Of results.json, manifest.json, labels.json and policy/training.json."""
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError)


class Content(BaseModel):
    """What a stored record must hold. A number is a finite number, and never text."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Results(Content):
    tables: dict[str, dict[str, dict[str, float]]] = {}
    seconds: dict[str, float] = {}
    validation_objective: float | None = None


class _Input(Content):
    sha256: str | None = None
    location: str | None = None


class _Manifest(Content):
    inputs: dict[str, _Input]
    policy_location: str | None = None
    device: dict[str, Any] = {}


class _Config(Content):
    experiment: str
    preset: str
    inputs: dict[str, str | None]


_PARTS: dict[str, type[Content]] = {"results.json": _Results, "manifest.json": _Manifest, "config.yaml": _Config}


def read_record(path: Path) -> dict[str, Any]:
    """One of a run's JSON files, unless a later release wrote it."""
    record = json.loads(path.read_text("utf-8"))
    if record["format"] > FORMAT:
        raise InputError(f"{path} has format {record['format']}. Upgrade alm-jax to open it.")
    return record


def read_optional_record(path: Path, content: type[BaseModel] | None = None) -> dict[str, Any] | None:
    """None for a file that the run's release did not yet write. `content` says what it must hold."""
    try:
        record = read_record(path) if path.exists() else None
        if record is not None and content is not None:
            content.model_validate(record)
        check_unchanged(path)
        return record
    except InputError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg'].removeprefix('Value error, ')}".removeprefix(": ")
        raise InputError(f"{path} is damaged ({cause}). Restore it from a copy, or remove it.") from None
    except _DAMAGE:
        raise InputError(f"{path} is damaged. Restore it from a copy, or remove it.") from None


def _read_part(path: Path) -> dict[str, Any]:
    """One of the three files that describe a run, with what later code takes from it in place."""
    try:
        part = read_record(path) if path.suffix == ".json" else yaml.safe_load(path.read_text("utf-8"))
        _PARTS[path.name].model_validate(part)
        return part
    except InputError:
        raise
    except _DAMAGE:
        pass
    raise InputError(f"{path} is missing or damaged. Restore it from a copy, or start a new run in a new folder.")


@dataclass(frozen=True)
class SavedRun:
    path: Path
    config: dict[str, Any]
    manifest: dict[str, Any]
    results: dict[str, Any] | None
    """None if the run was opened as one that has only begun."""

    @classmethod
    def begun(cls, path: Path) -> Self:
        if (path / "results.json").exists():
            _read_part(path / "results.json")
        return cls._open(path, None)

    @classmethod
    def finished(cls, path: Path) -> Self:
        if not all(_exists(path / name) for name in ("results.json", "config.yaml")):
            raise InputError(
                f"{path} is not a finished run. Give a folder with results.json, config.yaml and manifest.json."
            )
        return cls._open(path, _read_part(path / "results.json"))

    @classmethod
    def _open(cls, path: Path, results: dict[str, Any] | None) -> Self:
        # Policies can be evaluated without a manifest, and a run cannot be resumed without one.
        lacks_manifest = results is not None and not (path / "manifest.json").exists()
        manifest = {"inputs": {}} if lacks_manifest else _read_part(path / "manifest.json")
        return cls(path, _read_part(path / "config.yaml"), manifest, results)

    @property
    def experiment(self) -> str:
        return str(self.config["experiment"])

    def digest_of(self, name: str) -> str | None:
        """Of an input, as it was."""
        return self.manifest["inputs"].get(name, {}).get("sha256")

    def find_input(self, name: str) -> Path | None:
        """Where an input is now: wherever its content is unchanged, or else the place that it was read from."""
        typed, location = self.config["inputs"][name], self.manifest["inputs"].get(name, {}).get("location")
        places = [place for place in self._places(typed, location) if _exists(place)]
        unchanged = (place for place in places if digest(place) == self.digest_of(name))
        original = _as_typed(Path(typed).expanduser(), location)
        return next(unchanged, original if original in places else None)

    def find_policy(self) -> Path | None:
        """The run whose policies this one evaluates, if it has a `policy=` and that run is still there."""
        typed, location = self.config.get("policy"), self.manifest.get("policy_location")
        places = [] if typed is None else self._places(typed, location)
        return next((place for place in places if _exists(place / "results.json")), None)

    def _places(self, typed: str, location: str | None) -> list[Path]:
        """A typed path is relative to where the command ran, which for a moved run is likely a folder above it.

        That of a DataFrame's copy is relative to the run folder itself.
        """
        path = Path(typed).expanduser()
        above = [folder / path for folder in (*self.path.absolute().parents, self.path.absolute())]
        return [_as_typed(path, location), path, *above]


def _as_typed(path: Path, location: str | None) -> Path:
    """The recorded location, in the user's own spelling if that still leads there."""
    return path if location is None or path.absolute() == Path(location) else Path(location)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # A folder above the run may be closed to this user.
        return False
