"""The pension plan for a learner that chooses among a finite number of actions."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.envs.pension_plan.plan import PensionPlan, PlanState
from alm_jax.envs.wrappers.menu import products_in_pairs
from alm_jax.protocol import Discrete, Observation, Scales, TimeStep
from alm_jax.pytree import Pytree, static


class MixMenu(Pytree):
    """The plan, with a menu of mixes to choose from.

    Observation:
        The plan's. With `moves`, also the last `target` mix, and the `action_mask` of the moves that stay in bounds.

    Action:
        A row of `mixes`, which is the mix itself, or with `moves` a change to the last one. Bounds are masks.

    Reward:
        The plan's.

    Ending:
        The plan's.

    Source:
        Shang, section 4.2.2.

    Attributes:
        plan: The plan.
        mixes: Weights, or changes in them, by [action, asset].
        moves: Whether a row is a change to the last mix.
    """

    plan: PensionPlan
    mixes: Float[Any, "actions assets"]
    moves: bool = static(default=False)

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.plan.max_steps

    @property
    def scenario_count(self) -> int:
        """The number of scenarios that it replays. `start` begins any one of them."""
        return self.plan.scenario_count

    @property
    def action_space(self) -> Discrete:
        """The actions that it takes."""
        if self.moves:
            return Discrete(len(self.mixes))
        mixes = jnp.asarray(self.mixes)
        return Discrete(len(mixes), self._within_bounds(mixes), products_in_pairs(mixes))

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        return self.plan.observation_scales

    def balance_sheet(self, state: PlanState) -> tuple[Array, Array]:
        """The assets and the liabilities in this `state`, in money."""
        return self.plan.balance_sheet(state)

    def mix(self, state: PlanState, action: Array) -> Array:
        """The weights that the `action` of this number stands for, in this `state`."""
        chosen = jnp.asarray(self.mixes)[action]
        return self.plan.action_space.confine(state.target + chosen) if self.moves else chosen

    def reset(self, key: Array) -> tuple[PlanState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self._masked(*self.plan.reset(key))

    def start(self, scenario: Array) -> tuple[PlanState, TimeStep]:
        """The first state and timestep in the `scenario` of this number, from 0."""
        return self._masked(*self.plan.start(scenario))

    def step(self, state: PlanState, action: Array, key: Array) -> tuple[PlanState, TimeStep]:
        """The plan's step from this `state` and `key`, with the mix that `action` stands for."""
        return self._masked(*self.plan.step(state, self.mix(state, action), key))

    def observe(self, state: PlanState) -> Observation:
        """What a policy sees of this `state`."""
        return self.plan.observe(state) | self._of_the_moves(state)

    def _within_bounds(self, mixes: Array) -> Array:
        return jnp.all((mixes >= self.plan.low - 1e-4) & (mixes <= self.plan.high + 1e-4), axis=-1)

    def _masked(self, state: PlanState, timestep: TimeStep) -> tuple[PlanState, TimeStep]:
        return state, timestep.replace(observation=timestep.observation | self._of_the_moves(state))

    def _of_the_moves(self, state: PlanState) -> Observation:
        if not self.moves:
            return {}
        return {"target": state.target, "action_mask": self._within_bounds(state.target + self.mixes)}
