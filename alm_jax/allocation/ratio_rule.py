"""The rule that steers an insurer's capital adequacy ratio."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.envs import CapitalAllocation
from alm_jax.numerics import Number
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree


class RatioRule(Pytree):
    """Shifts the strategic mix between its risky and fixed-income parts to put the ratio mid-band.

    It does not trade while the ratio is within `zone` of the middle, except to stay within the insurer's bounds.

    Attributes:
        env: The insurer.
        risky: 1 for each risky asset and 0 for the others, of shape [assets].
        zone: A distance in the capital adequacy ratio.
    """

    env: CapitalAllocation
    risky: Any
    zone: Number

    def __call__(self, observation: Observation) -> Array:
        env, middle = self.env, sum(self.env.band) / 2
        bold, safe = (env.strategic_mix * part for part in (self.risky, 1 - self.risky))
        bold, safe = (
            jnp.where(part.sum() > 0, part / jnp.maximum(part.sum(), 1e-9), env.strategic_mix) for part in (bold, safe)
        )
        shares = jnp.linspace(0, 1, 33)
        mixes = jax.vmap(env.action_space.confine)(safe + shares[:, None] * (bold - safe))
        ratios = env.ratio(observation["wealth"] * mixes, observation["liabilities"])
        # The ratio falls as the risky share rises, so the share sought is the length over which it is above the middle.
        above = jnp.clip((ratios[:-1] - middle) / jnp.maximum(ratios[:-1] - ratios[1:], 1e-9), 0, 1)
        target = safe + above.mean() * (bold - safe)
        is_near_enough = jnp.abs(observation["ratio"] - middle) <= self.zone
        return env.action_space.confine(jnp.where(is_near_enough, observation["weights"], target))
