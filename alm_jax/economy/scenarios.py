"""Monthly growth of several indices: generated under the risk-neutral measure, or given."""

from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.economy.equity import Heston
from alm_jax.errors import InputError
from alm_jax.pytree import Pytree, static


class IndexScenarios(Protocol):
    """A fixed set of scenarios, as a differentiable function of rates and volatilities."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Months, indices and scenarios."""

    @property
    def antithetic(self) -> bool:
        """Whether scenarios 2j and 2j + 1 are mirror images, and so count as one draw."""

    def growth(
        self, risk_free: Float[Array, "months scenarios"], volatility_shift: Float[Array, "indices scenarios"]
    ) -> Float[Array, "months indices scenarios"]: ...


def correlation_factor(correlation: ArrayLike, name: str = "the correlation matrix") -> np.ndarray:
    """L with L Lᵀ equal to the matrix, which may be singular but must be a correlation matrix."""
    matrix = np.asarray(correlation, float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.allclose(matrix, matrix.T):
        raise InputError(f"{name} must be square and symmetric.")
    if not np.allclose(np.diag(matrix), 1):
        raise InputError(f"{name} must have ones on its diagonal.")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        raise InputError(f"{name} has a negative eigenvalue ({lowest:.3g}). Weaken the correlations that conflict.")
    return np.linalg.cholesky(matrix + 2e-9 * np.eye(len(matrix)) * (lowest < 1e-9))


@partial(jax.jit, static_argnums=2)
def _antithetic_normals(key: Array, factor: Array, shape: tuple[int, ...]) -> Array:
    def month(number: Array) -> Array:
        independent = jax.random.normal(jax.random.fold_in(key, number), (*shape[1:-1], shape[-1] // 2))
        normals = jnp.matmul(factor, independent, precision="highest")
        return jnp.stack([normals, -normals], axis=-1).reshape(shape[1:])

    return jax.vmap(month)(jnp.arange(shape[0]))


class RiskNeutralIndices(Pytree):
    """Indices that earn the curve's forward rates on average: lognormal, or Heston's if `heston` is given.

    `heston` holds `reversion`, `correlation` and `relative_vol_of_variance`. Each index then has a variance of its
    own, which starts at and reverts to its volatility squared, with a vol of variance of that multiple of its
    volatility.
    """

    normals: Float[Array, "months shocks indices scenarios"]
    volatility: Float[Array, " indices"]
    heston: dict[str, Any] | None = None
    antithetic: bool = static(default=True)

    @classmethod
    def draw(
        cls,
        key: Array,
        volatility: ArrayLike,
        correlation: ArrayLike,
        *,
        months: int,
        scenarios: int,
        heston: dict[str, Any] | None = None,
    ) -> "RiskNeutralIndices":
        """Antithetic pairs of scenarios. A longer horizon leaves the earlier months as they are."""
        if scenarios % 2:
            raise InputError(f"{scenarios} scenarios cannot form antithetic pairs. Ask for an even number.")
        factor = jnp.asarray(correlation_factor(correlation))
        shape = (months, 2 if heston else 1, len(factor), scenarios)
        return cls(_antithetic_normals(key, factor, shape), jnp.asarray(volatility, float), heston)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.normals.shape[0], *self.normals.shape[2:]

    def growth(self, risk_free: Array, volatility_shift: Array) -> Array:
        volatility = self.volatility[:, None] + volatility_shift
        if self.heston is None:
            return risk_free[:, None] * jnp.exp(volatility * self.normals[:, 0] / 12**0.5 - volatility**2 / 24)
        vol_of_variance = jnp.maximum(self.heston["relative_vol_of_variance"] * self.volatility[:, None], 1e-6)
        variance = volatility**2
        model = Heston(0.0, variance, variance, self.heston["reversion"], vol_of_variance, self.heston["correlation"])
        log_returns = jax.lax.scan(lambda state, z: model.advance(state, z, 1 / 12), variance, self.normals)[1]
        return risk_free[:, None] * jnp.exp(log_returns)


class GivenIndices(Pytree):
    """A user's growth factors, which no rate or volatility moves."""

    factors: Float[Array | np.ndarray, "months indices scenarios"]
    antithetic: bool = static(default=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.factors.shape

    def growth(self, risk_free: Array, volatility_shift: Array) -> Array:
        return jnp.asarray(self.factors)
