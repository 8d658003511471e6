"""Further bounds on the weights of any environment that allocates."""

from typing import Any

import numpy as np
from jax import Array

from alm_jax.envs.group_bounds import GroupBounds
from alm_jax.envs.wrappers.base import Wrapper
from alm_jax.errors import InputError
from alm_jax.protocol import Environment, GroupedSimplex, Simplex, TimeStep


class Bounded(Wrapper):
    """Any environment whose actions are weights, held to bounds of your own as well as to its own.

    Observation: The environment's.
    Action: Weights. Any that are out of bounds are brought within them.
    Reward: The environment's.
    Ending: The environment's.
    Source: The environment's.

    Attributes:
        env: An environment whose actions are weights.
        space: The allowed weights.
    """

    space: Simplex | GroupedSimplex

    @classmethod
    def of(cls, env: Environment, low: Any = 0.0, high: Any = 1.0, groups: Any = None) -> "Bounded":
        """Bounds that no mix can meet are refused.

        Args:
            env: An environment whose actions are weights.
            low: The least weight of each asset, or with `groups` of each group. One number stands for them all.
            high: The greatest.
            groups: 1 where a group has an asset, by [group, asset].
        """
        own = env.action_space
        if not isinstance(own, Simplex | GroupedSimplex):
            raise InputError(f"{type(env).__name__}'s actions are not weights, so they cannot be bounded in this way.")
        own_groups = own.groups if isinstance(own, GroupedSimplex) else np.eye(own.size)
        new_groups = np.eye(own.size) if groups is None else np.atleast_2d(np.asarray(groups, float))
        if new_groups.shape[1] != own.size or not {np.size(low), np.size(high)} <= {1, len(new_groups)}:
            raise InputError(
                f"There are {own.size} assets. Give a bound for each, or for each row of groups over them."
            )
        lows = np.broadcast_to(own.low, len(own_groups)), np.broadcast_to(low, len(new_groups))
        highs = np.broadcast_to(own.high, len(own_groups)), np.broadcast_to(high, len(new_groups))
        allowed = GroupBounds(np.vstack([own_groups, new_groups]), np.hstack(lows), np.hstack(highs)).allowed_mixes()
        if groups is None and isinstance(own, Simplex):
            return cls(env, Simplex(own.size, np.maximum(*lows), np.minimum(*highs)))
        can_bind = (allowed.low > 0) | (allowed.high < 1)
        groups, low, high = allowed.groups[can_bind], allowed.low[can_bind], allowed.high[can_bind]
        return cls(env, allowed.replace(groups=groups, low=low, high=high))

    @property
    def action_space(self) -> Simplex | GroupedSimplex:
        """The actions that it takes."""
        return self.space

    def step(self, state: Any, action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The environment's step, with the allowed weights that stand for these."""
        return self.env.step(state, self.space.confine(action), key)
