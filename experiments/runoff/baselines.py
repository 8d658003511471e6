"""Backward induction, and the best constant mix."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import optimize

from agents.rollout import Constant, play
from alm_jax.envs.runoff import LOG_FUNDING_RANGE, RunOff
from alm_jax.protocol import Observation, Policy
from alm_jax.pytree import Pytree
from alm_jax.sharding import across_devices


def _place(log_funding: Array, levels: int) -> Array:
    """The position on an even grid of log funding levels."""
    low, high = LOG_FUNDING_RANGE
    return (log_funding - low) / (high - low) * (levels - 1)


class Lookup(Pytree):
    """The mix for each year and the nearest funding level."""

    mixes: Array
    choices: Array

    def __call__(self, observation: Observation) -> Array:
        years, levels = self.choices.shape
        level = jnp.round(_place(observation["log_funding"], levels)).astype(int)
        return self.mixes[self.choices[jnp.minimum(observation["year"].astype(int), years - 1), level]]


class Solution(NamedTuple):
    policy: Lookup
    years_lost: Array
    """Expected, by year and funding level."""


@jax.jit
def years_paid(env: RunOff, policy: Policy, keys: Array) -> Array:
    return across_devices(lambda key: play(env, policy, key)[0].total_reward)(keys)


def frontier_mixes(env: RunOff, count: int) -> np.ndarray:
    """Mixes of least variance for their mean, safest first, and then the boldest that the bounds allow.

    Half are efficient net of the index, which matters while many payments are left, and half in money, which matters
    for the next one. A fund that is all but lost does best to gamble, so each asset at its most is a candidate too.
    """
    mean, covariance = (np.asarray(x, float) for x in env.returns.moments())
    bounds = list(zip(env.low, env.high, strict=True))

    def richest(gain: np.ndarray) -> np.ndarray:
        return optimize.linprog(-gain, A_eq=[np.ones(len(gain))], b_eq=[1], bounds=bounds).x

    def safest(hedge: float, target: float) -> np.ndarray:
        scaled = covariance / max(np.trace(covariance), 1e-12) * 100
        return optimize.minimize(
            lambda w: np.append(w, -hedge) @ scaled @ np.append(w, -hedge),
            top,
            jac=lambda w: 2 * (scaled @ np.append(w, -hedge))[:-1],
            bounds=bounds,
            constraints=[
                optimize.LinearConstraint(np.ones(len(top)), 1, 1),
                optimize.LinearConstraint(mean[:-1], target),
            ],
            method="SLSQP",
            tol=1e-10,
        ).x

    top, mixes = richest(mean[:-1]), []
    for hedge in (mean[:-1].mean() / mean[-1], 0.0):
        lowest = safest(hedge, 0) @ mean[:-1]
        mixes += [
            safest(hedge, target)
            for target in lowest + (top @ mean[:-1] - lowest) * np.linspace(0, 1, count // 2) ** 0.5
        ]
    mixes += [richest(unit + 1e-3 * mean[:-1]) for unit in np.eye(len(top))]
    weights = np.clip(mixes, env.low, env.high)
    return weights[np.argsort(np.einsum("mi,ij,mj->m", weights, covariance[:-1, :-1], weights), kind="stable")]


@partial(jax.jit, static_argnames="levels")
def backward_induction(env: RunOff, mixes: Array, levels: int) -> Solution:
    """The policy that loses fewest years, among these mixes, taking years as independent.

    It counts years lost, not paid, so that float32 still tells the mixes of a safe fund apart.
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


@jax.jit
def best_constant_mix(env: RunOff, mixes: Array, keys: Array) -> Constant:
    """The candidate that pays most years on these scenarios."""
    years = jax.vmap(lambda mix: years_paid(env, Constant(mix), keys).mean())(mixes)
    return Constant(mixes[years.argmax()])
