"""Several correlated indices under the risk-neutral measure."""

from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.assets import Curve
from alm_jax.economy.correlation import correlation_factor
from alm_jax.economy.equity import GBM, Heston, IndexModel
from alm_jax.economy.generator import Generator, State, numbered
from alm_jax.economy.scenario_set import DEFLATOR, Measure
from alm_jax.errors import InputError
from alm_jax.numerics import Number
from alm_jax.pytree import static


def driftless_model(volatility: Array, heston: dict[str, Number] | None, shift: Number = 0.0) -> IndexModel:
    """Indices in units of the cash account. `shift` moves their volatilities, and not those of their variances."""
    if heston is None:
        return GBM(0.0, volatility + shift)
    variance = (volatility + shift) ** 2
    vol_of_variance = jnp.maximum(heston["relative_vol_of_variance"] * volatility, 1e-6)
    return Heston(0.0, variance, variance, heston["reversion"], vol_of_variance, heston["correlation"])


class CorrelatedIndices(Generator):
    """Indices that earn a curve's forward rates on average: lognormal, or Heston's. Build it with `of`.

    Attributes:
        curve: Today's yield curve. Later curves are its forward curves.
        volatility: Each index's yearly volatility, as a fraction, of shape [indices].
        factor: A root of their correlation matrix, by [index, index].
        heston: None for lognormal indices, or `reversion`, `correlation` and `relative_vol_of_variance`. Each index
            then has a variance of its own, which starts at and reverts to its volatility squared. The volatility of
            that variance is the stated multiple of the index's.
        names: The indices' names.
    """

    curve: Curve
    volatility: Float[Array, " indices"]
    factor: Float[Array, "indices indices"]
    heston: dict[str, Number] | None = None
    names: tuple[str, ...] = static(default=())

    measure: ClassVar[Measure] = "risk_neutral"
    antithetic: ClassVar[bool] = True

    @classmethod
    def of(
        cls,
        curve: Curve,
        volatility: ArrayLike,
        correlation: ArrayLike,
        *,
        heston: dict[str, Number] | None = None,
        names: Sequence[str] = (),
    ) -> "CorrelatedIndices":
        """The model, from a correlation matrix that is checked.

        Args:
            curve: Today's yield curve.
            volatility: Each index's yearly volatility, as a fraction, of shape [indices].
            correlation: Of their shocks, by [index, index].
            heston: As the attribute.
            names: The indices' names. By default they are numbered.
        """
        factor = correlation_factor(correlation)
        if np.shape(volatility) not in ((1,), factor.shape[:1]) or len(names) not in (0, len(factor)):
            raise InputError(f"Give a volatility, and any name, for each of the {len(factor)} correlated indices.")
        return cls(curve, jnp.asarray(volatility, float), jnp.asarray(factor), heston or None, tuple(names))

    @property
    def shocks(self) -> int:
        return self._excess.shocks * len(self.factor)

    @property
    def asset_names(self) -> tuple[str, ...]:
        return self.names or numbered("index", len(self.factor))

    @property
    def level_names(self) -> tuple[str, ...]:
        return (DEFLATOR,)

    def initial_state(self) -> tuple[Array, State]:
        """The years gone, and any variances."""
        return jnp.zeros((), self.volatility.dtype), self._excess.initial_state()

    def step(self, state: tuple[Array, State], normals: Array, dt: float) -> tuple[tuple[Array, State], Array]:
        time, variances = state
        correlated = jnp.matmul(normals.reshape(-1, len(self.factor)), self.factor.T, precision="highest")
        variances, log_excess = self._excess.advance(variances, correlated, dt)
        risk_free = self.curve.discount(time) / self.curve.discount(time + dt)
        return (time + dt, variances), risk_free * jnp.exp(log_excess) - 1

    def levels(self, state: tuple[Array, State]) -> Array:
        return self.curve.discount(state[0])[None]

    def zero_prices(self, state: tuple[Array, State], terms: np.ndarray) -> Array:
        return self.curve.discount(state[0] + terms) / self.curve.discount(state[0])

    def draw_normals(self, key: Array, scenarios: int, steps: int) -> Array:
        """Antithetic pairs of `scenarios` from a `key`. More `steps` leave the earlier ones as they are."""
        return jnp.moveaxis(self.normals_by_step(key, scenarios, steps), -1, 0).reshape(scenarios, steps, -1)

    def normals_by_step(self, key: Array, scenarios: int, steps: int) -> Float[Array, "steps shocks indices scenarios"]:
        """`draw_normals` by [step, shock of an index, index, scenario], which is the order of a valuation.

        Args:
            key: A JAX random key.
            scenarios: An even number of scenarios.
            steps: The number of steps in each.
        """
        if scenarios % 2:
            raise InputError(f"{scenarios} scenarios cannot form antithetic pairs. Ask for an even number.")
        shape = (self._excess.shocks, len(self.factor))

        def of_a_step(number: Array) -> Array:
            normals = jax.random.normal(jax.random.fold_in(key, number), (*shape, scenarios // 2))
            return jnp.stack([normals, -normals], axis=-1).reshape(*shape, scenarios)

        return jax.vmap(of_a_step)(jnp.arange(steps))

    @property
    def _excess(self) -> IndexModel:
        return driftless_model(jnp.broadcast_to(self.volatility, len(self.factor)), self.heston)
