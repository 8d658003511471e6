"""Markets outside the families that the adaptive hedge is trained on. Every parameter is illustrative."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.economy import PriceHistory
from alm_jax.envs import AnnuityHedge
from alm_jax.episodes import finish
from alm_jax.protocol import Policy
from experiments.papers.annuity.evaluation import Panel

_REVERSION = 3.0
"""Of the log volatility, a year."""


class Market(NamedTuple):
    """Log returns with a wandering volatility. Rates are yearly, and `momentum` and `limit` are for one step."""

    title: str
    volatility: float = 0.2
    drift: float = 0.05
    wandering: float = 0.3
    """The long-run standard deviation of the log volatility."""
    correlation: float = 0.0
    """Of a return with the change in volatility."""
    tails: float = 6.0
    """The degrees of freedom of Student's distribution."""
    momentum: float = 0.0
    """The share of one return that is repeated in the next."""
    limit: float = np.inf
    """On a return's size. What it cuts off is carried over to the next step."""
    jump: float = 0.0
    """A log return, which no limit holds back."""
    jumps_a_year: float = 0.0
    closed: float = 0.0
    """The share of steps on which the price does not move, and catches up later."""


MARKETS = {
    "young": Market(
        "A young market, with price limits, long runs and doublings in a day",
        0.35, 0.1, 0.7, 0.4, momentum=0.4, limit=0.02, jump=0.69, jumps_a_year=0.25,
    ),
    "inverse_leverage": Market("Volatility that rises with the price", wandering=0.4, correlation=0.7),
    "heavy_tails": Market("Heavy tails, and no clusters", wandering=0.0, tails=3),
    "momentum": Market("Returns that carry on", 0.15, momentum=0.35),
    "reversal": Market("Returns that reverse", 0.25, momentum=-0.25),
    "wild": Market("A volatility of 130%", 1.3, -0.5),
    "calm": Market("A volatility of 4%", 0.04),
    "boom": Market("A rise of 50% a year, at a volatility of 40%", 0.4, 0.5),
    "leveraged_boom": Market("A rise of 30% a year, in which falls bring volatility", 0.3, 0.3, correlation=-0.5),
    "slump": Market("A fall of 40% a year", 0.25, -0.4, correlation=-0.5),
    "crashes": Market("A crash of 30% every third year", 0.15, 0.15, correlation=-0.5, jump=-0.357, jumps_a_year=1 / 3),
    "stale": Market("Prices that are stale on half of the days", closed=0.5),
}  # fmt: skip


def simulate(market: Market, random: np.random.Generator, paths: int, steps: int, steps_per_year: int) -> np.ndarray:
    """Log returns by [path, step]."""
    dt, log_returns = 1 / steps_per_year, np.empty((steps, paths), np.float32)
    kept = np.exp(-_REVERSION * dt)
    level, last, owed = random.standard_normal(paths), np.zeros(paths), np.zeros(paths)
    for step in range(steps):
        own, other = random.standard_normal((2, paths))
        shock = own * np.sqrt((market.tails - 2) / random.chisquare(market.tails, paths))
        volatility = market.volatility * np.exp(market.wandering * level - market.wandering**2)
        last = market.momentum * last + volatility * dt**0.5 * shock
        owed += market.drift * dt + last
        traded = np.clip(owed, -market.limit, market.limit) * (random.random(paths) >= market.closed)
        owed -= traded
        log_returns[step] = traded + market.jump * (random.random(paths) < market.jumps_a_year * dt)
        news = market.correlation * own + (1 - market.correlation**2) ** 0.5 * other
        level = kept * level + (1 - kept**2) ** 0.5 * news
    return log_returns.T


@jax.jit
def profits_on(env: AnnuityHedge, panel: Panel, log_returns: Array, inceptions: Array) -> Array:
    """By member and path, the P&L of a contract that is written after so many of that path's returns."""

    def profit(path: Array, inception: Array) -> Array:
        # A finished contract is still stepped, so the path needs a return to spare.
        replayed = env.replace(market=PriceHistory(jnp.append(path, 0)), random_deaths=False)
        state = replayed.write_contract(inception, replayed.variances_along(path)[inception], inception)[0]
        return finish(replayed, panel, jax.random.key(0), panel.start(replayed, state)).state.profit

    return jax.vmap(profit)(log_returns, inceptions).T


def in_each_market(
    env: AnnuityHedge, policies: Mapping[str, Policy], seed: int, paths: int, seasoning: int
) -> dict[str, dict[str, np.ndarray]]:
    """By market and policy, the P&L on each path. Contracts are written evenly from its first step to `seasoning`."""
    panel, inceptions = Panel.of(policies), np.linspace(0, seasoning, paths).astype(np.int32)

    def profits(number: int, market: Market) -> dict[str, np.ndarray]:
        random = np.random.default_rng([seed, number])
        log_returns = simulate(market, random, paths, seasoning + env.max_steps, env.steps_per_year)
        return dict(zip(policies, np.asarray(profits_on(env, panel, log_returns, inceptions), float), strict=True))

    return {name: profits(number, market) for number, (name, market) in enumerate(MARKETS.items())}
