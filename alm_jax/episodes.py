"""Running a policy in an environment. Each function handles one scenario; `vmap` it over keys.

A step's key depends only on the scenario's key and the step's number. Policies given the same key
therefore meet the same scenario, and a shorter run is the start of a longer one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.errors import InputError
from alm_jax.protocol import Environment, Observation, Policy, RecurrentPolicy, TimeStep
from alm_jax.pytree import Pytree, select
from alm_jax.sharding import across_devices

Start = tuple[Any, TimeStep]


class Episode(Pytree):
    """Where an episode stands, and the undiscounted reward and number of steps so far.

    Attributes:
        state: The environment's state.
        timestep: What its last reset or step showed.
        total_reward: The sum of the rewards so far.
        length: The number of steps so far.
        memory: A recurrent policy's memory, or None.
    """

    state: Any
    timestep: TimeStep
    total_reward: Array
    length: Array
    memory: Any


def decide(policy: Policy | RecurrentPolicy, episode: Episode) -> tuple[Any, Array]:
    """The policy's next memory, and its action.

    Args:
        policy: A strategy, which maps an observation to an action.
        episode: Where the episode stands.
    """
    if isinstance(policy, RecurrentPolicy):
        return policy.act(episode.memory, episode.timestep.observation)
    return None, policy(episode.timestep.observation)


def _begin(
    env: Environment, policy: Policy | RecurrentPolicy, key: Array, start: Start | None
) -> tuple[Episode, Array]:
    reset_key, steps_key = jax.random.split(key)
    state, timestep = env.reset(reset_key) if start is None else start
    memory = policy.initial_memory() if isinstance(policy, RecurrentPolicy) else None
    return Episode(state, timestep, jnp.zeros_like(timestep.reward), jnp.zeros((), jnp.int32), memory), steps_key


def _extend(
    env: Environment, policy: Policy | RecurrentPolicy, episode: Episode, key: Array, nudge: Array | None = None
) -> tuple[Episode, Array]:
    memory, action = decide(policy, episode)
    action = action if nudge is None else action + nudge
    state, timestep = env.step(episode.state, action, key)
    return Episode(state, timestep, episode.total_reward + timestep.reward, episode.length + 1, memory), action


def finish(env: Environment, policy: Policy | RecurrentPolicy, key: Array, start: Start | None = None) -> Episode:
    """Play from a reset, or from `start`, to the episode's end. It stops early, and has no gradient.

    Args:
        env: The environment.
        policy: A strategy, which maps an observation to an action.
        key: A JAX random key.
        start: A state and its timestep to begin from, or None for a reset.
    """
    episode, key = _begin(env, policy, key, start)
    return jax.lax.while_loop(
        lambda episode: ~episode.timestep.done & (episode.length < env.max_steps),
        lambda episode: _extend(env, policy, episode, jax.random.fold_in(key, episode.length))[0],
        episode,
    )


def play(
    env: Environment,
    policy: Policy | RecurrentPolicy,
    key: Array,
    start: Start | None = None,
    record: Callable[[Episode, Array], Any] = lambda episode, action: None,
    nudges: Array | None = None,
) -> tuple[Episode, Any]:
    """The same episode as `finish`, differentiable, with `record(episode, action)` from before each step.

    There are always `env.max_steps` records. Those after the end repeat the final state. `nudges` are added to the
    actions, a row to each step, so the gradient in them is what each action changes, with all later ones responding.

    Args:
        env: The environment.
        policy: A strategy, which maps an observation to an action.
        key: A JAX random key.
        start: A state and its timestep to begin from, or None for a reset.
        record: Gives any tree of arrays to keep, from the episode and the action.
        nudges: By [step, entry of the action], or None.
    """
    episode, key = _begin(env, policy, key, start)

    def step(episode: Episode, inputs: tuple[Array, Array | None]) -> tuple[Episode, Any]:
        longer, action = _extend(env, policy, episode, *inputs)
        return select(episode.timestep.done, episode, longer), record(episode, action)

    return jax.lax.scan(step, episode, (_keys_by_step(env, key), nudges))


class Foreseen(NamedTuple):
    """A whole episode, before any action is chosen.

    Attributes:
        observations: By step, what a policy will see. The observations that its own actions move are 0.
        outcome: Gives the finished episode, from the actions by [step, entry of the action]. It is differentiable.
    """

    observations: Observation
    outcome: Callable[[Array], Episode]


@runtime_checkable
class Foreseeable(Protocol):
    """An environment in which actions move only a few of the observations, and neither the market nor the ending."""

    @property
    def moved_by_actions(self) -> tuple[str, ...]:
        """The names of those observations."""

    def foresee(self, state: Any, keys: Array) -> Foreseen:
        """The episode that `step` would give from this `state`, with one of the `keys` for each step."""


def foresee(env: Environment, key: Array) -> Foreseen:
    """The episode that `play` gives, for a policy that can take all its steps at once since it ignores its own past.

    Args:
        env: An environment that is `Foreseeable`.
        key: A JAX random key.
    """
    reset_key, steps_key = jax.random.split(key)
    return as_foreseeable(env).foresee(env.reset(reset_key)[0], _keys_by_step(env, steps_key))


def as_foreseeable(env: Environment) -> Foreseeable:
    """The same `env`. One that is not `Foreseeable` is refused."""
    if not isinstance(env, Foreseeable):
        raise InputError(f"{type(env).__name__} cannot play all its steps at once. Set open_loop=false.")
    return env


def _keys_by_step(env: Environment, key: Array) -> Array:
    return jax.vmap(jax.random.fold_in, (None, 0))(key, jnp.arange(env.max_steps))


class Constant(Pytree):
    """The policy that always takes one action.

    Attributes:
        action: One action of the environment's space.
    """

    action: Any

    def __call__(self, observation: Observation) -> Array:
        return jnp.asarray(self.action)


def total_rewards(env: Environment, policy: Policy | RecurrentPolicy, keys: Array) -> Array:
    """By scenario, the sum of an episode's rewards. There is one scenario for each key.

    An environment that replays a fixed set, and so has a `scenario_count` and `start(number)`, plays its scenarios in
    their order, once each. It needs no more keys than it has scenarios.
    """

    def scenario(key: Array, number: Array) -> Array:
        return finish(env, policy, key, None if count is None else env.start(number)).total_reward  # type: ignore[attr-defined]

    count = getattr(env, "scenario_count", None)
    return across_devices(scenario)(keys[:count], jnp.arange(len(keys[:count])))
