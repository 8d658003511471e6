"""A segregated fund within its bounds, as a learner that follows gradients does best to meet it."""

from jax import Array

from alm_jax.envs.segregated_fund import FundState, SegregatedFund
from alm_jax.errors import InputError
from alm_jax.numerics import Number, short_sum
from alm_jax.protocol import GroupedSimplex, Scales, TimeStep
from alm_jax.pytree import Pytree


class ProposedMixes(Pytree):
    """A fund that is held to its bounds, for a learner that follows gradients.

    Beyond a bound, the map onto the allowed mixes is flat, and a learner that has drifted there would never come back.
    So it is charged a little for the distance, which keeps it where its gradient is alive. No bound is ever broken.

    Observation: The fund's.
    Action: Proposed weights. The fund holds the allowed ones that they stand for.
    Reward: The fund's, less `pull` times the squared distance between the two, over the number of years.
    Ending: The fund's.
    Source: As for `SegregatedFund`.

    Attributes:
        fund: A fund with its `allowed` mixes.
        pull: The weight of that charge.
    """

    fund: SegregatedFund
    pull: Number = 3.0

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.fund.max_steps

    @property
    def action_space(self) -> GroupedSimplex:
        """The fund's own without its bounds. Give a trained policy the fund's in its place."""
        allowed = self.fund.allowed
        if allowed is None:
            raise InputError("This fund is not held to its bounds. Give it allowed=fund.bounds.allowed_mixes().")
        return allowed.replace(groups=allowed.groups[:0], low=allowed.low[:0], high=allowed.high[:0])

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        return self.fund.observation_scales

    def reset(self, key: Array) -> tuple[FundState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self.fund.reset(key)

    def step(self, state: FundState, action: Array, key: Array) -> tuple[FundState, TimeStep]:
        """The fund's step from this `state` and `key`, with the allowed mix that `action` stands for."""
        held = self.fund.action_space.confine(action)
        moved, timestep = self.fund.step(state, held, key)
        charge = self.pull * short_sum((action - held) ** 2) / self.max_steps
        return moved, timestep.replace(reward=timestep.reward - charge)
