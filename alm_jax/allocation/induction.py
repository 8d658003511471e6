"""The best policy for a closed fund, by backward induction over the year and the funding level."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.envs.runoff import LOG_FUNDING_RANGE, RunOff
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree


def _place(log_funding: Array, levels: int) -> Array:
    """The position on an even grid of log funding levels."""
    low, high = LOG_FUNDING_RANGE
    return (log_funding - low) / (high - low) * (levels - 1)


class Lookup(Pytree):
    """The mix for each year and the nearest funding level.

    Attributes:
        mixes: The candidates, by [mix, asset].
        choices: The number of the mix to hold, by [year, funding level].
    """

    mixes: Array
    choices: Array

    def __call__(self, observation: Observation) -> Array:
        years, levels = self.choices.shape
        level = jnp.round(_place(observation["log_funding"], levels)).astype(int)
        return self.mixes[self.choices[jnp.minimum(observation["year"].astype(int), years - 1), level]]


class Solution(NamedTuple):
    """What backward induction finds.

    Attributes:
        policy: The best policy.
        years_lost: The years that it expects not to pay, by [year, funding level].
    """

    policy: Lookup
    years_lost: Array


@partial(jax.jit, static_argnames="levels")
def backward_induction(env: RunOff, mixes: Array, levels: int) -> Solution:
    """The policy that loses fewest years, among these mixes, taking years as independent.

    It counts years lost, not paid, so that float32 still tells the mixes of a safe fund apart.

    Args:
        env: The closed fund.
        mixes: The candidates, by [mix, asset], as from `frontier_mixes`.
        levels: The number of funding levels in the grid.
    """
    funding = jnp.exp(jnp.linspace(*LOG_FUNDING_RANGE, levels))
    only_index = jnp.zeros(mixes.shape[1] + 1).at[-1].set(1)
    gross, index, weights = jax.vmap(lambda mix: env.returns.quadrature(jnp.append(mix, 0), only_index))(mixes)

    def back(later: Array, year: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        years_left, payment, before, after = year
        assets = (funding * before)[:, None, None] * gross - payment
        next_funding = jnp.maximum(assets, 1e-30) / jnp.maximum(after * index, 1e-30)
        place = jnp.minimum(_place(jnp.log(next_funding), levels), levels - 1)
        below = jnp.clip(place.astype(int), 0, levels - 2)
        surviving = later[below] + (place - below) * (later[below + 1] - later[below])
        # Below the grid a fund is given up. Lifting it to the lowest level would be free money every year.
        surviving = jnp.where(place < 0, years_left - 1, surviving)
        lost = jnp.sum(weights * jnp.where(assets > 0, surviving, years_left), axis=-1)
        return lost.min(axis=1), (lost.argmin(axis=1), lost.min(axis=1))

    values = env.real_liabilities
    years = (jnp.arange(env.max_steps, 0.0, -1), env.payments, values[:-1], values[1:])
    choices, lost = jax.lax.scan(back, jnp.zeros(levels), years, reverse=True)[1]
    return Solution(Lookup(mixes, choices), lost)
