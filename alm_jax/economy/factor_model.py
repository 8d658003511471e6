"""A monthly linear factor model of asset returns and mean-reverting economic rates."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.pytree import Pytree


class FactorModel(Pytree):
    """Loadings and own volatilities are yearly, on independent standard normal shocks.

    A rate is an AR(1) around its long-run value. An asset is lognormal: its expected yearly return is the last of the
    rates, at the start of the month, plus a premium that moves in a straight line from `early_premium` to `premium`
    over `transition_months`.
    """

    premium: Float[Any, " assets"]
    early_premium: Float[Any, " assets"]
    transition_months: Any
    asset_loadings: Float[Any, "assets factors"]
    asset_volatility: Float[Any, " assets"]
    rate_start: Float[Any, " rates"]
    rate_mean: Float[Any, " rates"]
    rate_reversion: Float[Any, " rates"]
    rate_loadings: Float[Any, "rates factors"]
    rate_volatility: Float[Any, " rates"]

    def simulate(
        self, key: Array, months: int
    ) -> tuple[Float[Array, "months assets"], Float[Array, "months_and_start rates"]]:
        """One scenario's simple nominal returns, and its yearly rates from today."""
        loadings = jnp.concatenate([self.asset_loadings, self.rate_loadings])
        own = jnp.concatenate([self.asset_volatility, self.rate_volatility])
        exposure = jnp.concatenate([loadings, jnp.diag(own)], axis=1) / 12**0.5
        normals = jax.random.normal(key, (months, exposure.shape[1]))
        asset_shocks, rate_shocks = jnp.split(
            jnp.matmul(normals, exposure.T, precision="highest"), [len(self.premium)], axis=1
        )

        def revert(rates: Array, shock: Array) -> tuple[Array, Array]:
            return self.rate_mean + (rates - self.rate_mean) * jnp.exp(-self.rate_reversion / 12) + shock, rates

        last, rates = jax.lax.scan(revert, jnp.asarray(self.rate_start), rate_shocks)
        progress = jnp.minimum(jnp.arange(months) / self.transition_months, 1)[:, None]
        expected = rates[:, -1:] + self.early_premium + progress * (self.premium - self.early_premium)
        convexity = jnp.sum(exposure[: len(self.premium)] ** 2, axis=1) / 2
        return jnp.expm1(expected / 12 - convexity + asset_shocks), jnp.concatenate([rates, last[None]])
