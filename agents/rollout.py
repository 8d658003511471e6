"""The endless runs of episodes that a learner draws its experience from. Each function handles one lane.

Single episodes are played by `alm_jax.episodes`, whose names can be imported from here too.
"""

from collections.abc import Callable
from typing import Any

import jax
from jax import Array

from alm_jax.episodes import Constant, Episode, Start, decide, finish, play
from alm_jax.protocol import Environment, Observation, Policy, TimeStep
from alm_jax.pytree import Pytree, select

__all__ = [
    "Constant", "Episode", "Lane", "Restart", "Start", "decide", "finish", "open_lane", "play", "reset_anew",
    "staggered_lane", "step_lane",
]  # fmt: skip

Restart = Callable[[Any, Any, Array], Start]
"""Begins the next episode, from the environment, the last state and a key."""


class Lane(Pytree):
    """One of the endless runs of episodes that a learner draws its experience from.

    Attributes:
        state: The environment's state.
        observation: What it shows.
    """

    state: Any
    observation: Observation


def reset_anew(env: Environment, state: Any, key: Array) -> Start:
    """The usual `Restart`: the next episode owes nothing to the last.

    Args:
        env: The environment.
        state: The last state of the episode that has ended.
        key: A JAX random key.
    """
    return env.reset(key)


def open_lane(env: Environment, key: Array) -> Lane:
    """A lane at the start of an episode of `env`, from a random `key`."""
    state, timestep = env.reset(key)
    return Lane(state, timestep.observation)


def step_lane(
    env: Environment, lane: Lane, action: Array, key: Array, restart: Restart = reset_anew
) -> tuple[Lane, TimeStep]:
    """Step, and begin a new episode if this one ends. The timestep keeps the final observation.

    Args:
        env: The environment.
        lane: Where the lane stands.
        action: One action of the environment's space.
        key: A JAX random key.
        restart: Begins the next episode.
    """
    step_key, restart_key = jax.random.split(key)
    state, timestep = env.step(lane.state, action, step_key)
    new_state, first = restart(env, state, restart_key)
    return select(timestep.done, Lane(new_state, first.observation), Lane(state, timestep.observation)), timestep


def staggered_lane(env: Environment, policy: Policy, key: Array) -> Lane:
    """A lane in which `policy` has already played a random number of steps.

    Args:
        env: The environment.
        policy: A strategy, which maps an observation to an action.
        key: A JAX random key.
    """
    open_key, count_key, steps_key = jax.random.split(key, 3)

    def step(number: Array, lane: Lane) -> Lane:
        return step_lane(env, lane, policy(lane.observation), jax.random.fold_in(steps_key, number))[0]

    return jax.lax.fori_loop(0, jax.random.randint(count_key, (), 0, env.max_steps), step, open_lane(env, open_key))
