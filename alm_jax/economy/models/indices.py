"""Several correlated indices under the risk-neutral measure, with fixed or random interest rates."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.assets import Curve
from alm_jax.economy.bridge import bridge, orthonormal
from alm_jax.economy.correlation import correlation_factor, loadings_for
from alm_jax.economy.generator import Generator, State, numbered
from alm_jax.economy.models.equity import GBM, Heston, IndexModel
from alm_jax.economy.models.hull_white import HullWhite, RateState
from alm_jax.economy.models.shared_variance import SharedVariance
from alm_jax.economy.scenario_set import DEFLATOR, Measure
from alm_jax.economy.sobol import Drivers
from alm_jax.errors import InputError
from alm_jax.numerics import Number
from alm_jax.pytree import Pytree, static

_RATE_STREAM, _VARIANCE_STREAM = 2**30, 2**30 + 1
"""Each part has random numbers of its own, so that adding one changes no other's."""


def driftless_model(volatility: Array, heston: dict[str, Number] | None, shift: Number = 0.0) -> IndexModel:
    """Indices in units of the cash account. `shift` moves their volatilities, and not those of their variances."""
    if heston is None:
        return GBM(0.0, volatility + shift)
    variance = (volatility + shift) ** 2
    vol_of_variance = jnp.maximum(heston["relative_vol_of_variance"] * volatility, 1e-6)
    return Heston(0.0, variance, variance, heston["reversion"], vol_of_variance, heston["correlation"])


class RateRisk(Pytree):
    """Hull-White rates as a part of a market.

    Attributes:
        volatility: Of the short rate, yearly and absolute: 0.007 is 70 basis points.
        reversion: The yearly speed at which its shocks die away. It may be 0 or below.
        equity_correlation: Between the shocks to the short rate and to each equity index.
        durations: In years, for each index or for all. One with a duration earns what zero-coupon bonds of that
            constant term earn, times its own noise. An equity's is 0.
    """

    volatility: Number
    reversion: Number
    equity_correlation: Number = 0.0
    durations: Any = 0.0


class MarketState(NamedTuple):
    """The state of `CorrelatedIndices`.

    Attributes:
        rates: The time, and where rates stand.
        variance: Each index's variance, the one that they share, or nothing.
    """

    rates: RateState
    variance: State


class Shocks(NamedTuple):
    """A step's standard normals, correlated as the model says. Any last axis is of scenarios."""

    indices: Float[Array, "shocks indices ..."]
    variance: Float[Array, "substeps ..."]
    rates: Float[Array, "rate_shocks ..."]


class CorrelatedIndices(Generator):
    """Indices that earn the short rate on average: lognormal, or Heston's. Build it with `of`.

    Attributes:
        curve: Today's yield curve. Without `rates`, later curves are its forward curves.
        volatility: Each index's yearly volatility, as a fraction, of shape [indices]. With Heston's, its long-run one.
        factor: A root of the correlation matrix of their own shocks, by [index, index].
        heston: None, or `reversion`, `correlation` and `relative_vol_of_variance`. Each index then has a variance of
            its own, which starts at and reverts to its volatility squared. The volatility of that variance is the
            stated multiple of the index's.
        names: The indices' names.
        shared_variance: None, or one variance for all the equities.
        rates: None, or how rates move.
        rate_loadings: The short rate's correlation with each independent normal of the indices, of shape [indices].
    """

    curve: Curve
    volatility: Float[Array, " indices"]
    factor: Float[Array, "indices indices"]
    heston: dict[str, Number] | None = None
    names: tuple[str, ...] = static(default=())
    shared_variance: SharedVariance | None = None
    rates: RateRisk | None = None
    rate_loadings: Float[Array, " indices"] | None = None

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
        shared_heston: Mapping[str, float] | None = None,
        rates: RateRisk | None = None,
        equities: ArrayLike | None = None,
    ) -> "CorrelatedIndices":
        """The model, from a correlation matrix that is checked.

        Args:
            curve: Today's yield curve.
            volatility: Each index's yearly volatility, as a fraction, of shape [indices].
            correlation: Of their shocks, by [index, index].
            heston: As the attribute.
            names: The indices' names. By default they are numbered.
            shared_heston: The five model keywords of `heston_put`, for the first index. The other equities share its
                variance, and of their `volatility` only the ratio to the first one's counts.
            rates: How rates move. With None, or a volatility of 0, they follow the curve.
            equities: Whether each index is an equity, of shape [indices]. By default those without a duration are.
        """
        factor = correlation_factor(correlation)
        size = len(factor)
        durations = np.asarray(0.0 if rates is None else rates.durations, float)
        is_equity = np.asarray(durations == 0 if equities is None else equities, bool)
        if {np.shape(volatility), durations.shape, is_equity.shape} - {(), (1,), (size,)} or len(names) not in (
            0,
            size,
        ):
            raise InputError(f"Give a volatility, and any name or duration, for each of the {size} correlated indices.")
        durations, is_equity = np.broadcast_to(durations, size), np.broadcast_to(is_equity, size)
        if (durations < 0).any() or (is_equity & (durations > 0)).any():
            raise InputError("A duration cannot be below 0, and an equity's must be 0.")

        shared, on_own_normals = None, factor if not heston else factor * (1 - heston["correlation"] ** 2) ** 0.5
        if shared_heston is not None:
            if heston or not is_equity[0] or not np.ravel(volatility)[0] > 0:
                raise InputError("A shared variance is the only one, and needs a first index that is a risky equity.")
            shared = SharedVariance.of(shared_heston, is_equity, factor[:, 0])
            ratios = np.asarray(volatility, float) / np.ravel(volatility)[0]
            volatility = np.where(is_equity, ratios * shared_heston["long_run_variance"] ** 0.5, volatility)
            # The first normal is what the variance leaves of the first index's shock.
            on_own_normals = factor * np.append((1 - shared_heston["correlation"] ** 2) ** 0.5, np.ones(size - 1))
            factor = on_own_normals / np.linalg.norm(on_own_normals, axis=1, keepdims=True)

        model = cls(curve, jnp.asarray(volatility, float), jnp.asarray(factor), heston or None, tuple(names), shared)
        if rates is None or rates.volatility == 0:
            return model
        loadings = loadings_for(on_own_normals, rates.equity_correlation * is_equity)
        if loadings is None:
            raise InputError(
                f"A correlation of {rates.equity_correlation:g} between rates and each equity conflicts with the "
                "indices' other correlations. Bring equity_correlation nearer to 0."
            )
        return model.replace(rates=rates.replace(durations=jnp.asarray(durations)), rate_loadings=jnp.asarray(loadings))

    @property
    def shocks(self) -> int:
        return sum(self._shock_counts)

    @property
    def asset_names(self) -> tuple[str, ...]:
        return self.names or numbered("index", len(self.factor))

    @property
    def level_names(self) -> tuple[str, ...]:
        return (DEFLATOR,) if self.rates is None else self._rates.level_names

    @property
    def rate_model(self) -> HullWhite | None:
        return None if self.rates is None else self._rates

    def initial_state(self) -> MarketState:
        variance = self._excess if self.shared_variance is None else self.shared_variance.model
        return MarketState(self._rates.initial_state(), variance.initial_state())

    def step(self, state: MarketState, normals: Array, dt: Number) -> tuple[MarketState, Array]:
        shocks = self.correlated(normals)
        variance, log_excess = self.excess_over_cash(state.variance, shocks, dt)
        if self.rates is None:
            rates = state.rates._replace(time=state.rates.time + dt)
        else:
            rates = self._rates.step(state.rates, shocks.rates, dt)[0]
            log_excess = log_excess + self._rates.log_bond_excess(self.rates.durations, shocks.rates[0], dt)
        risk_free = self._rates.deflator(state.rates) / self._rates.deflator(rates)
        return MarketState(rates, variance), risk_free * jnp.exp(log_excess) - 1

    def excess_over_cash(self, variance: Any, shocks: Shocks, dt: Number) -> tuple[State, Array]:
        """The `variance` after `dt` years of these `shocks`, and each index's own log return above the short rate."""
        if self.shared_variance is None:
            return self._excess.advance(variance, shocks.indices, dt)  # type: ignore[arg-type]
        if isinstance(dt, float) and dt > 1.001 / 12:
            raise InputError("A shared variance needs steps of a month or less. Compound them with `by`.")
        return self.shared_variance.advance(variance, self.volatility, shocks.indices[0], shocks.variance, dt)

    def levels(self, state: MarketState) -> Array:
        return self._rates.levels(state.rates)[: len(self.level_names)]

    def zero_prices(self, state: MarketState, terms: np.ndarray) -> Array:
        return self._rates.zero_prices(state.rates, terms)

    def correlated(self, normals: Array) -> Shocks:
        """A step's shocks, from its independent `normals` by [shock, ...]."""
        of_indices, of_variance, of_rates = jnp.split(normals, np.cumsum(self._shock_counts[:2]))
        of_indices = of_indices.reshape(-1, len(self.factor), *normals.shape[1:])
        if self.rate_loadings is not None:
            shared_part = jnp.tensordot(self.rate_loadings, of_indices[0], 1, precision="highest")
            own_part = jnp.maximum(1 - jnp.sum(self.rate_loadings**2), 0) ** 0.5 * of_rates[0]
            of_rates = jnp.stack([shared_part + own_part, of_rates[1]])
        return Shocks(
            jnp.einsum("ij,kj...->ki...", self.factor, of_indices, precision="highest"), of_variance, of_rates
        )

    def draw_normals(self, key: Array, scenarios: int, steps: int) -> Array:
        """Antithetic pairs of `scenarios` from a `key`. More `steps` leave the earlier ones as they are."""
        by_step = jax.vmap(lambda step: self.normals_of_step(key, scenarios, step))(jnp.arange(steps))
        return jnp.moveaxis(by_step, -1, 0)

    def normals_of_step(self, key: Array, scenarios: int, step: Array | int) -> Float[Array, "shocks scenarios"]:
        """One step of `draw_normals`, by [shock, scenario].

        Args:
            key: A JAX random key.
            scenarios: An even number of scenarios.
            step: The step's number, from 0.
        """
        if scenarios % 2:
            raise InputError(f"{scenarios} scenarios cannot form antithetic pairs. Ask for an even number.")
        streams = key, jax.random.fold_in(key, _VARIANCE_STREAM), jax.random.fold_in(key, _RATE_STREAM)
        parts = [
            jax.random.normal(jax.random.fold_in(stream, step), (count, scenarios // 2))
            for stream, count in zip(streams, self._shock_counts, strict=True)
            if count
        ]
        normals = jnp.concatenate(parts)
        return jnp.stack([normals, -normals], axis=-1).reshape(-1, scenarios)

    def drivers(self) -> Drivers:
        """First the move that the indices share with the first one, then each other index, the rate and the variances.

        No volatility has a part in them, so two markets that differ only in those have the same random numbers.
        """
        size, (of_indices, substeps, of_rates) = len(self.factor), self._shock_counts
        factor, each = np.asarray(self.factor, float), np.eye(self.shocks)
        own, variances = each[:size], each[size : of_indices + substeps]
        with_variance = 0.0
        if self.heston:
            with_variance = float(self.heston["correlation"])
        elif self.shared_variance is not None:
            with_variance = float(self.shared_variance.model.correlation)
            variances = bridge(substeps).T @ variances
        # Under Heston's model an index's shock is partly that of its variance, and only the rest is its own.
        paired, rest = size if self.heston else min(substeps, 1), (1 - with_variance**2) ** 0.5
        whole = np.concatenate([rest * own[:paired] + with_variance * variances[:paired], own[paired:]])
        apart = np.concatenate([rest * variances[:paired] - with_variance * own[:paired], variances[paired:]])

        shared_move = np.maximum(factor @ factor[0], 0) @ factor
        turn = orthonormal(np.column_stack([shared_move, np.eye(size)[:, 1:]])).T
        if self.heston:
            apart = turn @ apart
        weights = [
            np.append(1, 0.1 * 0.5 ** np.arange(size - 1)),
            0.03 * 0.1 ** np.arange(len(apart)),
            np.array([0.3, 1e-6])[:of_rates],
        ]
        return Drivers(np.concatenate([turn @ whole, apart, each[of_indices + substeps :]]).T, np.concatenate(weights))

    @property
    def _shock_counts(self) -> tuple[int, int, int]:
        """Of the indices, of a shared variance and of rates."""
        substeps = 0 if self.shared_variance is None else self.shared_variance.substeps
        return (2 if self.heston else 1) * len(self.factor), substeps, 0 if self.rates is None else HullWhite.shocks

    @property
    def _rates(self) -> HullWhite:
        if self.rates is None:
            return HullWhite(self.curve, jnp.zeros((), self.volatility.dtype), 0.0)
        return HullWhite(self.curve, self.rates.volatility, self.rates.reversion)

    @property
    def _excess(self) -> IndexModel:
        return driftless_model(jnp.broadcast_to(self.volatility, len(self.factor)), self.heston)
