"""Monthly scenarios of several indices in the form that a valuation differentiates: kept shocks, or given growth."""

from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.assets import Curve
from alm_jax.economy.generator import simulate
from alm_jax.economy.models.indices import CorrelatedIndices, Shocks, driftless_model
from alm_jax.economy.models.shared_variance import SharedVariance
from alm_jax.economy.rate_scenarios import RandomRates
from alm_jax.economy.sobol import sobol_normals
from alm_jax.pytree import Pytree, static
from alm_jax.risk.sampling import is_sobol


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


@partial(jax.jit, static_argnums=(2, 3))
def _monthly_shocks(model: CorrelatedIndices, key: Array, scenarios: int, months: int) -> Shocks:
    return jax.vmap(lambda month: model.correlated(model.normals_of_step(key, scenarios, month)))(jnp.arange(months))


@jax.jit
def _correlated(model: CorrelatedIndices, normals: Array) -> Shocks:
    return jax.vmap(model.correlated)(normals)


def keep_shocks(
    model: CorrelatedIndices, key: Array, months: int, scenarios: int, sampling: str
) -> tuple["RiskNeutralIndices", RandomRates | None]:
    """The scenarios that `generate` would give, as the shocks of the indices and of any random rates."""
    shared, rates = model.shared_variance, model.rates
    if sobol := is_sobol(sampling):
        shocks = _correlated(model, sobol_normals(model.drivers(), key, scenarios, months))
    else:
        shocks = _monthly_shocks(model, key, scenarios, months)
    indices = RiskNeutralIndices(shocks.indices, model.volatility, model.heston, not sobol, sobol=sobol)
    if shared is not None:
        indices = indices.replace(shared_variance=shared, variance_normals=shocks.variance)
    if rates is None:
        return indices, None
    return indices, RandomRates(shocks.rates, rates.volatility, rates.reversion, rates.durations)


class RiskNeutralIndices(Pytree):
    """The monthly shocks of `CorrelatedIndices`, kept so that a valuation can be differentiated in rates and
    volatilities.

    Attributes:
        normals: Correlated standard normals, by [month, shock of an index, index, scenario].
        volatility: Each index's yearly volatility, as a fraction, of shape [indices].
        heston: None for lognormal indices, or as in `CorrelatedIndices`.
        antithetic: Whether scenarios 2j and 2j + 1 are mirror images, and so count as one draw.
        shared_variance: None, or as in `CorrelatedIndices`.
        variance_normals: Its standard normals, by [month, sub-step, scenario].
        sobol: Whether the scenarios are scrambled Sobol points, of which each scrambling counts as one draw.
    """

    normals: Float[Array, "months shocks indices scenarios"]
    volatility: Float[Array, " indices"]
    heston: dict[str, Any] | None = None
    antithetic: bool = static(default=True)
    shared_variance: SharedVariance | None = None
    variance_normals: Float[Array, "months substeps scenarios"] | None = None
    sobol: bool = static(default=False)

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
        sampling: str = "antithetic",
    ) -> "RiskNeutralIndices":
        """Scenarios from a key. A longer horizon leaves the earlier months as they are.

        Args:
            key: A JAX random key.
            volatility: Each index's yearly volatility, as a fraction, of shape [indices].
            correlation: Of the indices' shocks, by [index, index].
            months: The number of months.
            scenarios: An even number of scenarios.
            heston: None for lognormal indices, or as in `CorrelatedIndices`.
            sampling: `antithetic`, or `sobol`, which has the smaller error and is drawn outside any `jit`.
        """
        model = CorrelatedIndices.of(Curve.flat(0.0), volatility, correlation, heston=heston)
        drawn = keep_shocks(model, key, months, scenarios, sampling)[0]
        return cls(drawn.normals, drawn.volatility, heston, drawn.antithetic, sobol=drawn.sobol)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of months, indices and scenarios."""
        return self.normals.shape[0], *self.normals.shape[2:]

    def only(self, positions: np.ndarray) -> "RiskNeutralIndices":
        """The same scenarios of the indices at these `positions`."""
        shared = self.shared_variance
        if shared is not None:
            shared = shared.replace(is_equity=shared.is_equity[positions], with_first=shared.with_first[positions])
        volatility = jnp.broadcast_to(self.volatility, self.shape[1])[positions]
        return self.replace(normals=self.normals[:, :, positions], volatility=volatility, shared_variance=shared)

    def growth(self, risk_free: Array, volatility_shift: Array) -> Array:
        """Each month's growth factors, by [month, index, scenario].

        Args:
            risk_free: The cash account's growth factor, by [month, scenario].
            volatility_shift: What is added to each yearly volatility, by [index, scenario].
        """
        if (shared := self.shared_variance) is None:
            model = driftless_model(self.volatility[:, None], self.heston, volatility_shift)
            return risk_free[:, None] * (1 + simulate(model, self.normals, 1 / 12).returns[:, 0])

        # A gradient then keeps each month's variance, and works its sub-steps out again.
        @jax.checkpoint
        def month(variance: Array, normals: tuple[Array, Any]) -> tuple[Array, Array]:
            return shared.advance(variance, self.volatility[:, None] + volatility_shift, *normals, 1 / 12)

        today = jnp.full(self.shape[2], shared.model.variance, self.normals.dtype)
        log_excess = jax.lax.scan(month, today, (self.normals[:, 0], self.variance_normals))[1]
        return risk_free[:, None] * jnp.exp(log_excess)


class GivenIndices(Pytree):
    """A user's growth factors, which no rate or volatility moves.

    Attributes:
        factors: Each month's own growth, such as 1.01, by [month, index, scenario].
        antithetic: Whether scenarios 2j and 2j + 1 are mirror images, and so count as one draw.
        sobol: Whether they are a whole set of our scrambled Sobol points, in its order.
    """

    factors: Float[Array | np.ndarray, "months indices scenarios"]
    antithetic: bool = static(default=False)
    sobol: bool = static(default=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of months, indices and scenarios."""
        return self.factors.shape

    def growth(self, risk_free: Array, volatility_shift: Array) -> Array:
        """The factors, whatever `risk_free` and `volatility_shift` are."""
        return jnp.asarray(self.factors)
