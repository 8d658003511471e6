"""A trained network as a strategy."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from agents.heads import Head
from alm_jax.errors import InputError
from alm_jax.protocol import Discrete, Environment, Scales
from alm_jax.pytree import Pytree, static


class Features(Pytree):
    """Picks named observations and scales them into a network's float32 input.

    Attributes:
        centre: What is taken off each observation, by its name, in its own unit.
        spread: What it is then divided by.
    """

    centre: dict[str, Any]
    spread: dict[str, Any]

    @classmethod
    def from_scales(cls, scales: Scales) -> "Features":
        """From `scales`, which give a centre and a spread for each observation by its name."""
        return cls(
            {name: jnp.asarray(scale[0], jnp.float32) for name, scale in scales.items()},
            {name: jnp.asarray(scale[1], jnp.float32) for name, scale in scales.items()},
        )

    @property
    def names(self) -> list[str]:
        """The observations that it picks, in the order of the input."""
        return sorted(self.centre)

    def ignoring(self, *names: str) -> "Features":
        """The network then sees these observations at their centre, whatever they are.

        Args:
            *names: The observations to hide.
        """
        return self.replace(spread=self.spread | {name: jnp.full_like(self.spread[name], jnp.inf) for name in names})

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        if missing := [name for name in self.names if name not in observation]:
            raise InputError(f"The observation lacks {missing}. This policy needs {self.names}.")
        scaled = [
            (jnp.asarray(observation[name], jnp.float32) - self.centre[name]) / self.spread[name] for name in self.names
        ]
        return jnp.concatenate([jnp.ravel(values) for values in scaled])


def chosen_features(
    env: Environment, observation: Mapping[str, Any], scales: Mapping[str, tuple[float, float] | None] | None
) -> Features:
    """Those that the environment offers to learners, with any `scales` in place of its own. None hides one.

    A name must be in this `observation` of the `env`.
    """
    chosen = {**env.observation_scales, **(scales or {})}
    if unknown := chosen.keys() - observation.keys():
        raise InputError(f"scales: there is no observation {min(unknown)}. Name one of {', '.join(observation)}.")
    return Features.from_scales({name: scale for name, scale in chosen.items() if scale is not None})


class NetworkPolicy(Pytree):
    """Takes the network's most likely action, with no exploration.

    Attributes:
        network: The Flax module.
        params: Its parameters.
        features: The observations that it sees, and their scaling.
        head: Turns its outputs into an action.
    """

    network: Any = static()
    params: Any
    features: Features
    head: Head

    @classmethod
    def untrained(
        cls,
        network: Any,
        head: Head,
        env: Environment,
        key: Array,
        scales: Mapping[str, tuple[float, float] | None] | None = None,
    ) -> "NetworkPolicy":
        """Random weights, on the observations that the environment offers to learners.

        Args:
            network: The Flax module.
            head: Turns its outputs into an action.
            env: The environment.
            key: A JAX random key.
            scales: By an observation's name, a centre and a spread in place of the environment's, or None to hide it.
        """
        reset_key, weights_key = jax.random.split(key)
        observation = env.reset(reset_key)[1].observation
        features = chosen_features(env, observation, scales)
        return cls(network, network.init(weights_key, features(observation)), features, head)

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        outputs = self.network.apply(self.params, self.features(observation), method="act")
        return self.head.action(self.head.centre(outputs))


class CorrectionPolicy(NetworkPolicy):
    """A network whose output only corrects the action of a fixed rule.

    Attributes:
        rule: Its `corrected(observation, network)` gives the action, where `network` maps an observation to the output.
    """

    rule: Any

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        return self.rule.corrected(observation, super().__call__)


class ScoringPolicy(NetworkPolicy):
    """A network that scores a list of actions, as it learned to under `Scored`. It takes the best that is allowed.

    Attributes:
        space: The actions that it chooses among.
    """

    space: Discrete

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        return self.space.best(super().__call__(observation), observation.get("action_mask"))


class QPolicy(Pytree):
    """Takes the allowed action of highest value. With an LSTM, use `act`, and pass its memory from step to step.

    Attributes:
        network: The Flax module.
        params: Its parameters.
        features: The observations that it sees, and their scaling.
        space: The actions that it chooses among.
    """

    network: Any = static()
    params: Any
    features: Features
    space: Discrete

    def __call__(self, observation: Mapping[str, Any]) -> Array:
        if self.network.memory:
            raise InputError("This policy has a memory. Call act(memory, observation), starting from initial_memory().")
        return self.act(self.initial_memory(), observation)[1]

    def initial_memory(self) -> Any:
        """The memory at an episode's start."""
        return self.network.initial_memory()

    def act(self, memory: Any, observation: Mapping[str, Any]) -> tuple[Any, Array]:
        """The next `memory`, and the number of the best allowed action for this `observation`."""
        memory, outputs = self.network.apply(self.params, memory, self.features(observation))
        return memory, self.best(outputs, jnp.asarray(observation.get("action_mask", True)))

    def allowed(self, mask: Any) -> Array:
        """Whether each action is allowed, both always and by the present `mask` of shape [actions]."""
        return jnp.ones(self.space.size, bool) & (jnp.asarray(self.space.allowed) > 0) & mask

    def best(self, outputs: Array, mask: Array) -> Array:
        """The number of the action of highest value that the `mask` allows, from the network's `outputs`."""
        values = outputs if self.space.features is None else outputs @ self.space.features.T
        values = jnp.where(self.allowed(mask), values, -jnp.inf)
        # On a CPU, two plain reductions are several times faster than argmax over thousands of actions.
        numbers = jnp.arange(self.space.size, dtype=values.dtype)
        return jnp.where(values < values.max(axis=-1, keepdims=True), jnp.inf, numbers).min(axis=-1).astype(jnp.int32)

    def value(self, outputs: Array, action: Array) -> Array:
        """The value of the `action` of this number, from the network's `outputs`."""
        features = (
            jax.nn.one_hot(action, self.space.size) if self.space.features is None else self.space.features[action]
        )
        return jnp.sum(outputs * features, axis=-1)


class MenuPolicy(QPolicy):
    """What was learned under a `Menu`, for the environment itself: it gives the action, and not its number.

    Attributes:
        actions: The menu, by [number, entry of the action].
    """

    actions: Any

    def act(self, memory: Any, observation: Mapping[str, Any]) -> tuple[Any, Array]:
        """The next memory, and the best action of the menu."""
        memory, number = super().act(memory, observation)
        return memory, jnp.asarray(self.actions)[number]
