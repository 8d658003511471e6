"""The latest state of a long loop, kept with Orbax under `checkpoints/STAGE/STEP`."""

import shutil
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from alm_jax import InputError
from experiments.files import write_failure

FORMAT = 1
State = TypeVar("State")


def _checkpointer() -> Any:
    # Orbax takes a second or two to import, which a short run never needs to spend.
    import orbax.checkpoint as ocp

    return ocp.Checkpointer(ocp.PyTreeCheckpointHandler())


def _is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def _name(path: Any) -> str:
    return "state-" + jax.tree_util.keystr(path, simple=True, separator="-")


def save(folder: Path, step: int, state: Any) -> None:
    """Orbax renames a checkpoint into place when it is whole. Only then are the older ones removed."""
    arrays = {
        _name(path): np.asarray(jax.random.key_data(leaf) if _is_key(leaf) else leaf)
        for path, leaf in jax.tree.leaves_with_path(state)
        if np.size(leaf)
    }
    target = folder / str(step)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _checkpointer().save(target, arrays | {"format": np.asarray(FORMAT)})
    except (OSError, ValueError) as error:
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
        if not np.size(leaf):
            return leaf
        array = np.array(arrays[_name(path)])
        if _is_key(leaf):
            return jax.random.wrap_key_data(jax.device_put(array))
        return jax.device_put(array) if isinstance(leaf, jax.Array) else array

    try:
        arrays = _checkpointer().restore(source)
        if arrays["format"] > FORMAT:
            raise ValueError(f"its format is {arrays['format']}, from a later release")
        return max(steps), jax.tree.map_with_path(read, like)
    except Exception as error:  # Orbax and TensorStore raise bare Exceptions on damaged files.
        raise InputError(f"{source} cannot be read ({str(error)[:200]}). Remove it to redo this stage.") from None
