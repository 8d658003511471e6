"""The form in which a learner does best to meet an environment. It is always scored on the environment itself."""

from functools import singledispatch
from typing import Any

from alm_jax.envs.capital_allocation import CapitalAllocation
from alm_jax.envs.proposed_mixes import ProposedMixes
from alm_jax.envs.runoff import RunOff, RunOffPractice, SmoothedRunOff
from alm_jax.envs.segregated_fund import SegregatedFund
from alm_jax.envs.wrappers.bounds import Bounded


@singledispatch
def for_training(env: Any, follows_gradients: bool = False) -> Any:
    """An environment with the same observations, actions and best policy, or nearly, that is easier to learn from.

    One of your own is used as it is, unless it has a method `smoothed()` for a learner that follows gradients.

    Args:
        env: Any environment.
        follows_gradients: Whether the learner differentiates the reward, and so cannot see a jump in it.
    """
    return env.smoothed() if follows_gradients and hasattr(env, "smoothed") else env


@for_training.register
def _runoff(env: RunOff, follows_gradients: bool = False) -> Any:
    return SmoothedRunOff(env) if follows_gradients else RunOffPractice.around_today(env)


@for_training.register
def _insurer(env: CapitalAllocation, follows_gradients: bool = False) -> Any:
    return env.replace(edge_width=0.05) if follows_gradients else env


@for_training.register
def _segregated_fund(env: SegregatedFund, follows_gradients: bool = False) -> Any:
    return ProposedMixes(env) if follows_gradients and env.allowed is not None else env


@for_training.register
def _bounded(env: Bounded, follows_gradients: bool = False) -> Any:
    return env.replace(env=for_training(env.env, follows_gradients))
