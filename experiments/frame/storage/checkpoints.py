"""The latest state of a long loop, kept under `checkpoints/STAGE/STEP` as a NumPy archive with its SHA-256."""

import hashlib
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from alm_jax import InputError
from experiments.frame.storage.files import whole_file, write_failure, write_text

FORMAT = 2
"""Format 1 is a folder written by Orbax, and has no checksum."""
_ARCHIVE, _CHECKSUM = "state.npz", "state.sha256"
State = TypeVar("State")


def _is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def _name(path: Any) -> str:
    return "state-" + jax.tree_util.keystr(path, simple=True, separator="-")


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def save(folder: Path, step: int, state: Any) -> None:
    """A checkpoint is renamed into place when it is whole. Only then are the older ones removed."""
    arrays: dict[str, Any] = {
        _name(path): np.asarray(jax.random.key_data(leaf) if _is_key(leaf) else leaf)
        for path, leaf in jax.tree.leaves_with_path(state)
        if np.size(leaf)
    }
    target, partial = folder / str(step), folder / f".{step}.partial"
    try:
        partial.mkdir(parents=True, exist_ok=True)
        with whole_file(partial / _ARCHIVE) as stream:
            np.savez(stream, format=FORMAT, **arrays)
        write_text(partial / _CHECKSUM, _checksum(partial / _ARCHIVE))
        partial.rename(target)
    except OSError as error:
        raise write_failure(target, error) from None
    for other in folder.iterdir():
        if other != target:
            shutil.rmtree(other, ignore_errors=True)


def restore(folder: Path, like: State) -> tuple[int, State]:
    """The last whole checkpoint's step and state, or step 0 and `like` if there is none."""
    steps = [int(item.name) for item in folder.glob("*") if item.name.isdecimal()]
    if not steps:
        return 0, like
    source = folder / str(max(steps))

    def read(path: Any, leaf: Any) -> Any:
        is_a_newer_measure = _name(path) == "state-curve-reward" and _name(path) not in arrays
        if is_a_newer_measure or not np.size(leaf):
            return leaf
        array = np.array(arrays[_name(path)])
        if _is_key(leaf):
            return jax.random.wrap_key_data(jax.device_put(array))
        return jax.device_put(array) if isinstance(leaf, jax.Array) else array

    try:
        arrays = _read_format_1(source) if is_format_1(source) else _read_archive(source)
        if arrays["format"] > FORMAT:
            raise ValueError(f"its format is {arrays['format']}, from a later release")
        return max(steps), jax.tree.map_with_path(read, like)
    except Exception as error:  # Orbax and TensorStore raise bare Exceptions on damaged files.
        raise InputError(f"{source} cannot be read ({str(error)[:200]}). Remove it to redo this stage.") from None


def is_format_1(checkpoint: Path) -> bool:
    return checkpoint.name.isdecimal() and not any(checkpoint.glob("state.*"))


def _read_archive(source: Path) -> Mapping[str, np.ndarray]:
    if _checksum(source / _ARCHIVE) != (source / _CHECKSUM).read_text():
        raise ValueError("its checksum does not match, so it has been damaged")
    with np.load(source / _ARCHIVE, allow_pickle=False) as archive:
        return dict(archive)


def _read_format_1(source: Path) -> Mapping[str, np.ndarray]:
    import orbax.checkpoint as ocp  # It takes a second or two to import.

    # Orbax takes brackets in a path for a pattern, so it is given a copy under a plain name.
    with tempfile.TemporaryDirectory() as scratch:
        return ocp.Checkpointer(ocp.PyTreeCheckpointHandler()).restore(shutil.copytree(source, Path(scratch) / "0"))
