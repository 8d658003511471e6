"""The market that a book is valued in, and the shifts of it that define Greeks and stresses."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.assets.curves import Curve, key_rate_weights
from alm_jax.economy.scenarios import GivenIndices, IndexScenarios
from alm_jax.errors import InputError
from alm_jax.pytree import Pytree
from alm_jax.valuation.paths import Paths

KEY_RATES = (1, 2, 3, 5, 7, 10, 15, 30)


class Bumps(Pytree):
    """Shifts of today's market. Each scenario has its own copy, so that each has its own Greeks."""

    index: Float[Array, "indices scenarios"]
    """Relative moves of the indices."""
    volatility: Float[Array, "indices scenarios"]
    key_rate: Float[Array, "keys scenarios"]
    """Moves of continuous zero rates around `KEY_RATES`."""


class Economy(Pytree):
    """A curve, monthly index scenarios, and funds that are rebalanced to fixed index weights each month."""

    curve: Curve
    indices: IndexScenarios
    fund_map: Float[Array | np.ndarray, "funds indices"]

    def check(self) -> None:
        """What the readers ask of a fund map and of scenarios. It runs on the host."""
        weights = np.asarray(self.fund_map)
        if weights.shape[1:] != self.indices.shape[1:2] or not np.allclose(weights.sum(axis=1), 1, atol=1e-3):
            raise InputError(
                f"The fund map needs a row for each fund, of weights on the {self.indices.shape[1]} indices that add "
                "up to 1."
            )
        if isinstance(self.indices, GivenIndices):
            factors = np.asarray(self.indices.factors)
            if not (np.isfinite(factors).all() and factors.min() > 0 and 0.5 < np.median(factors[-1]) < 1.5):
                raise InputError("Scenarios must be each month's own growth factors, such as 1.01, with none missing.")

    def bumps(self, index: Any = 0.0, volatility: Any = 0.0, key_rate: Any = 0.0) -> Bumps:
        """Each shift is one number for all, or one for each index or key."""
        _, indices, scenarios = self.indices.shape

        def spread(shift: Any, rows: int) -> Array:
            return jnp.broadcast_to(jnp.asarray(shift, float).reshape(-1, 1), (rows, scenarios))

        return Bumps(spread(index, indices), spread(volatility, indices), spread(key_rate, len(KEY_RATES)))

    def paths(self, bumps: Bumps | None = None, curve_months: int = 0) -> Paths:
        """Fund values and discount factors, the latter for at least `curve_months`."""
        bumps, months = bumps or self.bumps(), self.indices.shape[0]
        times = np.arange(max(months + 1, curve_months)) / 12
        shift = jnp.matmul(key_rate_weights(times, KEY_RATES) * times[:, None], bumps.key_rate, precision="highest")
        discount = self.curve.discount(times)[:, None] * jnp.exp(-shift)
        growth = self.indices.growth(discount[:months] / discount[1 : months + 1], bumps.volatility)
        today = 1 + bumps.index[None]
        funds = jnp.matmul(self.fund_map, jnp.concatenate([today, growth]), precision="highest")
        return Paths(jnp.cumprod(funds, axis=0), discount)
