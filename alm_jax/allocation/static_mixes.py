"""A pension plan under thousands of constant mixes at once."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.envs.pension_plan import PensionPlan
from alm_jax.risk import tail_value_at_risk, value_at_risk

_MIXES_AT_A_TIME = 64


@jax.jit
def static_outcomes(plan: PensionPlan, mixes: Array, quarters: Array) -> tuple[Array, Array]:
    """Each mix's mean objective, and its funding ratios at these quarters, by [quarter, mix, scenario].

    It is the plan's own step with the assets written out one by one, so that a quarter is a single pass over memory.

    Args:
        plan: The plan, with its scenarios.
        mixes: Weights, by [mix, asset].
        quarters: The rising quarters from today at which to measure.
    """
    returns, liabilities, flows = (
        plan.scenarios.returns.transpose(1, 2, 0),
        plan.scenarios.liabilities.T,
        plan.scenarios.net_flow.T,
    )

    def weights(quarter: Array) -> list[Array]:
        """Each asset's weight through this quarter, by [mix, 1]."""
        held = jnp.where(quarter <= 1, plan.opening_mix, mixes) if plan.delayed else mixes
        return list(held.T[..., None])

    def growth(quarter: Array) -> Any:
        return sum(weight * (1 + returns[quarter, i]) for i, weight in enumerate(weights(quarter)))

    def step(quarter: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        last = growth(quarter - 1)
        drifted = [weight * (1 + returns[quarter - 1, i]) / last for i, weight in enumerate(weights(quarter - 1))]
        before = [jnp.where(quarter == 1, *pair) for pair in zip(plan.opening_mix, drifted, strict=True)]
        turnover: Any = sum(jnp.abs(new - old) for new, old in zip(weights(quarter), before, strict=True))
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
    """`objective` by mix, and `funding_measures` by [quarter, mix].

    Args:
        plan: The plan, with its scenarios.
        mixes: Weights, by [mix, asset].
        quarters: The rising quarters from today at which to measure.
        level: The level of VaR and CTE, as a fraction such as 0.95.
    """
    parts = []
    for chunk in np.pad(mixes, [(0, -len(mixes) % _MIXES_AT_A_TIME), (0, 0)], "edge").reshape(
        -1, _MIXES_AT_A_TIME, mixes.shape[1]
    ):
        objective, funding = jax.device_get(static_outcomes(plan, chunk, np.array(quarters, int)))
        parts.append({"objective": objective} | funding_measures(funding, level))
    return {name: np.concatenate([part[name] for part in parts], axis=-1)[..., : len(mixes)] for name in parts[0]}


def funding_measures(funding: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Over the last axis: the mean funding ratio less 1, and three risks. VaR and CTE are distances below the mean.

    Args:
        funding: Assets over liabilities, by [..., scenario].
        level: The level of VaR and CTE, as a fraction such as 0.95.
    """
    mean = funding.mean(axis=-1)
    tail = {"var": mean - value_at_risk(funding, level), "cte": mean - tail_value_at_risk(funding, level)}
    return {"return": mean - 1, "volatility": funding.std(axis=-1, ddof=1)} | tail
