"""A user's mix, by the assets' names."""

from collections.abc import Mapping, Sequence

import numpy as np

from alm_jax import InputError

_ROUNDING = 1e-3
"""A mix that adds up to 1 within this is scaled to do so exactly."""


def as_a_key(name: str) -> str:
    """A Hydra key cannot hold a space or a sign, so an underscore stands for any."""
    return "".join(c if c.isalnum() else "_" for c in name)


def position_of(name: object, assets: Sequence[str], setting: str) -> int:
    """An asset goes by its name, its name as a key, or its position from 1."""
    keys = list(map(as_a_key, assets))
    spellings = map(str, range(1, len(assets) + 1)), keys, assets
    known = {key: position for spelling in spellings for position, key in enumerate(spelling)}
    if str(name) not in known:
        raise InputError(f"{setting}.{name} is not an asset. Choose from {', '.join(keys)}.")
    return known[str(name)]


def weights_of(mix: Mapping[str, float], assets: Sequence[str], setting: str = "present_mix") -> np.ndarray:
    """An asset that is left out has no weight."""
    positions, weights = [position_of(name, assets, setting) for name in mix], np.zeros(len(assets))
    if twice := [assets[position] for position in positions if positions.count(position) > 1]:
        raise InputError(f"{setting} names {twice[0]} twice. Give it once.")
    weights[positions] = list(mix.values())
    if (weights < 0).any():
        raise InputError(
            f"{setting} has a weight below 0 for {assets[int(weights.argmin())]}. No asset can be sold short."
        )
    if not abs(weights.sum() - 1) <= _ROUNDING:
        given = ", ".join(f"{name} {weight:g}" for name, weight in mix.items()) or "it is empty"
        raise InputError(
            f"{setting} adds up to {weights.sum():g} ({given}). Give fractions that add up to 1, such as 0.6 for 60%."
        )
    return weights / weights.sum()


def bounds_of(bounds: Mapping[str, tuple[float, float]], assets: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each asset's least and greatest weight, from `env.bounds`."""
    low, high = np.zeros(len(assets)), np.ones(len(assets))
    for name, bound in bounds.items():
        position = position_of(name, assets, "env.bounds")
        if bound[0] > bound[1]:
            raise InputError(
                f"env.bounds.{name}: no weight is from {bound[0]} to {bound[1]}. Put the lower bound first."
            )
        low[position], high[position] = bound
    if low.sum() > 1 + 1e-9 or high.sum() < 1 - 1e-9:
        raise InputError(
            f"env.bounds: no mix can meet them. The lower bounds add up to {low.sum():g} and the upper ones to "
            f"{high.sum():g}, and 1 must lie between."
        )
    return low, high


def even_mix(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Every asset has the same weight, but for those that a bound stops. The bounds must allow some mix.

    Examples:
        >>> even_mix(np.zeros(3), np.array([1, 1, 0.3])).round(6).tolist()
        [0.35, 0.35, 0.3]
    """
    levels = np.unique([low, high])
    totals = np.clip(levels[:, None], low, high).sum(axis=1)
    mix = np.clip(np.interp(1, totals, levels), low, high)
    return mix / mix.sum()
