"""What a learner may know of an environment. It holds no finance.

Everything is written for one scenario: `vmap` adds scenarios and `lax.scan` adds time.
"""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias, runtime_checkable

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.pytree import Pytree, static

Observation: TypeAlias = dict[str, Array]
"""Named scalars and vectors, in their natural units."""

Scales: TypeAlias = Mapping[str, tuple[Any, Any]]
"""For each observation that a learner may see, its usual centre and spread."""

_ROUNDS = 12
"""Of scaling each of several groups to its bounds."""


class TimeStep(Pytree):
    """What an environment shows after a reset or a step.

    `terminated` means that the problem is over and nothing more can be earned. `truncated` means that
    the episode was cut off, so that its last observation still has a value.

    Attributes:
        observation: One scenario's named observations, in their natural units.
        reward: What the step earned, as a scalar.
        terminated: A scalar boolean.
        truncated: A scalar boolean.
    """

    observation: Observation
    reward: Array
    terminated: Array
    truncated: Array

    @classmethod
    def first(cls, observation: Observation) -> "TimeStep":
        """The timestep of a reset that shows this `observation`."""
        dtype = jnp.result_type(float, *(x for x in observation.values() if jnp.issubdtype(x.dtype, jnp.floating)))
        return cls(observation, jnp.zeros((), dtype), jnp.array(False), jnp.array(False))

    @property
    def done(self) -> Array:
        """Whether the episode has ended, in either way."""
        return self.terminated | self.truncated


class Box(Pytree):
    """Actions that are `size` real numbers within bounds, usually within `spread` of zero.

    Attributes:
        size: The number of entries in an action.
        spread: Their usual size, in the action's own unit. It and the bounds are scalars, or of shape [size].
        low: The least value.
        high: The greatest value.
    """

    size: int = static()
    spread: Any = 1.0
    low: Any = -float("inf")
    high: Any = float("inf")

    def from_unbounded(self, x: Array) -> Array:
        """The action that a network's output `x` stands for. Both have the shape [size]."""
        return self.confine(self.spread * x)

    def confine(self, action: Array) -> Array:
        """The `action`, clipped to the bounds."""
        return jnp.clip(action, self.low, self.high)

    def sample(self, key: Array) -> Array:
        """An action within `spread` of zero, from a random `key`."""
        return self.from_unbounded(jax.random.uniform(key, (self.size,), minval=-1, maxval=1))


class Simplex(Pytree):
    """Actions that are `size` weights adding up to 1, each within its own bounds.

    Attributes:
        size: The number of weights.
        low: The least weight, as a scalar or of shape [size].
        high: The greatest weight.
    """

    size: int = static()
    low: Any = 0.0
    high: Any = 1.0

    def from_unbounded(self, x: Array) -> Array:
        """The weights that a network's output `x` stands for. Both have the shape [size]."""
        return self.confine(self.low + (1 - jnp.sum(self.low * jnp.ones_like(x))) * jax.nn.softmax(x))

    def confine(self, weights: Array) -> Array:
        """Clip `weights` to their bounds, and spread what they then lack, or have too much of, over the room left."""
        clipped = jnp.clip(weights, self.low, self.high)
        lack = 1 - clipped.sum()
        room = jnp.where(lack > 0, self.high - clipped, clipped - self.low)
        return clipped + jnp.where(jnp.abs(lack) > 1e-6, lack * room / jnp.maximum(room.sum(), 1e-9), 0)

    def sample(self, key: Array) -> Array:
        """Dirichlet weights with all parameters 1 from a random `key`, brought within the bounds."""
        return self.from_unbounded(jnp.log(jax.random.exponential(key, (self.size,)) + 1e-30))


class GroupedSimplex(Pytree):
    """Actions that are `size` weights adding up to 1, with bounds on the total weights of groups, which may overlap.

    Attributes:
        size: The number of weights.
        groups: 1 where a group has a weight, by [group, weight].
        low: Each group's least total, of shape [groups].
        high: Its greatest.
        centre: Weights that meet every bound, with as much room as there is.
    """

    size: int = static()
    groups: Any
    low: Any
    high: Any
    centre: Any

    def from_unbounded(self, x: Array) -> Array:
        """The weights that a network's output `x` stands for. Both have the shape [size], and zeros give the centre."""
        return self.confine(jax.nn.softmax(x + jnp.log(jnp.asarray(self.centre) + 1e-6)))

    def confine(self, weights: Array) -> Array:
        """The allowed weights that stand for these `weights`, which add up to 1. Allowed ones stay as they are.

        A group that is out of bounds is scaled to its bound, and all the other weights make room in proportion. Groups
        take turns at that. Whatever breach is then left is removed by moving straight towards the centre.
        """
        if not len(self.groups):
            return weights
        groups, at_centre = jnp.asarray(self.groups), jnp.sum(self.groups * self.centre, axis=1)
        # A group stops just inside its bounds, so that rounding does not take it over them.
        low = jnp.where(self.low > 0, self.low + 1e-5 * (at_centre - self.low), 0)
        high = jnp.where(self.high < 1, self.high + 1e-5 * (at_centre - self.high), 1)

        def scale(weights: Array, group: Array) -> tuple[Array, None]:
            inside, outside = weights * groups[group], weights * (1 - groups[group])
            wanted = jnp.clip(inside.sum(), low[group], high[group])
            inside, outside = (part / jnp.maximum(part.sum(), 1e-9) for part in (inside, outside))
            return wanted * inside + (1 - wanted) * outside, None

        turns = jnp.tile(jnp.arange(len(groups)), 1 if len(groups) == 1 else _ROUNDS)
        weights = jax.lax.scan(scale, weights + 1e-8 * self.centre, turns)[0]
        moved = jnp.sum(groups * weights, axis=1) - at_centre
        room = jnp.where(moved > 0, self.high - at_centre, at_centre - self.low) + 5e-7
        share = jnp.min(room / jnp.maximum(jnp.abs(moved), room))
        return share * weights + (1 - share) * self.centre

    def sample(self, key: Array) -> Array:
        """Allowed weights around the centre, from a random `key`."""
        return self.from_unbounded(jnp.log(jax.random.exponential(key, (self.size,)) + 1e-30))


class Discrete(Pytree):
    """Actions numbered from 0. `allowed` masks some always, and an observation named `action_mask` some for now.

    `features` may describe each action by a row of numbers, in which a learner can take values to be linear.

    Attributes:
        size: The number of actions.
        allowed: True, or a boolean for each action.
        features: By [action, feature], or None.
    """

    size: int = static()
    allowed: Any = True
    features: Any = None

    def best(self, scores: Array, mask: Array | None = None) -> Array:
        """The number of the action with the highest score, of those that are allowed and that any `mask` leaves."""
        is_open = (jnp.asarray(self.allowed) > 0) & (True if mask is None else mask)
        return jnp.argmax(jnp.where(is_open, scores, -jnp.inf))

    def nearest(self, action: Any, mask: Array | None = None) -> Array:
        """The action of this number, or if that is not allowed the nearest one that is. A tie goes to the lower."""
        return self.best(-jnp.abs(jnp.arange(self.size) - action), mask)


class Environment(Protocol):
    """A decision problem: a frozen pytree of parameters with pure `reset` and `step`."""

    @property
    def max_steps(self) -> int:
        """No episode is longer."""

    @property
    def action_space(self) -> Any:
        """A `Box`, a `Simplex`, a `GroupedSimplex` or a `Discrete`."""

    @property
    def observation_scales(self) -> Scales:
        """For each observation that a learner may see, its usual centre and spread."""

    def reset(self, key: Array) -> tuple[Any, TimeStep]:
        """The first state of an episode, and its timestep.

        Args:
            key: A JAX random key.
        """

    def step(self, state: Any, action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The next state, and its timestep. Both have the shapes and types of a reset's.

        Args:
            state: From `reset`, or from the last step.
            action: One action of `action_space`.
            key: A JAX random key.
        """


class Policy(Protocol):
    """A learned or classical strategy: a pytree that maps an observation to an action."""

    def __call__(self, observation: Observation) -> Array: ...


@runtime_checkable
class RecurrentPolicy(Protocol):
    """A strategy that carries a memory through an episode."""

    def initial_memory(self) -> Any:
        """The memory at an episode's start."""

    def act(self, memory: Any, observation: Observation) -> tuple[Any, Array]:
        """The next `memory`, and the action for this `observation`."""
