"""The market that a book is valued in, and the shifts of it that define Greeks and stresses."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.assets.curves import Curve, key_rate_weights
from alm_jax.economy.given import as_given
from alm_jax.economy.models.hull_white import HullWhite, RateState
from alm_jax.economy.models.indices import CorrelatedIndices
from alm_jax.economy.rate_scenarios import GivenRates, RandomRates, RateGaps
from alm_jax.economy.scenario_set import DEFLATOR, Generated, Measure, ScenarioSet
from alm_jax.economy.scenarios import GivenIndices, IndexScenarios, RiskNeutralIndices, keep_shocks
from alm_jax.errors import InputError, warn
from alm_jax.pytree import Pytree, static
from alm_jax.risk import Sampling
from alm_jax.valuation.paths import LaterCurves, Paths

KEY_RATES = (1, 2, 3, 5, 7, 10, 15, 30)
"""The terms, in years, at which Rho is measured."""
_WIDEST_DEFLATORS, _UNUSABLE_DEFLATORS = 2.0, 6.0
"""Standard deviations of the log deflator. At the first, half of its mean comes from one scenario in forty."""


class Bumps(Pytree):
    """Shifts of today's market. Each scenario has its own copy, so that each has its own Greeks.

    Attributes:
        index: Relative moves of the indices, by [index, scenario]: −0.3 is a fall of 30%.
        volatility: What is added to their yearly volatilities, by [index, scenario].
        key_rate: What is added to the continuous zero rates around `KEY_RATES`, by [key, scenario].
        rate_volatility: What is added to the short rate's yearly volatility, by [1, scenario], if rates have one.
    """

    index: Float[Array, "indices scenarios"]
    volatility: Float[Array, "indices scenarios"]
    key_rate: Float[Array, "keys scenarios"]
    rate_volatility: Float[Array, "1 scenarios"] | None = None


class Economy(Pytree):
    """A curve, monthly index scenarios, and funds that are rebalanced to fixed index weights each month.

    Attributes:
        curve: Today's yield curve.
        indices: `RiskNeutralIndices` or `GivenIndices`.
        fund_map: Each fund's weights, which add up to 1, by [fund, index].
        given_drift_follows_rates: Whether `GivenIndices` are known to earn the curve, so that a shift of rates moves
            their drift too. `from_scenarios` sets it.
        rates: `RandomRates` or `GivenRates`, or None if every scenario is discounted on the curve.
    """

    curve: Curve
    indices: IndexScenarios
    fund_map: Float[Array | np.ndarray, "funds indices"]
    given_drift_follows_rates: bool = static(default=False)
    rates: RandomRates | GivenRates | None = None

    @classmethod
    def draw(
        cls,
        model: CorrelatedIndices,
        key: Array,
        fund_map: ArrayLike,
        *,
        months: int,
        scenarios: int,
        sampling: str = "antithetic",
    ) -> "Economy":
        """An economy on a model's scenarios. More months leave the earlier ones as they are.

        Args:
            model: The curve, the indices and any random rates.
            key: A JAX random key.
            fund_map: Each fund's weights, by [fund, index].
            months: The number of months.
            scenarios: An even number of scenarios.
            sampling: `antithetic`, or `sobol`, which has the smaller error and is drawn outside any `jit`.
        """
        indices, rates = keep_shocks(model, key, months, scenarios, sampling)
        return cls(model.curve, indices, np.asarray(fund_map, float), rates=rates)

    @classmethod
    def from_scenarios(
        cls, curve: Curve, scenarios: ScenarioSet, names: Sequence[str], fund_map: ArrayLike, months: int | None = None
    ) -> "Economy":
        """An economy on a set of scenarios.

        A risk-neutral set is discounted by its own deflators or short rates, if it has them. A shift of rates then
        moves its indices' drift too, as it does for a set that came with this curve. Any other is discounted on the
        curve, and stays as it is. A series that would change the value, and is not used, draws a warning.

        Args:
            curve: Today's yield curve.
            scenarios: A set by month or by day.
            names: The set's series for each index, in the order of the fund map's columns.
            fund_map: Each fund's weights, by [fund, index].
            months: How many months to take. By default all.
        """
        indices, rates, earns_its_rates = as_given(scenarios, curve, names, months)
        return cls(curve, indices, np.asarray(fund_map, float), earns_its_rates, rates)

    def scenario_set(self, names: Sequence[str], measure: Measure | None = None) -> ScenarioSet:
        """Its indices' monthly returns, as a set that `from_scenarios` takes back. A risk-neutral one has deflators.

        Args:
            names: A name for each index.
            measure: `risk_neutral` or `real_world`. By default, generated indices are the first and given ones unknown.
        """
        is_generated = not isinstance(self.indices, GivenIndices)
        measure = measure or ("risk_neutral" if is_generated or self.given_drift_follows_rates else None)
        growth, levels = jax.device_get(jax.jit(Economy._series)(self))
        returns, model = np.pad(growth - 1, [(1, 0), (0, 0), (0, 0)]), self._rate_model
        level_names = () if measure != "risk_neutral" else (DEFLATOR,) if model is None else model.level_names
        values = np.concatenate([returns, levels[:, : len(level_names)]], axis=1).transpose(2, 0, 1)
        made = ScenarioSet((*names, *level_names), values, True, Generated(), "returns", "month", measure=measure)
        made = replace(made, antithetic=self.indices.antithetic, sobol=self.sampling is Sampling.SOBOL)
        return replace(made, level_names=level_names, rate_model=model)

    @property
    def sampling(self) -> Sampling:
        """How its scenarios were drawn, which decides every standard error."""
        return Sampling.of(self.indices)

    def on_held_indices(self) -> "Economy":
        """The same generated scenarios, without the indices that no fund holds."""
        held, rates = np.flatnonzero(self.fund_map.any(axis=0)), self.rates
        if not isinstance(self.indices, RiskNeutralIndices):
            raise InputError("Only generated indices can be dropped. Name fewer series in `from_scenarios`.")
        if isinstance(rates, RandomRates):
            rates = rates.replace(durations=rates.durations[held])
        return self.replace(indices=self.indices.only(held), fund_map=self.fund_map[:, held], rates=rates)

    def on_curve(self, curve: Curve) -> "Economy":
        """The same random numbers under another curve. Indices that earn this curve earn that one instead.

        Args:
            curve: The other yield curve.
        """
        if not (isinstance(self.indices, GivenIndices) and self.given_drift_follows_rates):
            return self.replace(curve=curve)
        dates = np.arange(self.indices.shape[0] + 1) / 12
        gain = np.exp(np.diff(np.log(self.curve.discount(dates) / curve.discount(dates))))
        return self.replace(
            curve=curve, indices=self.indices.replace(factors=self.indices.factors * gain[:, None, None])
        )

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
        if isinstance(self.rates, RandomRates) and (model := self._rate_model) is not None:
            _check_the_deflators_spread(model, self.indices.shape[0] / 12)

    def bumps(
        self,
        index: ArrayLike = 0.0,
        volatility: ArrayLike = 0.0,
        key_rate: ArrayLike = 0.0,
        rate_volatility: float = 0.0,
    ) -> Bumps:
        """A shift of today's market. Each part is one number for all, or one for each index or key.

        Args:
            index: The relative move of the indices: −0.3 is a fall of 30%.
            volatility: What is added to their yearly volatilities.
            key_rate: What is added to the continuous zero rates: 0.01 is 100 basis points.
            rate_volatility: What is added to the short rate's volatility. Only `RandomRates` have one.
        """
        has_a_volatility = isinstance(self.rates, RandomRates)
        if not has_a_volatility and rate_volatility != 0:
            raise InputError(
                "This economy's rates have no volatility to shift. Draw it from a model with random rates."
            )
        _, indices, scenarios = self.indices.shape

        def spread(shift: ArrayLike, rows: int) -> Array:
            return jnp.broadcast_to(jnp.asarray(shift, float).reshape(-1, 1), (rows, scenarios))

        of_rates = spread(rate_volatility, 1) if has_a_volatility else None
        return Bumps(spread(index, indices), spread(volatility, indices), spread(key_rate, len(KEY_RATES)), of_rates)

    def paths(self, bumps: Bumps | None = None, curve_months: int = 0) -> Paths:
        """Fund values and discount factors, month by month.

        Args:
            bumps: A shift of today's market, or None.
            curve_months: The discount factors cover at least so many months. Income benefits need more than the
                scenarios'.
        """
        bumps = bumps or self.bumps()
        growth, on_the_curve, gaps = self._market(bumps, curve_months)
        today = 1 + bumps.index[None]
        funds = jnp.cumprod(jnp.matmul(self.fund_map, jnp.concatenate([today, growth]), precision="highest"), axis=0)
        if gaps is None:
            return Paths(funds, on_the_curve)
        # Past the scenarios' end nothing is paid, and the deflators follow the curve.
        log_gaps = jnp.pad(gaps.log_deflator, [(0, len(on_the_curve) - len(funds)), (0, 0)], mode="edge")
        return Paths(funds, on_the_curve * jnp.exp(log_gaps), _later_curves(on_the_curve, gaps))

    def _market(self, bumps: Bumps, curve_months: int = 0) -> tuple[Array, Array, RateGaps | None]:
        """The indices' growth, the shifted curve's discount factors, and how rates depart from that curve."""
        months = self.indices.shape[0]
        times = np.arange(max(months + 1, curve_months)) / 12
        shift = jnp.matmul(key_rate_weights(times, KEY_RATES) * times[:, None], bumps.key_rate, precision="highest")
        discount = self.curve.discount(times)[:, None] * jnp.exp(-shift)
        risk_free = discount[:months] / discount[1 : months + 1]
        gaps = None if self.rates is None else self.rates.gaps(bumps.rate_volatility)
        if gaps is not None:
            risk_free = risk_free * jnp.exp(-jnp.diff(gaps.log_deflator, axis=0))
        growth = self.indices.growth(risk_free, bumps.volatility)
        if gaps is not None and gaps.log_bond_excess is not None:
            growth = growth * jnp.exp(gaps.log_bond_excess)
        if self.given_drift_follows_rates:
            growth = growth * jnp.exp(jnp.diff(shift[: months + 1], axis=0))[:, None]
        return growth, discount, gaps

    @property
    def _rate_model(self) -> HullWhite | None:
        if self.rates is None or (isinstance(self.rates, GivenRates) and self.rates.factor is None):
            return None
        return HullWhite(self.curve, self.rates.volatility, self.rates.reversion)

    def _series(self) -> tuple[Array, Array]:
        """The indices' growth, and the deflators with any other levels of rates, each by [month, series, scenario]."""
        growth, discount, gaps = self._market(self.bumps())
        deflators = discount if gaps is None else discount * jnp.exp(gaps.log_deflator)
        if gaps is None or gaps.factor is None or (model := self._rate_model) is None:
            return growth, deflators[:, None]
        times = jnp.broadcast_to(jnp.arange(len(discount))[:, None] / 12, discount.shape)
        levels = model.levels(RateState(times, gaps.factor, jnp.zeros_like(discount)))
        return growth, jnp.moveaxis(levels.at[0].set(deflators), 0, 1)


def _check_the_deflators_spread(model: HullWhite, horizon: float) -> None:
    years = np.linspace(0, horizon, 121)
    spread = np.sqrt(jax.jit(HullWhite.deflator_variance)(model, years))
    cause = (
        f"rates with a volatility of {model.volatility:.2%} and a reversion of {model.reversion:.3g} spread so widely "
        f"that the discount factor after {years[np.argmax(spread > _WIDEST_DEFLATORS)]:.0f} years rests on a few rare "
        "scenarios."
    )
    if not spread[-1] <= _UNUSABLE_DEFLATORS:
        raise InputError(f"Over {horizon:.0f} years, {cause} Raise the reversion, or lower the volatility.")
    if spread[-1] > _WIDEST_DEFLATORS:
        warn(f"{cause} The value of later payments may be too low by more than its standard error.")


def _later_curves(today: Array, gaps: RateGaps) -> LaterCurves:
    if gaps.factor is None or gaps.model is None:
        return LaterCurves(today)
    moves = gaps.model.curve_moves(np.arange(len(gaps.factor))[:, None] / 12, gaps.factor)
    return LaterCurves(
        today, jnp.stack(jnp.broadcast_arrays(*moves), 1), jnp.asarray(gaps.model.reversion, today.dtype)
    )
