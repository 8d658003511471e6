"""Efficient mixes for a closed fund, and how long a policy keeps it paying."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import optimize

from alm_jax.envs import RunOff
from alm_jax.episodes import Constant, play
from alm_jax.protocol import Policy
from alm_jax.sharding import across_devices


@jax.jit
def years_paid(env: RunOff, policy: Policy, keys: Array) -> Array:
    """The number of years for which a policy keeps the fund paying, by scenario.

    Args:
        env: The closed fund.
        policy: A strategy, which maps an observation to an action.
        keys: A JAX random key for each scenario, of shape [scenarios].
    """
    return across_devices(lambda key: play(env, policy, key)[0].total_reward)(keys)


def frontier_mixes(env: RunOff, count: int) -> np.ndarray:
    """Mixes of least variance for their mean, safest first, and then the boldest that the bounds allow.

    Half are efficient net of the index, which matters while many payments are left, and half in money, which matters
    for the next one. A fund that is all but lost does best to gamble, so each asset at its most is a candidate too.

    Args:
        env: The closed fund.
        count: The number of efficient mixes. One more for each asset is added.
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


@jax.jit
def best_constant_mix(env: RunOff, mixes: Array, keys: Array) -> Constant:
    """The candidate that pays most years on these scenarios.

    Args:
        env: The closed fund.
        mixes: The candidates, by [mix, asset].
        keys: A JAX random key for each scenario, of shape [scenarios].
    """
    years = jax.vmap(lambda mix: years_paid(env, Constant(mix), keys).mean())(mixes)
    return Constant(mixes[years.argmax()])


@jax.jit
def assets_needed(env: RunOff, policy: Policy, keys: Array, chance: float) -> Array:
    """The least opening assets with which the policy pays everything in this share of the scenarios.

    It is found by bisection, to about 0.1%. NaN if twenty times the payments' value would not do.

    Args:
        env: The closed fund.
        policy: A strategy, which maps an observation to an action.
        keys: A JAX random key for each scenario, of shape [scenarios].
        chance: The share of scenarios, as a fraction.
    """

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = jnp.sqrt(bracket[0]) * jnp.sqrt(bracket[1])
        enough = jnp.mean(years_paid(env.replace(assets=middle), policy, keys) == env.max_steps) >= chance
        return jnp.where(enough, bracket[0], middle), jnp.where(enough, middle, bracket[1])

    most = 20 * env.real_liabilities[0]
    found = jax.lax.fori_loop(0, 12, halve, (most / 400, most))[1]
    return jnp.where(found < most, found, jnp.nan)
