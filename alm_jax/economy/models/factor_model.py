"""A monthly linear factor model of asset returns and mean-reverting economic rates."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.economy.generator import Generator, Simulated, numbered, simulate
from alm_jax.pytree import static


class FactorModel(Generator):
    """Loadings and own volatilities are yearly, on independent standard normal shocks.

    A rate is an AR(1) around its long-run value. An asset is lognormal: its expected yearly return is the last of the
    rates, at the start of the month, plus a premium that moves in a straight line from `early_premium` to `premium`
    over `transition_months`.

    Attributes:
        premium: Each asset's lasting premium, as a yearly fraction, of shape [assets].
        early_premium: Its premium today.
        transition_months: The months between the two.
        asset_loadings: On the common shocks, by [asset, factor].
        asset_volatility: Each asset's own volatility, of shape [assets].
        rate_start: Each rate today, as a yearly fraction, of shape [rates].
        rate_mean: Its long-run value.
        rate_reversion: Its yearly speed of reversion.
        rate_loadings: On the common shocks, by [rate, factor].
        rate_volatility: Each rate's own volatility.
        assets: The assets' names. By default they are numbered.
        rates: The rates' names.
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
    assets: tuple[str, ...] = static(default=())
    rates: tuple[str, ...] = static(default=())

    fixed_step: ClassVar[str | None] = "month"

    @property
    def shocks(self) -> int:
        return self.asset_loadings.shape[1] + len(self.premium) + len(self.rate_start)

    @property
    def asset_names(self) -> tuple[str, ...]:
        return self.assets or numbered("asset", len(self.premium))

    @property
    def level_names(self) -> tuple[str, ...]:
        return self.rates or numbered("rate", len(self.rate_start))

    def initial_state(self) -> tuple[Array, Array]:
        """The months gone, and the rates."""
        return jnp.zeros((), jnp.int32), jnp.asarray(self.rate_start)

    def step(self, state: tuple[Array, Array], normals: Array, dt: float) -> tuple[tuple[Array, Array], Array]:
        month, rates = state
        loadings = jnp.concatenate([self.asset_loadings, self.rate_loadings])
        own = jnp.concatenate([self.asset_volatility, self.rate_volatility])
        exposure = jnp.concatenate([loadings, jnp.diag(own)], axis=1) * dt**0.5
        asset_shocks, rate_shocks = jnp.split(jnp.matmul(exposure, normals, precision="highest"), [len(self.premium)])

        progress = jnp.minimum(month / self.transition_months, 1)
        expected = rates[-1] + self.early_premium + progress * (self.premium - self.early_premium)
        convexity = jnp.sum(exposure[: len(self.premium)] ** 2, axis=1) / 2
        reverted = self.rate_mean + (rates - self.rate_mean) * jnp.exp(-self.rate_reversion * dt)
        return (month + 1, reverted + rate_shocks), jnp.expm1(expected * dt - convexity + asset_shocks)

    def levels(self, state: tuple[Array, Array]) -> Array:
        return state[1]

    def simulate(self, key: Array, months: int) -> Simulated:
        """One scenario's simple nominal returns by [month, asset], and its yearly rates by [month from 0, rate].

        Args:
            key: A JAX random key.
            months: The number of months.
        """
        return simulate(self, jax.random.normal(key, (months, self.shocks)), 1 / 12)
