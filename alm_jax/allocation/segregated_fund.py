"""A segregated fund's objective under a mix or a policy."""

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.envs import OneDecision, SegregatedFund
from alm_jax.episodes import play
from alm_jax.protocol import Policy
from alm_jax.sharding import across_devices


@jax.jit
def mix_objectives(fund: SegregatedFund, mix: Array) -> Array:
    """The objective of one mix, by scenario.

    Args:
        fund: The fund, with its scenarios.
        mix: Weights, of shape [classes].
    """
    return OneDecision(fund).objectives(mix)


@jax.jit
def policy_objectives(fund: SegregatedFund, policy: Policy) -> Array:
    """The objective of a policy, by scenario.

    Args:
        fund: The fund, with its scenarios.
        policy: A strategy, which maps an observation to an action.
    """

    def scenario(number: Array) -> Array:
        return play(fund, policy, jax.random.key(0), fund.start(number))[0].total_reward

    return across_devices(scenario)(jnp.arange(fund.scenarios.count))


@jax.jit
def mean_objectives(fund: SegregatedFund, mixes: Array) -> Array:
    """The objective of each of many mixes, as a mean over the scenarios.

    A few scenarios at a time for all the mixes, which share each scenario's curves and fit in the cache.

    Args:
        fund: The fund, with its scenarios.
        mixes: Weights, by [mix, class].
    """

    def scenario(number: Array) -> Array:
        alone = OneDecision(fund.replace(scenarios=fund.scenarios.subset(jnp.stack([number]))))
        return jax.vmap(alone.objectives)(mixes)[:, 0]

    return jax.lax.map(scenario, jnp.arange(fund.scenarios.count), batch_size=5).mean(axis=0)
