"""Running a policy in an environment. Each function handles one scenario; `vmap` it over keys.

A step's key depends only on the scenario's key and the step's number. Policies given the same key
therefore meet the same scenario, and a shorter run is the start of a longer one.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.protocol import Environment, Observation, Policy, RecurrentPolicy, TimeStep
from alm_jax.pytree import Pytree, select

Start = tuple[Any, TimeStep]
Restart = Callable[[Any, Any, Array], Start]
"""Begins the next episode, from the environment, the last state and a key."""


class Episode(Pytree):
    """Where an episode stands, and the undiscounted reward and number of steps so far."""

    state: Any
    timestep: TimeStep
    total_reward: Array
    length: Array
    memory: Any
    """A recurrent policy's."""


class Lane(Pytree):
    """One of the endless runs of episodes that a learner draws its experience from."""

    state: Any
    observation: Observation


def decide(policy: Policy | RecurrentPolicy, episode: Episode) -> tuple[Any, Array]:
    """The policy's next memory, and its action."""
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
    """Play from a reset, or from `start`, to the episode's end. It stops early, and has no gradient."""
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
    """
    episode, key = _begin(env, policy, key, start)

    def step(episode: Episode, inputs: tuple[Array, Array | None]) -> tuple[Episode, Any]:
        longer, action = _extend(env, policy, episode, *inputs)
        return select(episode.timestep.done, episode, longer), record(episode, action)

    keys = jax.vmap(jax.random.fold_in, (None, 0))(key, jnp.arange(env.max_steps))
    return jax.lax.scan(step, episode, (keys, nudges))


def reset_anew(env: Environment, state: Any, key: Array) -> Start:
    """The usual `Restart`: the next episode owes nothing to the last."""
    return env.reset(key)


def open_lane(env: Environment, key: Array) -> Lane:
    state, timestep = env.reset(key)
    return Lane(state, timestep.observation)


def step_lane(
    env: Environment, lane: Lane, action: Array, key: Array, restart: Restart = reset_anew
) -> tuple[Lane, TimeStep]:
    """Step, and begin a new episode if this one ends. The timestep keeps the final observation."""
    step_key, restart_key = jax.random.split(key)
    state, timestep = env.step(lane.state, action, step_key)
    new_state, first = restart(env, state, restart_key)
    return select(timestep.done, Lane(new_state, first.observation), Lane(state, timestep.observation)), timestep


def staggered_lane(env: Environment, policy: Policy, key: Array) -> Lane:
    """A lane in which `policy` has already played a random number of steps."""
    open_key, count_key, steps_key = jax.random.split(key, 3)

    def step(number: Array, lane: Lane) -> Lane:
        return step_lane(env, lane, policy(lane.observation), jax.random.fold_in(steps_key, number))[0]

    return jax.lax.fori_loop(0, jax.random.randint(count_key, (), 0, env.max_steps), step, open_lane(env, open_key))


class Constant(Pytree):
    """The policy that always takes one action."""

    action: Any

    def __call__(self, observation: Observation) -> Array:
        return jnp.asarray(self.action)
