"""How DDPG strays from its policy. A part of your own needs only the two methods of `Exploration`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import jax
import jax.flatten_util
import jax.numpy as jnp
from jax import Array

from agents.policy import NetworkPolicy
from alm_jax.protocol import Observation

Behaviour = Callable[[Observation, Array], Array]
"""Actions for all lanes, from their observations and a key."""


class Exploration(Protocol):
    """A way to stray from a policy."""

    def init(self, noise: float) -> Any:
        """The part's own state.

        Args:
            noise: The size of exploration at the start, as the part defines it.
        """

    def behaviour(
        self, state: Any, noise: Any, policy: NetworkPolicy, observations: Observation, key: Array
    ) -> tuple[Behaviour, Any]:
        """How the lanes act during one update, and the next state.

        Args:
            state: The part's own state.
            noise: The size of exploration now.
            policy: The policy to stray from.
            observations: Every lane's, with the lanes on the first axis.
            key: A JAX random key.
        """


@dataclass(frozen=True)
class MultiplicativeNoise:
    """Multiplies each weight by exp(noise × a standard normal), and normalises. No weight turns negative."""

    def init(self, noise: float) -> tuple[()]:
        """It has no state, whatever the `noise`."""
        return ()

    def behaviour(
        self, state: tuple[()], noise: Any, policy: NetworkPolicy, observations: Observation, key: Array
    ) -> tuple[Behaviour, tuple[()]]:
        """See `Exploration.behaviour` for `state`, `noise`, `policy`, `observations` and `key`."""

        def act(observations: Observation, key: Array) -> Array:
            weights = jax.vmap(policy)(observations)
            weights *= jnp.exp(noise * jax.random.normal(key, weights.shape, weights.dtype))
            return jax.vmap(policy.head.space.confine)(weights / weights.sum(axis=1, keepdims=True))

        return act, state


@dataclass(frozen=True)
class OutputNoise:
    """Adds `noise` times a standard normal to each of the network's outputs. It suits any continuous action space."""

    def init(self, noise: float) -> tuple[()]:
        """It has no state."""
        return ()

    def behaviour(
        self, state: tuple[()], noise: Any, policy: NetworkPolicy, observations: Observation, key: Array
    ) -> tuple[Behaviour, tuple[()]]:
        """See `Exploration.behaviour`."""

        def act(observations: Observation, key: Array) -> Array:
            outputs = policy.network.apply(policy.params, jax.vmap(policy.features)(observations))
            return jax.vmap(policy.head.action)(outputs + noise * jax.random.normal(key, outputs.shape, outputs.dtype))

        return act, state


@dataclass(frozen=True)
class ParameterNoise:
    """Acts with perturbed copies of the weights (Plappert et al., "Parameter Space Noise for Exploration").

    The scale adapts by `rate` at each update, until the actions' root mean square distance from the policy's own is
    `noise`. The lanes share `copies` perturbations, and the trained weights never hold any.

    Attributes:
        copies: The number of perturbed copies.
        rate: The factor by which the scale rises or falls at an update.
    """

    copies: int = 16
    rate: float = 1.02

    def init(self, noise: float) -> Array:
        """The first scale of the perturbations, which is the `noise`."""
        return jnp.asarray(noise, jnp.float32)

    def behaviour(
        self, state: Array, noise: Any, policy: NetworkPolicy, observations: Observation, key: Array
    ) -> tuple[Behaviour, Array]:
        """See `Exploration.behaviour` for `state`, `noise`, `policy`, `observations` and `key`."""
        weights, unflatten = jax.flatten_util.ravel_pytree(policy.params)
        copies = math.gcd(self.copies, len(jax.tree.leaves(observations)[0]))
        perturbed = jax.vmap(unflatten)(weights + state * jax.random.normal(key, (copies, weights.size), weights.dtype))

        def act(observations: Observation, key: Array) -> Array:
            groups = jax.tree.map(lambda x: x.reshape(copies, -1, *x.shape[1:]), observations)
            actions = jax.vmap(lambda params, group: jax.vmap(policy.replace(params=params))(group))(perturbed, groups)
            return actions.reshape(-1, actions.shape[-1])

        distance = jnp.sqrt(jnp.mean((act(observations, key) - jax.vmap(policy)(observations)) ** 2))
        return act, jnp.minimum(jnp.where(distance < noise, state * self.rate, state / self.rate), 10.0)
