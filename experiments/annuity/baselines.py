"""Classical hedges, as policies. Each takes its contract, rate and lifetime from an environment."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial import guarantee_values
from alm_jax.actuarial.guarantees import Put
from alm_jax.assets import black_scholes_put, heston_put
from alm_jax.envs import AnnuityHedge
from alm_jax.numerics import Number
from alm_jax.protocol import Observation, Policy
from alm_jax.pytree import Pytree


def account_delta(env: AnnuityHedge, put: Put, account: Array, term: Array) -> Array:
    """dL/dF for one survivor, by forward-mode differentiation of the net liability."""

    def liability(account: Array) -> Array:
        contract = env.contract.replace(account_value=account)
        values = guarantee_values(
            contract, env.lifetime, put, term=term, rate=env.rate, elapsed=env.term - term, nodes=4
        )
        return values.net_liability

    return jax.jvp(liability, (account,), (jnp.ones_like(account),))[1]


def _units(delta: Array, observation: Observation) -> Array:
    return (delta * observation["account_value"] / observation["price"])[None]


class Delta(Pytree):
    """The Black-Scholes Delta at a fixed volatility, or with None at the realised volatility of the day."""

    env: AnnuityHedge
    volatility: Number | None

    def __call__(self, observation: Observation) -> Array:
        volatility = observation["realised_volatilities"][0] if self.volatility is None else self.volatility
        put = partial(black_scholes_put, volatility=volatility)
        return _units(account_delta(self.env, put, observation["account_value"], observation["term"]), observation)


class DeltaBand(Pytree):
    """Trades only when the position is more than a width from the Delta, and then only to the band's edge.

    `width` is a share of the units that match the whole account. With `shape` 1 it follows Gamma to the power 2/3, as
    in Whalley and Wilmott, and is `width` at the money a year out. With 0 it is constant.
    """

    delta: Delta
    width: Number
    shape: Number

    def __call__(self, observation: Observation) -> Array:
        account = observation["account_value"]
        units, slope = jax.jvp(lambda value: self.delta(observation | {"account_value": value}), (account,), (account,))
        whole = account / observation["price"]
        width = self.width * whole * jnp.maximum(jnp.abs(slope - units) / whole / 2, 1e-9) ** (2 / 3 * self.shape)
        return jnp.clip(observation["position"], units - width, units + width)


def market_deltas(model: AnnuityHedge, market: AnnuityHedge, believed: float, true: float) -> dict[str, Policy]:
    """The Deltas of a market that differs from the model. Only the correct one knows its volatility and mortality."""
    mistaken = market.replace(lifetime=model.lifetime)
    return {
        "delta_correct": Delta(market, true),
        "delta_incorrect": Delta(mistaken, believed),
        "delta_recalibrated": Delta(mistaken, None),
    }


class HestonDelta(Pytree):
    """Heston's Delta at a fixed variance, interpolated from a table by term and log account value.

    A Fourier integral for every scenario and day would cost more than the rest of the study. The grid is
    densest at the guarantee, and beyond its ends the Delta is flat.
    """

    log_accounts: Array
    table: Array
    steps_per_year: Number

    @staticmethod
    @jax.jit
    def tabulate(env: AnnuityHedge, heston: dict[str, Any]) -> "HestonDelta":
        contract = env.contract
        guarantee = jnp.where(contract.maturity_guarantee > 0, contract.maturity_guarantee, contract.account_value)
        reach = jnp.arcsinh(40 * env.term**0.5)
        log_accounts = jnp.log(guarantee) + 0.06 * jnp.sinh(reach * jnp.linspace(-1, 1, 321))
        put = partial(heston_put, **heston, nodes=48)
        terms = jnp.arange(env.max_steps + 1) / env.steps_per_year
        table = jax.lax.map(lambda term: account_delta(env, put, jnp.exp(log_accounts), term), terms)
        return HestonDelta(log_accounts, table, env.steps_per_year)

    def __call__(self, observation: Observation) -> Array:
        row = jnp.round(observation["term"] * self.steps_per_year).astype(int)
        points = jnp.arange(self.log_accounts.size, dtype=self.table.dtype)
        place = jnp.interp(jnp.log(observation["account_value"]), self.log_accounts, points)
        left = jnp.minimum(place.astype(int), points.size - 2)
        below, above = self.table[row, left], self.table[row, left + 1]
        return _units(below + (place - left) * (above - below), observation)


class Unhedged(Pytree):
    def __call__(self, observation: Observation) -> Array:
        return jnp.zeros(1, observation["price"].dtype)
