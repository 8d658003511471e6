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
    """By scenario."""
    return OneDecision(fund).objectives(mix)


@jax.jit
def policy_objectives(fund: SegregatedFund, policy: Policy) -> Array:
    """By scenario."""

    def scenario(number: Array) -> Array:
        return play(fund, policy, jax.random.key(0), fund.start(number))[0].total_reward

    return across_devices(scenario)(jnp.arange(fund.scenarios.count))


@jax.jit
def mean_objectives(fund: SegregatedFund, mixes: Array) -> Array:
    """A few scenarios at a time for all the mixes, which share each scenario's curves and fit in the cache."""

    def scenario(number: Array) -> Array:
        alone = OneDecision(fund.replace(scenarios=fund.scenarios.subset(jnp.stack([number]))))
        return jax.vmap(alone.objectives)(mixes)[:, 0]

    return jax.lax.map(scenario, jnp.arange(fund.scenarios.count), batch_size=5).mean(axis=0)
