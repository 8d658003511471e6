"""checksums.json: the digest of each file that a finished run keeps for later use. This module does not import JAX."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from alm_jax.errors import InputError, warn

FILE_NAME, FORMAT = "checksums.json", 1
_KEPT = ("*.json", "config.yaml", "scenarios.parquet", "*/*.json", "*/*.npz", "*/*.parquet")


def digest(path: Path) -> str | None:
    """The SHA-256 of a file; of a folder, that of its files' names and digests."""
    try:
        if path.is_dir():
            listing = [f"{digest(file)}  {file.name}\n" for file in sorted(path.iterdir()) if file.is_file()]
            return hashlib.sha256("".join(listing).encode(errors="replace")).hexdigest()
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def _of_text(text: str) -> str:
    """Line ends do not count, since a copy to another system may change them."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode(errors="replace")).hexdigest()


def _of_file(path: Path) -> str | None:
    if path.suffix not in (".json", ".yaml"):
        return digest(path)
    try:
        return _of_text(path.read_text("utf-8", errors="replace"))
    except OSError:
        return None


def checksums_of(folder: Path, texts: Mapping[str, str]) -> dict[str, Any]:
    """The record for a folder's files, and for the `texts` that are still to be written, by their names."""
    files = sorted(file for pattern in _KEPT for file in folder.glob(pattern) if file.name != FILE_NAME)
    written = {file.relative_to(folder).as_posix(): _of_file(file) for file in files}
    return {"format": FORMAT, "sha256": written | {name: _of_text(text) for name, text in texts.items()}}


def _recorded(folder: Path) -> dict[str, str]:
    """Nothing for a run that is unfinished, or whose release kept no checksums."""
    if not ((path := folder / FILE_NAME).is_file() and (folder / "results.json").is_file()):
        return {}
    try:
        record = json.loads(path.read_text("utf-8"))
        is_newer, digests = record["format"] > FORMAT, dict(record["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Restore it from a copy, or remove it.") from None
    if is_newer:
        raise InputError(f"{path} has format {record['format']}. Upgrade alm-jax to open it.")
    return digests


def check_unchanged(path: Path) -> None:
    """Refuse a run's file, whose figures are about to be used, if it is not as the run wrote it."""
    for folder in path.parents[:2] if path.exists() else []:
        if (written := _recorded(folder).get(path.relative_to(folder).as_posix())) and written != _of_file(path):
            raise InputError(
                f"{path} is damaged, or was changed after the run wrote it. Restore it from a copy. To use it as it "
                f"is, remove {folder / FILE_NAME}."
            )


def warn_of_changes(folder: Path) -> None:
    """For a run that is only shown, and for files that a user may have had a reason to replace, such as a policy."""
    files = {name: _of_file(folder / name) for name in _recorded(folder)}
    if changed := [name for name, written in _recorded(folder).items() if files[name] not in (written, None)]:
        warn(f"{folder}: {', '.join(changed)} changed after the run had finished, and is used as it is now.")
