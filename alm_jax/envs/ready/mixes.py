"""A user's mix and bounds, by the assets' names."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import optimize

from alm_jax.envs.group_bounds import GroupBounds
from alm_jax.errors import InputError
from alm_jax.numerics import simplex_grid
from alm_jax.settings.bounds import Bounds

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


def group_bounds(bounds: Bounds, assets: Sequence[str]) -> GroupBounds:
    """`env.bounds` as limits on groups of these assets. Bounds that no mix can meet are refused."""
    given = {name: bound for name, bound in bounds.items() if bound is not None}
    groups = np.zeros((len(given), len(assets)))
    for group, (name, bound) in zip(groups, given.items(), strict=True):
        setting = f"env.bounds.{name}.assets" if bound.assets else "env.bounds"
        group[[position_of(asset, assets, setting) for asset in bound.assets or [name]]] = 1
        if bound.low > bound.high:
            raise InputError(
                f"env.bounds.{name}: no weight is from {bound.low} to {bound.high}. Put the lower bound first."
            )
    low, high = np.array([own.low for own in given.values()]), np.array([own.high for own in given.values()])
    ones = np.ones(len(assets))
    if not optimize.linprog(ones, np.vstack([groups, -groups]), np.append(high, -low), [ones], [1]).success:
        raise InputError(f"env.bounds: no mix can meet {' and '.join(given)}. Widen one of them.")
    return GroupBounds(groups, low, high)


def bounds_of(bounds: Bounds, assets: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each asset's least and greatest weight, for a problem whose classical strategies cannot bound a group."""
    if several := [name for name, bound in bounds.items() if bound is not None and len(bound.assets) > 1]:
        raise InputError(
            f"env.bounds.{several[0]} is on several assets together, and this problem's classical strategies can keep "
            "only to bounds on single ones. Give each asset its own."
        )
    limits = group_bounds(bounds, assets)
    is_bounded = limits.groups > 0
    low = np.where(is_bounded, limits.low[:, None], 0).max(axis=0, initial=0)
    return low, np.where(is_bounded, limits.high[:, None], 1).min(axis=0, initial=1)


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


def allowed_mixes(low: np.ndarray, high: np.ndarray, divisions: int) -> np.ndarray:
    """Every mix on a grid that is within the bounds, by [mix, asset].

    Args:
        low: Each asset's least weight, of shape [assets].
        high: Its greatest.
        divisions: Weights are multiples of 1 over this.
    """
    mixes = simplex_grid(len(low), divisions)
    return mixes[((mixes >= low - 1e-9) & (mixes <= high + 1e-9)).all(axis=1)]
