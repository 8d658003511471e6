"""The market that a book is valued in, and the shifts of it that define Greeks and stresses."""

import re
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.assets.curves import Curve, key_rate_weights
from alm_jax.economy.scenario_set import DEFLATOR, Generated, Measure, ScenarioSet
from alm_jax.economy.scenarios import GivenIndices, IndexScenarios
from alm_jax.errors import InputError
from alm_jax.pytree import Pytree, static
from alm_jax.valuation.paths import Paths

KEY_RATES = (1, 2, 3, 5, 7, 10, 15, 30)
"""The terms, in years, at which Rho is measured."""
_WOULD_CHANGE_THE_VALUE = "deflator|discount|numeraire|rate|yield|^df$|weight|probab"


class Bumps(Pytree):
    """Shifts of today's market. Each scenario has its own copy, so that each has its own Greeks.

    Attributes:
        index: Relative moves of the indices, by [index, scenario]: −0.3 is a fall of 30%.
        volatility: What is added to their yearly volatilities, by [index, scenario].
        key_rate: What is added to the continuous zero rates around `KEY_RATES`, by [key, scenario].
    """

    index: Float[Array, "indices scenarios"]
    volatility: Float[Array, "indices scenarios"]
    key_rate: Float[Array, "keys scenarios"]


class Economy(Pytree):
    """A curve, monthly index scenarios, and funds that are rebalanced to fixed index weights each month.

    Attributes:
        curve: Today's yield curve.
        indices: `RiskNeutralIndices` or `GivenIndices`.
        fund_map: Each fund's weights, which add up to 1, by [fund, index].
        given_drift_follows_rates: Whether `GivenIndices` are known to earn the curve, so that a shift of rates moves
            their drift too. `from_scenarios` sets it.
    """

    curve: Curve
    indices: IndexScenarios
    fund_map: Float[Array | np.ndarray, "funds indices"]
    given_drift_follows_rates: bool = static(default=False)

    @classmethod
    def from_scenarios(
        cls, curve: Curve, scenarios: ScenarioSet, names: Sequence[str], fund_map: ArrayLike, months: int | None = None
    ) -> "Economy":
        """An economy on a set of scenarios, which are discounted on the curve.

        If the set is risk-neutral and its deflators are this curve's, its indices earn that curve. A shift of rates
        then moves their drift too. Any other set stays as it is. A series that would change the value, and is not used,
        draws a warning.

        Args:
            curve: Today's yield curve.
            scenarios: A set by month or by day.
            names: The set's series for each index, in the order of the fund map's columns.
            fund_map: Each fund's weights, by [fund, index].
            months: How many months to take. By default all.
        """
        monthly = scenarios.by("month")
        if monthly.count < 2:
            raise monthly.source.error("there is one scenario, and a standard error needs two. Give a row for each.")
        is_on_the_curve = monthly.measure == "risk_neutral" and _has_the_deflators_of(curve, monthly)
        unused = monthly.unused([*names, *[DEFLATOR] * is_on_the_curve])
        if matter := [name for name in unused if re.search(_WOULD_CHANGE_THE_VALUE, name, re.IGNORECASE)]:
            monthly.source.warn(
                f"its series {', '.join(matter)} is not used. Every scenario has the same weight, and is discounted on "
                "the one curve. If its own rates or deflators should apply, this is no market value."
            )
        growth = monthly.growth_of(names)[:, :months].transpose(1, 2, 0)
        return cls(curve, GivenIndices(growth, monthly.antithetic), np.asarray(fund_map, float), is_on_the_curve)

    def scenario_set(self, names: Sequence[str], measure: Measure | None = None) -> ScenarioSet:
        """Its indices' monthly returns, as a set that `from_scenarios` takes back. A risk-neutral one has deflators.

        Args:
            names: A name for each index.
            measure: `risk_neutral` or `real_world`. By default, generated indices are the first and given ones unknown.
        """
        is_generated = not isinstance(self.indices, GivenIndices)
        measure = measure or ("risk_neutral" if is_generated or self.given_drift_follows_rates else None)
        growth, discount = jax.device_get(jax.jit(Economy._growth_and_discount)(self, self.bumps()))
        returns = np.pad(growth - 1, [(1, 0), (0, 0), (0, 0)])
        levels = (DEFLATOR,) if measure == "risk_neutral" else ()
        values = np.concatenate([returns, discount[:, None]], axis=1) if levels else returns
        return ScenarioSet(
            (*names, *levels),
            values.transpose(2, 0, 1),
            has_start=True,
            source=Generated(),
            kind="returns",
            step="month",
            measure=measure,
            antithetic=self.indices.antithetic,
            level_names=levels,
        )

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

    def bumps(self, index: ArrayLike = 0.0, volatility: ArrayLike = 0.0, key_rate: ArrayLike = 0.0) -> Bumps:
        """A shift of today's market. Each part is one number for all, or one for each index or key.

        Args:
            index: The relative move of the indices: −0.3 is a fall of 30%.
            volatility: What is added to their yearly volatilities.
            key_rate: What is added to the continuous zero rates: 0.01 is 100 basis points.
        """
        _, indices, scenarios = self.indices.shape

        def spread(shift: ArrayLike, rows: int) -> Array:
            return jnp.broadcast_to(jnp.asarray(shift, float).reshape(-1, 1), (rows, scenarios))

        return Bumps(spread(index, indices), spread(volatility, indices), spread(key_rate, len(KEY_RATES)))

    def paths(self, bumps: Bumps | None = None, curve_months: int = 0) -> Paths:
        """Fund values and discount factors, month by month.

        Args:
            bumps: A shift of today's market, or None.
            curve_months: The discount factors cover at least so many months. Income benefits need more than the
                scenarios'.
        """
        bumps = bumps or self.bumps()
        growth, discount = self._growth_and_discount(bumps, curve_months)
        today = 1 + bumps.index[None]
        funds = jnp.matmul(self.fund_map, jnp.concatenate([today, growth]), precision="highest")
        return Paths(jnp.cumprod(funds, axis=0), discount)

    def _growth_and_discount(self, bumps: Bumps, curve_months: int = 0) -> tuple[Array, Array]:
        months = self.indices.shape[0]
        times = np.arange(max(months + 1, curve_months)) / 12
        shift = jnp.matmul(key_rate_weights(times, KEY_RATES) * times[:, None], bumps.key_rate, precision="highest")
        discount = self.curve.discount(times)[:, None] * jnp.exp(-shift)
        growth = self.indices.growth(discount[:months] / discount[1 : months + 1], bumps.volatility)
        if self.given_drift_follows_rates:
            growth = growth * jnp.exp(jnp.diff(shift[: months + 1], axis=0))[:, None]
        return growth, discount


def _has_the_deflators_of(curve: Curve, monthly: ScenarioSet) -> bool:
    if monthly.curve is not None:
        dates = np.arange(monthly.steps + 1) / 12
        return np.allclose(monthly.curve.discount(dates), curve.discount(dates), rtol=1e-4, atol=0)
    if monthly.level_names is None or (deflators := monthly.deflators) is None:
        return False
    months = np.arange(deflators.shape[1]) + (not monthly.has_start)
    return np.allclose(deflators, curve.discount(months / 12), rtol=1e-4, atol=0)
