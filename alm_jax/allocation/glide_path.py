"""A pension plan's glide path, and the tuning of its classical strategies."""

import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.allocation.static_mixes import over_mixes
from alm_jax.envs import MixMenu, PensionPlan
from alm_jax.episodes import Constant, play
from alm_jax.protocol import Observation, Policy, Simplex
from alm_jax.pytree import Pytree, take


class GlidePath(Pytree):
    """The share in the `bonds` mix is `share` at full funding, and rises by `slope` for each unit of funding above.

    Attributes:
        space: The bounds on the weights.
        bonds: The safe mix, of shape [assets].
        growth: The risky mix.
        share: The fraction in `bonds` at a funding ratio of 1.
        slope: Its rise for a rise of 1 in that ratio.
    """

    space: Simplex
    bonds: Any
    growth: Any
    share: Any
    slope: Any

    def __call__(self, observation: Observation) -> Array:
        share = jnp.clip(self.share + self.slope * (observation["funding"][0] - 1), 0, 1)
        return self.space.confine(share * self.bonds + (1 - share) * self.growth)


class ByMoves(Pytree):
    """A strategy for a `MixMenu` of moves: it takes the one that ends nearest to the mix that another strategy wants.

    Attributes:
        wanted: A strategy for the plan itself.
        moves: The menu's changes to the last mix, by [action, asset].
    """

    wanted: Policy
    moves: Any

    def __call__(self, observation: Observation) -> Array:
        distances = jnp.abs(observation["target"] + self.moves - self.wanted(observation)).sum(axis=1)
        return jnp.argmin(jnp.where(observation["action_mask"], distances, jnp.inf))


@jax.jit
def objectives(env: Any, policy: Any) -> Array:
    """A policy's objective in each of a plan's scenarios.

    Args:
        env: A `PensionPlan`, or a `MixMenu` over one.
        policy: A strategy, which maps an observation to an action.
    """
    count = len(getattr(env, "plan", env).scenarios.liabilities)
    return jax.vmap(lambda number: play(env, policy, jax.random.key(0), env.start(number))[0].state.objective)(
        jnp.arange(count)
    )


def tune_baselines(
    plan: PensionPlan, mixes: np.ndarray, is_bond: np.ndarray, moves: np.ndarray | None = None
) -> dict[str, Any]:
    """The best static mix, an even split between bonds and the rest, and the best glide path, on these scenarios.

    Args:
        plan: The plan, on the scenarios to tune on.
        mixes: The candidates, by [mix, asset].
        is_bond: Whether each asset is a bond fund, of shape [assets].
        moves: The changes to which each is held, by [action, asset], if any. Give each to `ByMoves` then.
    """
    fewer = plan.replace(scenarios=take(plan.scenarios, slice(5000)))

    def value(policy: Policy) -> float:
        setting = (fewer, policy) if moves is None else (MixMenu(fewer, moves, moves=True), ByMoves(policy, moves))
        return float(objectives(*setting).mean())

    if moves is None:
        values = over_mixes(plan, mixes, [], 0.5)["objective"]
    else:
        values = np.array([value(Constant(mix)) for mix in mixes])

    def best_of(side: np.ndarray) -> np.ndarray:
        """The best mix among those with most on one side."""
        share = mixes @ side
        return mixes[np.argmax(np.where(share >= share.max() - 1e-9, values, -np.inf))]

    even = sum(side / max(side.sum(), 1) for side in (is_bond, ~is_bond))
    shapes = np.array(list(itertools.product(np.linspace(0, 1, 11), [0, 0.25, 0.5, 1, 2, 4])))
    glide = GlidePath(plan.action_space, best_of(is_bond), best_of(~is_bond), 0.5, 1.0)
    glides = [glide.replace(share=share, slope=slope) for share, slope in shapes]
    return {
        "best_static": Constant(mixes[values.argmax()]),
        "half_and_half": Constant(np.asarray(plan.action_space.confine(jnp.asarray(even / np.sum(even))))),
        "glide_path": max(glides, key=value),
    }
