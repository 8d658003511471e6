"""A list of actions to choose from, in place of continuous ones."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.envs.wrappers.base import Wrapper
from alm_jax.errors import InputError
from alm_jax.numerics import simplex_grid
from alm_jax.protocol import Box, Discrete, Environment, TimeStep

_FEW_ENTRIES = 3
_REACH = 2
"""A menu of amounts runs to so many times their usual size, unless a bound comes first."""


def products_in_pairs(values: Array) -> Array:
    """By [row, pair]. Where each row adds up to 1, or has a 1 in it, these span every quadratic in its entries."""
    left, right = np.triu_indices(values.shape[1])
    return values[:, left] * values[:, right] * (2 - (left == right))


def grid_of_actions(space: Any, most: int = 500) -> np.ndarray:
    """By [action, entry], the finest even grid over a continuous space that has at most so many actions."""
    if isinstance(space, Discrete):
        raise InputError("This environment's actions are already a list, so it needs no menu.")
    if (2**space.size if isinstance(space, Box) else space.size) > most:
        raise InputError(f"{most:,} actions are too few for a grid over {space.size} entries. Allow more.")
    if isinstance(space, Box):
        points = int((most + 0.5) ** (1 / space.size))
        low, high = (np.asarray(space.confine(side * _REACH * space.spread * np.ones(space.size))) for side in (-1, 1))
        grid = np.stack(np.meshgrid(*np.linspace(low, high, points).T), axis=-1).reshape(-1, space.size)
    else:
        divisions = max(count for count in range(1, most + 1) if math.comb(count + space.size - 1, count) <= most)
        grid = np.asarray(jax.jit(jax.vmap(space.confine))(simplex_grid(space.size, divisions)))
    return grid[np.unique(grid.round(6), axis=0, return_index=True)[1]].astype(np.float32)


class Menu(Wrapper):
    """Any environment for a learner that picks from a list, as DQN does.

    Observation: The environment's.
    Action: The number of a row of `actions`.
    Reward: The environment's.
    Ending: The environment's.
    Source: The environment's.

    Attributes:
        env: An environment with continuous actions.
        actions: By [number, entry of the environment's action].
    """

    actions: Any

    @classmethod
    def of(cls, env: Environment, most: int = 500) -> "Menu":
        """With an even grid of at `most` so many actions, all within the environment's bounds."""
        return cls(env, grid_of_actions(env.action_space, most))

    @property
    def action_space(self) -> Discrete:
        """Its features let a learner take an action's value to be a quadratic in its entries.

        Where entries are few, and so each has many values, they also have its third and fourth powers.
        """
        entries = jnp.asarray(self.actions)
        lowest, width = entries.min(axis=0), jnp.maximum(jnp.ptp(entries, axis=0), 1e-30)
        scaled = 2 * (entries - lowest) / width - 1
        if isinstance(self.env.action_space, Box):
            entries = jnp.pad(scaled, [(0, 0), (1, 0)], constant_values=1)
        features = products_in_pairs(entries)
        if scaled.shape[1] <= _FEW_ENTRIES:
            # These are Legendre's polynomials, which repeat little of what the quadratic has.
            cubic, quartic = (5 * scaled**3 - 3 * scaled) / 2, (35 * scaled**4 - 30 * scaled**2 + 3) / 8
            features = jnp.hstack([features, cubic / scaled.shape[1], quartic / scaled.shape[1]])
        return Discrete(len(entries), features=features)

    def step(self, state: Any, action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The environment's step, with the action of this number."""
        return self.env.step(state, jnp.asarray(self.actions)[action], key)
