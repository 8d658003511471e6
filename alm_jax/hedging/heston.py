"""The Delta hedge under Heston's stochastic variance."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.assets import heston_put
from alm_jax.hedging.delta import Annuity, account_delta, index_units
from alm_jax.numerics import Number
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree


class HestonDelta(Pytree):
    """Heston's Delta at a fixed variance, interpolated from a table by term and log account value.

    A Fourier integral for every scenario and day would cost more than the rest of the study. The grid is
    densest at the guarantee, and beyond its ends the Delta is flat.

    Attributes:
        log_accounts: The log of the account at each point of the grid, of shape [points].
        table: Delta, by [steps left, point].
        steps_per_year: Trading dates in a year.
    """

    log_accounts: Array
    table: Array
    steps_per_year: Number

    @staticmethod
    @jax.jit
    def tabulate(env: Annuity, heston: dict[str, Number]) -> "HestonDelta":
        """The hedge of an annuity.

        Args:
            env: The annuity.
            heston: The five model keywords of `heston_put`.
        """
        contract = env.contract
        guarantee = jnp.where(contract.maturity_guarantee > 0, contract.maturity_guarantee, contract.account_value)
        reach = jnp.arcsinh(40 * env.term**0.5)
        log_accounts = jnp.log(guarantee) + 0.06 * jnp.sinh(reach * jnp.linspace(-1, 1, 321))
        put = partial(heston_put, **heston, nodes=24)
        terms = jnp.arange(env.max_steps + 1) / env.steps_per_year
        table = jax.lax.map(lambda term: account_delta(env, put, jnp.exp(log_accounts), term), terms)
        return HestonDelta(log_accounts, table, env.steps_per_year)

    def __call__(self, observation: Observation) -> Array:
        row = jnp.round(observation["term"] * self.steps_per_year).astype(int)
        points = jnp.arange(self.log_accounts.size, dtype=self.table.dtype)
        place = jnp.interp(jnp.log(observation["account_value"]), self.log_accounts, points)
        left = jnp.minimum(place.astype(int), points.size - 2)
        below, above = self.table[row, left], self.table[row, left + 1]
        return index_units(below + (place - left) * (above - below), observation)
