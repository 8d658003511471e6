"""Continuous actions in place of a list of them."""

from typing import Any

from jax import Array

from alm_jax.envs.wrappers.base import Wrapper
from alm_jax.protocol import Box, TimeStep


class Scored(Wrapper):
    """Any environment with a list of actions, for a learner whose actions are continuous, as PPO's are.

    Observation: The environment's.
    Action: A score for each of the environment's actions. It takes the allowed one with the highest.
    Reward: The environment's.
    Ending: The environment's.
    Source: The environment's.

    Attributes:
        env: An environment whose actions are `Discrete`.
    """

    scenario_count = None

    @property
    def action_space(self) -> Box:
        """The actions that it takes."""
        return Box(self.env.action_space.size)

    def reset(self, key: Array) -> tuple[Any, TimeStep]:
        """The state holds the environment's, and the mask that it last showed."""
        return _with_the_mask(*self.env.reset(key))

    def step(self, state: Any, action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The environment's step, with the best of the allowed actions."""
        own, mask = state
        return _with_the_mask(*self.env.step(own, self.env.action_space.best(action, mask), key))


def _with_the_mask(state: Any, timestep: TimeStep) -> tuple[Any, TimeStep]:
    return (state, timestep.observation.get("action_mask")), timestep
