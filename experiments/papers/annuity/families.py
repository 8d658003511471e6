"""The family of markets that the adaptive hedger trains on. None has a return above the interest rate to bet on."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.economy import GBM, Heston, Market, simulate_log_returns
from alm_jax.economy.models.volatility import GJRGarch, JumpDiffusion, RegimeSwitching
from alm_jax.envs import AnnuityHedge
from experiments.papers.annuity.settings import Family


def _garch(drift: Any, volatility: Array, *, persistence: Array, reaction: Array, leverage: Array) -> Market:
    return GJRGarch(drift, volatility, persistence, reaction, leverage)


def _heston(
    drift: Any, volatility: Array, *, reversion: Array, relative_vol_of_variance: Array, correlation: Array
) -> Market:
    return Heston(drift, volatility**2, volatility**2, reversion, relative_vol_of_variance * volatility, correlation)


def _regimes(drift: Any, volatility: Array, *, ratio: Array, onset: Array, recovery: Array) -> Market:
    calm = volatility / jnp.sqrt((recovery + onset * ratio**2) / (recovery + onset))
    return RegimeSwitching(drift, calm, calm * ratio, onset, recovery)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "constant": GBM,
    "garch": _garch,
    "heston": _heston,
    "jumps": JumpDiffusion,
    "regimes": _regimes,
}
"""From the drift, the long-run volatility and a family's other parameters."""


@partial(jax.jit, static_argnums=(0, 4, 5))
def _paths(
    build: Callable[..., Any], env: AnnuityHedge, ranges: dict[str, Any], key: Array, count: int, steps: int
) -> tuple[Array, Array]:
    def path(key: Array) -> tuple[Array, Array]:
        parameter_key, path_key = jax.random.split(key)
        places = dict(zip(ranges, jax.random.uniform(parameter_key, (len(ranges),)), strict=True))
        drawn = {name: low + places[name] * (high - low) for name, (low, high) in ranges.items()}
        low, high = ranges["volatility"]
        drawn["volatility"] = low * (high / low) ** places["volatility"]
        return simulate_log_returns(build(env.rate, **drawn), path_key, steps, 1 / env.steps_per_year), drawn[
            "volatility"
        ]

    return jax.vmap(path)(jax.random.split(key, count))


def simulate_families(
    env: AnnuityHedge, families: Mapping[Any, Family], key: Array, count: int, steps: int
) -> tuple[Array, Array]:
    """Log returns by path and step, each path with parameters of its own, and each path's long-run volatility."""
    total = sum(family.weight for family in families.values())
    parts = [
        _paths(_BUILDERS[name], env, dict(family.ranges), own_key, max(1, round(count * family.weight / total)), steps)
        for (name, family), own_key in zip(families.items(), jax.random.split(key, len(families)), strict=True)
        if family.weight
    ]
    return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)


def around(fitted: GJRGarch) -> Family:
    """GARCH markets near a fitted one, since a history pins its parameters down only loosely."""
    spreads = {"volatility": 0.25, "reaction": 0.2, "leverage": 0.2}
    ranges = {
        name: (getattr(fitted, name) * (1 - spread), getattr(fitted, name) * (1 + spread))
        for name, spread in spreads.items()
    }
    persistence = max(float(fitted.persistence), ranges["reaction"][1] + ranges["leverage"][1] / 2)
    return Family(weight=1, ranges=ranges | {"persistence": (persistence, (1 + 3 * persistence) / 4)})


def partly_mirrored(env: AnnuityHedge, log_returns: Array, share: float) -> Array:
    """In this share of the paths each gain over the interest rate becomes a loss, so that rises bring volatility."""
    numbers = jnp.arange(len(log_returns))
    is_mirrored = jnp.floor((numbers + 1) * share) > jnp.floor(numbers * share)
    growth = 2 * jnp.exp(env.rate / env.steps_per_year) - jnp.exp(log_returns)
    return jnp.where(is_mirrored[:, None], jnp.log(jnp.maximum(growth, 0.05)), log_returns)
