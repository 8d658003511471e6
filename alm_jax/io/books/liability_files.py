"""A book's fitted value on disk: one NumPy archive of plain arrays. Loading runs no code from it."""

import os
from typing import IO, Any

import jax.numpy as jnp
import numpy as np

from alm_jax.errors import InputError
from alm_jax.hedging.liability import LiabilityFunction, Network

FORMAT = 1
_SCALES = ("index_shares", "long_run_variance", "centre", "weight", "calendar", "level", "spread")


def save_liability(function: LiabilityFunction, file: str | os.PathLike[str] | IO[bytes]) -> None:
    """Write a fitted function.

    Args:
        function: From `fit_liability`.
        file: A path that ends in `.npz`, or a binary stream.
    """
    network = function.network
    arrays: dict[str, Any] = {name: getattr(function, name) for name in _SCALES}
    arrays |= {"monthly_bias": network.monthly_bias, "monthly_level": network.monthly_level}
    for number, (weights, bias) in enumerate(network.layers):
        arrays |= {f"weights_{number}": weights, f"bias_{number}": bias}
    np.savez(file, format=FORMAT, layers=len(network.layers), **arrays)


def load_liability(path: str | os.PathLike[str]) -> LiabilityFunction:
    """A fitted function, which holds only for the book and the market that it was fitted to.

    Args:
        path: A file from `save_liability`, such as `liability/function.npz` in a run's folder.
    """
    try:
        with np.load(path, allow_pickle=False) as archive:
            if archive["format"] > FORMAT:
                raise InputError(f"{path} has format {archive['format']}. Upgrade alm-jax to open it.")
            arrays = {name: jnp.asarray(values) for name, values in archive.items()}
        layers = tuple((arrays[f"weights_{i}"], arrays[f"bias_{i}"]) for i in range(int(arrays["layers"])))
        network = Network(layers, arrays["monthly_bias"], arrays["monthly_level"])
        return LiabilityFunction(network, *(arrays[name] for name in _SCALES))
    except InputError:
        raise
    except Exception as error:  # The zip and array parsers raise many unrelated types on damaged bytes.
        raise InputError(f"{path}: no fitted value can be read here ({error}). Restore it, or remove it.") from None
