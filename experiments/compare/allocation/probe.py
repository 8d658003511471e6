"""Asking a strategy what it would hold, at any step and any funding level."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.compiler import tuned_jit
from alm_jax.protocol import Policy, RecurrentPolicy
from alm_jax.pytree import Pytree


class Probe(Pytree):
    """An environment on one central scenario. Each study says how its state is set to a funding level and a mix."""

    env: Any

    def first(self) -> Any:
        """Today's state."""
        return self.env.start(jnp.zeros((), jnp.int32))[0]

    def funded(self, state: Any, level: Array) -> Any:
        """The state with assets of `level` times its liabilities."""
        raise NotImplementedError

    def holding(self, state: Any, mix: Array) -> Any:
        """The state with its assets in this mix."""
        raise NotImplementedError

    def weights(self, state: Any, action: Array) -> Array:
        return action

    def strategy(self, name: str, policy: Policy, choices: Mapping[str, float]) -> Policy:
        """The learned strategy of this name, from its policy and what was chosen for it on validation scenarios."""
        return policy


class Today(NamedTuple):
    """Where the investor stands."""

    probe: Probe
    assets: list[str]
    amount: float
    """Of all its assets, in money."""
    funding: float
    """That over its liabilities."""
    present: np.ndarray
    origin: str
    """Of the present mix, to follow "The present mix is"."""
    levels: dict[str, float]
    """Other funding levels, by their headings."""
    span: tuple[float, float]
    """The funding levels that a map covers."""
    steps_a_year: int = 1


def funding_levels(*levels: float) -> dict[str, float]:
    return {f"{level:.0%} funded": level for level in levels}


def origin_of_the_mix(present_mix: object, otherwise: str = "taken to be as even as the bounds allow") -> str:
    return f"{otherwise}: give yours as present_mix" if present_mix is None else "that of present_mix"


def central(scenarios: Any) -> Any:
    """A set of one scenario, which is the mean of them all."""
    return jax.tree.map(lambda table: np.asarray(table).mean(axis=0, keepdims=True, dtype=np.float32), scenarios)


@tuned_jit()
def mixes_along(probe: Probe, policy: Policy | RecurrentPolicy, levels: Array, mix: Array | None = None) -> Array:
    """By [level, step, asset], what is chosen if funding is put back to that level before every step.

    The strategy holds what it last chose, unless it is put back to a given `mix` too.
    """

    def at(level: Array) -> Array:
        def step(carry: tuple[Any, Any], _: None) -> tuple[tuple[Any, Any], Array]:
            state, memory = probe.funded(carry[0] if mix is None else probe.holding(carry[0], mix), level), carry[1]
            seen = probe.env.observe(state)
            memory, action = policy.act(memory, seen) if isinstance(policy, RecurrentPolicy) else (None, policy(seen))
            return (probe.env.step(state, action, jax.random.key(0))[0], memory), probe.weights(state, action)

        memory = policy.initial_memory() if isinstance(policy, RecurrentPolicy) else None
        return jax.lax.scan(step, (probe.first(), memory), length=probe.env.max_steps)[1]

    return jax.vmap(at)(levels)
