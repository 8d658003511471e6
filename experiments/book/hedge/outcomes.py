"""What a strategy does on every scenario of an environment."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.economy.monthly_market import VARIANCE, MarketPaths
from alm_jax.envs.book_hedge import BookHedge, BookState
from alm_jax.episodes import play
from alm_jax.protocol import Policy

SOURCES = ("equity", "rates", "volatility", "costs", "rest")


class Ledger(NamedTuple):
    """Each array is by [scenario, month, ...]. All but the notionals are in today's money."""

    notionals: Array
    gains: Array
    """By instrument, as the costs are."""
    costs: Array
    surplus: Array
    """At each month's start, and at the last one's end."""


class Outcome(NamedTuple):
    """Each array is by [scenario, ...], in today's money."""

    profit: Array
    costs: Array
    changes: Array
    """In the surplus, by month."""
    sources: Array
    """The profit by each of `SOURCES`."""


@jax.jit
def ledger(env: BookHedge, strategy: Policy) -> Ledger:
    def one(scenario: Array) -> tuple[Array, BookState, Array]:
        no_key = jax.random.key(0)  # A scenario has no randomness left in it.
        last, (states, notionals) = play(
            env, strategy, no_key, env.start(scenario), lambda e, action: (e.state, action)
        )
        return last.state.surplus, states, notionals

    profit, states, notionals = jax.vmap(one)(jnp.arange(len(env.paths.value)))
    deflator = env.paths.deflator[:, :-1, None]
    gains = deflator * notionals * env.paths.gain[:, :-1]
    costs = deflator * env.instruments.costs * jnp.abs(notionals - states.positions)
    return Ledger(notionals, gains, costs, jnp.column_stack([states.surplus, profit]))


@jax.jit
def outcome(env: BookHedge, strategy: Policy) -> Outcome:
    own = ledger(env, strategy)
    profit, costs = own.surplus[:, -1], own.costs.sum(axis=(1, 2))
    explained = jnp.column_stack([_by_risk(env, own.notionals), -costs])
    return Outcome(profit, costs, jnp.diff(own.surplus), jnp.column_stack([explained, profit - explained.sum(axis=1)]))


def _by_risk(env: BookHedge, notionals: Array) -> Array:
    """Each month's surprises times the Greeks that were left open. A fund that is no equity counts as rates."""
    paths, instruments, market = env.paths, env.instruments, env.instruments.market
    surprises = market.surprises(MarketPaths(paths.factors.swapaxes(0, 1), jnp.log(paths.deflator).T)).swapaxes(0, 1)
    hedged = notionals * instruments.exposures(paths.factors[:, :-1], jnp.arange(env.max_steps))
    left_open = jnp.matmul(hedged, instruments.loadings, precision="highest") - paths.greeks[:, :-1]
    by_factor = jnp.sum(paths.deflator[:, :-1, None] * left_open * surprises, axis=1)
    equity, volatility = jnp.sum(by_factor * market.equity_factors, axis=1), by_factor[:, VARIANCE]
    return jnp.column_stack([equity, by_factor.sum(axis=1) - equity - volatility, volatility])
