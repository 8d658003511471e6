"""Interest rates with two normal factors (G2++), so that the curve can twist as well as shift."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.assets import Curve
from alm_jax.economy.generator import Generator
from alm_jax.economy.models.hull_white import bond_duration
from alm_jax.economy.scenario_set import DEFLATOR, SHORT_RATE, Measure
from alm_jax.numerics import Number, as_floats, safe_divide, safe_sqrt

LEVEL_TERM = 10.0
"""In years. A step's first normal is all that moves the zero rate of this term, and its second twists the curve."""
Pair = tuple[Array, Array]
"""One for each factor."""


class FactorState(NamedTuple):
    """Where rates stand.

    Attributes:
        time: The years gone.
        first: A yearly fraction.
        second: Another. Their sum is the short rate less today's forward rate.
        deflator: Today's value of 1 now, by the rates that each step so far has paid on cash.
    """

    time: Array
    first: Array
    second: Array
    deflator: Array


class TwoFactorRates(Generator):
    """A short rate that is today's forward rate plus two normal factors, each of which reverts at its own speed.

    It gives back today's curve, and a step of any length is exact. Cash is rolled over at each step's own zero rate,
    and that is what the deflator discounts by. With no second volatility it is Hull and White's model.

    Attributes:
        curve: Today's yield curve.
        volatility: Of the first factor, yearly and absolute: 0.007 is 70 basis points.
        reversion: The yearly speed at which its shocks die away.
        second_volatility: The same for the second factor.
        second_reversion: Its speed.
        correlation: Between the two factors' shocks.

    Examples:
        >>> model = TwoFactorRates(Curve.flat(0.02), 0.008, 0.05, 0.008, 0.5, -0.6)
        >>> round(float(model.zero_prices(model.initial_state(), np.array([10.0]))[0]), 4)
        0.8187
    """

    curve: Curve
    volatility: Number
    reversion: Number
    second_volatility: Number = 0.0
    second_reversion: Number = 0.5
    correlation: Number = 0.0

    shocks: ClassVar[int] = 2
    measure: ClassVar[Measure] = "risk_neutral"

    @property
    def level_names(self) -> tuple[str, ...]:
        return DEFLATOR, SHORT_RATE

    def initial_state(self) -> FactorState:
        zero = jnp.zeros_like(as_floats(self.volatility, self.reversion)[0])
        zero = zero.astype(zero.dtype)
        return FactorState(zero, zero, zero, zero + 1)

    def step(self, state: FactorState, normals: Array, dt: Number) -> tuple[FactorState, Array]:
        """The next `state` after `dt` years. The first of the `normals` raises the curve, and the second twists it."""
        factors = zip(
            (state.first, state.second),
            self._covariances_with(state.time, self.durations(dt)),
            (self.reversion, self.second_reversion),
            *self.shock_sizes(dt, self.durations(LEVEL_TERM)),
            strict=True,
        )
        first, second = (
            (factor + convexity) * jnp.exp(-reversion * dt) + level * normals[0] + twist * normals[1]
            for factor, convexity, reversion, level, twist in factors
        )
        deflator = state.deflator * self.zero_prices(state, dt)
        return FactorState(state.time + dt, first, second, deflator), jnp.zeros(0, first.dtype)

    def levels(self, state: FactorState) -> Array:
        return jnp.stack([state.deflator, self.curve.forward_rate(state.time) + state.first + state.second])

    def zero_prices(self, state: FactorState, terms: Number | np.ndarray) -> Array:
        forward_prices = self.curve.discount(state.time + terms) / self.curve.discount(state.time)
        durations = self.durations(terms)
        variance = _weighted(durations, self._covariances_with(state.time, durations))
        return forward_prices * jnp.exp(-_weighted(durations, (state.first, state.second)) - variance / 2)

    def durations(self, terms: Number | np.ndarray) -> Pair:
        """How far the log price of a zero-coupon bond of these `terms` falls as each factor rises by 1."""
        return bond_duration(self.reversion, terms), bond_duration(self.second_reversion, terms)

    def shock_sizes(self, years: Number | np.ndarray, exposure: Pair) -> tuple[Pair, Pair]:
        """What each of two independent normals adds to the factors over so many `years`.

        The second leaves the sum of the factors, weighted by `exposure`, as it is.
        """
        with_the_sum = self._covariances_with(years, exposure)
        for_a_unit = safe_divide(1.0, safe_sqrt(_weighted(exposure, with_the_sum)))
        first, second, between = self.covariances(years)
        apart = safe_sqrt(first * second - between**2) * for_a_unit
        return (with_the_sum[0] * for_a_unit, with_the_sum[1] * for_a_unit), (apart * exposure[1], -apart * exposure[0])

    def covariances(self, years: Number | np.ndarray) -> tuple[Array, Array, Array]:
        """After so many `years`: each factor's variance, and their covariance."""
        shared = self.correlation * self.volatility * self.second_volatility
        return (
            self.volatility**2 * bond_duration(2 * self.reversion, years),
            self.second_volatility**2 * bond_duration(2 * self.second_reversion, years),
            shared * bond_duration(self.reversion + self.second_reversion, years),
        )

    def _covariances_with(self, years: Number | np.ndarray, weights: Pair) -> Pair:
        """Of each factor with the weighted sum of the two."""
        first, second, between = self.covariances(years)
        return _weighted(weights, (first, between)), _weighted(weights, (between, second))


def _weighted(weights: Pair, values: Pair) -> Array:
    return weights[0] * values[0] + weights[1] * values[1]
