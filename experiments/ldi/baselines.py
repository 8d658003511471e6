"""Static mixes and their frontiers, and the glide path."""

import itertools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.rollout import Constant, play
from alm_jax.envs.pension_plan import PensionPlan
from alm_jax.protocol import Observation, Simplex
from alm_jax.pytree import Pytree, take
from alm_jax.risk import tail_value_at_risk, value_at_risk

_MIXES_AT_A_TIME = 64


class GlidePath(Pytree):
    """The share in the `bonds` mix is `share` at full funding, and rises by `slope` for each unit of funding above."""

    space: Simplex
    bonds: Any
    growth: Any
    share: Any
    slope: Any

    def __call__(self, observation: Observation) -> Array:
        share = jnp.clip(self.share + self.slope * (observation["funding"][0] - 1), 0, 1)
        return self.space.confine(share * self.bonds + (1 - share) * self.growth)


@jax.jit
def objectives(env: Any, policy: Any) -> Array:
    """By scenario, in a plan or a menu over one."""
    count = len(getattr(env, "plan", env).scenarios.liabilities)
    return jax.vmap(lambda number: play(env, policy, jax.random.key(0), env.start(number))[0].state.objective)(
        jnp.arange(count)
    )


@jax.jit
def static_outcomes(plan: PensionPlan, mixes: Array, quarters: Array) -> tuple[Array, Array]:
    """Each mix's mean objective, and its funding ratios at these quarters, by [quarter, mix, scenario].

    It is the plan's own step with the assets written out one by one, so that a quarter is a single pass over memory.
    """
    returns, liabilities, flows = (
        plan.scenarios.returns.transpose(1, 2, 0),
        plan.scenarios.liabilities.T,
        plan.scenarios.net_flow.T,
    )
    weights = list(mixes.T[..., None])

    def growth(quarter: Array) -> Any:
        return sum(weight * (1 + returns[quarter, i]) for i, weight in enumerate(weights))

    def step(quarter: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        last = growth(quarter - 1)
        drift: Any = (
            sum(weight * jnp.abs(1 + returns[quarter - 1, i] - last) for i, weight in enumerate(weights)) / last
        )
        turnover = jnp.where(quarter == 1, jnp.abs(mixes - plan.opening_mix).sum(axis=1, keepdims=True), drift)
        assets, reward = plan.outcome(
            carry[0],
            growth(quarter),
            turnover,
            flows[quarter],
            liabilities[0],
            liabilities[quarter - 1],
            liabilities[quarter],
        )
        return assets, carry[1] + plan.discount ** (quarter - 1.0) * reward

    def stretch(carry: tuple[Array, Array], ends: Array) -> tuple[tuple[Array, Array], Array]:
        carry = jax.lax.fori_loop(ends[0] + 1, ends[1] + 1, step, carry)
        return carry, carry[0] / liabilities[ends[1]]

    zero = jnp.zeros((len(mixes), liabilities.shape[1]), liabilities.dtype)
    ends = jnp.concatenate([jnp.array([0]), quarters, jnp.array([plan.max_steps])])
    (_, objective), funding = jax.lax.scan(
        stretch, (zero + plan.funding_ratio * liabilities[0], zero), jnp.stack([ends[:-1], ends[1:]], axis=1)
    )
    return objective.mean(axis=1), funding[:-1]


def over_mixes(plan: PensionPlan, mixes: np.ndarray, quarters: Sequence[int], level: float) -> dict[str, np.ndarray]:
    """`objective` by mix, and `funding_measures` by [quarter, mix]."""
    parts = []
    for chunk in np.pad(mixes, [(0, -len(mixes) % _MIXES_AT_A_TIME), (0, 0)], "edge").reshape(
        -1, _MIXES_AT_A_TIME, mixes.shape[1]
    ):
        objective, funding = jax.device_get(static_outcomes(plan, chunk, np.array(quarters, int)))
        parts.append({"objective": objective} | funding_measures(funding, level))
    return {name: np.concatenate([part[name] for part in parts], axis=-1)[..., : len(mixes)] for name in parts[0]}


def funding_measures(funding: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Over the last axis: the mean funding ratio less 1, and three risks. VaR and CTE are distances below the mean."""
    mean = funding.mean(axis=-1)
    tail = {"var": mean - value_at_risk(funding, level), "cte": mean - tail_value_at_risk(funding, level)}
    return {"return": mean - 1, "volatility": funding.std(axis=-1, ddof=1)} | tail


def tune_baselines(plan: PensionPlan, mixes: np.ndarray, is_bond: np.ndarray) -> dict[str, Any]:
    """The best static mix, an even split between bonds and the rest, and the best glide path, on these scenarios."""
    values = over_mixes(plan, mixes, [], 0.5)["objective"]

    def best_of(side: np.ndarray) -> np.ndarray:
        """The best mix among those with most on one side."""
        share = mixes @ side
        return mixes[np.argmax(np.where(share >= share.max() - 1e-9, values, -np.inf))]

    even = sum(side / max(side.sum(), 1) for side in (is_bond, ~is_bond))
    shapes = np.array(list(itertools.product(np.linspace(0, 1, 11), [0, 0.25, 0.5, 1, 2, 4])))
    glide = GlidePath(plan.action_space, best_of(is_bond), best_of(~is_bond), 0.5, 1.0)
    fewer = plan.replace(scenarios=take(plan.scenarios, slice(5000)))
    glides = [glide.replace(share=share, slope=slope) for share, slope in shapes]
    return {
        "best_static": Constant(mixes[values.argmax()]),
        "half_and_half": Constant(np.asarray(plan.action_space.confine(jnp.asarray(even / np.sum(even))))),
        "glide_path": max(glides, key=lambda policy: float(objectives(fewer, policy).mean())),
    }
