"""Hull and White's model of interest rates, which gives back today's curve exactly."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.assets import Curve
from alm_jax.economy.generator import Generator
from alm_jax.economy.scenario_set import DEFLATOR, RATE_FACTOR, SHORT_RATE, Measure
from alm_jax.numerics import Number, as_floats, exponential_remainder


def bond_duration(reversion: Number, term: Number | np.ndarray) -> Array:
    """B = (1 − exp(−a term)) / a: how far a zero-coupon bond's log price falls as the short rate rises by 1."""
    reversion, years = as_floats(reversion, term)
    return years * exponential_remainder(-reversion * years, 1)


def log_price_gap(reversion: Number, level: Array, spread: Array, term: Number | np.ndarray) -> Array:
    """The log of a later zero-coupon price over today's forward price, from `HullWhite.curve_moves`."""
    duration = bond_duration(reversion, term)
    return -duration * level - duration**2 * spread


class RateState(NamedTuple):
    """Where rates stand.

    Attributes:
        time: The years gone.
        factor: The random part of the short rate, as a yearly fraction. Its mean is 0.
        accrued: The factor's integral over time so far.
    """

    time: Array
    factor: Array
    accrued: Array


class HullWhite(Generator):
    """A normal short rate, dr = (θ(t) − reversion r) dt + volatility dW, with θ set by today's curve.

    A step of any length is exact, for the rate and the deflator together. Rates may be negative.

    Attributes:
        curve: Today's yield curve.
        volatility: Of the short rate, yearly and absolute: 0.007 is 70 basis points.
        reversion: The yearly speed at which a shock dies away. At 0 it never does, and below 0 it grows.

    Examples:
        >>> model = HullWhite(Curve.flat(0.02), volatility=0.01, reversion=0.0)
        >>> round(float(model.zero_prices(model.initial_state(), np.array([10.0]))[0]), 4)
        0.8187
    """

    curve: Curve
    volatility: Number
    reversion: Number

    shocks: ClassVar[int] = 2
    measure: ClassVar[Measure] = "risk_neutral"

    @property
    def level_names(self) -> tuple[str, ...]:
        return DEFLATOR, SHORT_RATE, RATE_FACTOR

    @property
    def rate_model(self) -> "HullWhite":
        return self

    def initial_state(self) -> RateState:
        zero = jnp.zeros_like(as_floats(self.volatility, self.reversion)[0])
        return RateState(jnp.zeros((), zero.dtype), zero, zero)

    def step(self, state: RateState, normals: Array, dt: Number) -> tuple[RateState, Array]:
        """The next `state` after `dt` years. The first of the `normals` is the move of W, and the second its timing."""
        reversion, dt = as_floats(self.reversion, dt)
        covariance = dt**2 * exponential_remainder(-reversion * dt, 2)
        own_variance = _unit_accrual_variance(reversion, dt) - covariance**2 / dt
        move = dt**0.5 * normals[0]
        accrual = covariance / dt * move + own_variance**0.5 * normals[1]

        factor = state.factor * jnp.exp(-reversion * dt) + self.volatility * (move - reversion * accrual)
        accrued = state.accrued + state.factor * bond_duration(reversion, dt) + self.volatility * accrual
        return RateState(state.time + dt, factor, accrued), jnp.zeros(0, factor.dtype)

    def levels(self, state: RateState) -> Array:
        short_rate = self.curve.forward_rate(state.time) + self.curve_moves(state.time, state.factor)[0]
        return jnp.stack([self.deflator(state), short_rate, state.factor])

    def zero_prices(self, state: RateState, terms: np.ndarray) -> Array:
        forward_prices = self.curve.discount(state.time + terms) / self.curve.discount(state.time)
        return forward_prices * jnp.exp(
            log_price_gap(self.reversion, *self.curve_moves(state.time, state.factor), terms)
        )

    def deflator(self, state: RateState) -> Array:
        """Today's value of 1 in this `state`. Its mean is the curve's discount factor."""
        return self.curve.discount(state.time) * jnp.exp(self.log_deflator_gap(state))

    def log_deflator_gap(self, state: RateState) -> Array:
        """The log of the deflator in this `state`, over the curve's discount factor."""
        return -state.accrued - self.deflator_variance(state.time) / 2

    def deflator_variance(self, years: Number | np.ndarray) -> Array:
        """The variance of the log deflator after so many `years`."""
        return self.volatility**2 * _unit_accrual_variance(*as_floats(self.reversion, years))

    def deflator_covariance(self, years: Number | np.ndarray) -> Array:
        """The covariance of W with the log of the cash account, after so many `years`."""
        reversion, term = as_floats(self.reversion, years)
        return self.volatility * term**2 * exponential_remainder(-reversion * term, 2)

    def factor_variance(self, years: Number | np.ndarray) -> Array:
        """The variance of the short rate after so many `years`."""
        return self.volatility**2 * bond_duration(2 * self.reversion, years)

    def curve_moves(self, time: Number | np.ndarray, factor: Array) -> tuple[Array, Array]:
        """Two numbers that give a later day's whole curve: the short rate less today's forward rate, and half its
        variance.

        Args:
            time: Years from today.
            factor: The rate's random part then.
        """
        convexity = (self.volatility * bond_duration(self.reversion, time)) ** 2 / 2
        return factor + convexity, self.factor_variance(time) / 2

    def log_bond_excess(self, term: Array, normal: Array, dt: Number) -> Array:
        """What a fund of zero-coupon bonds earns over cash in a step, as a log return.

        Args:
            term: The constant term of its bonds, in years.
            normal: The first of that step's normals.
            dt: The step's length, in years.
        """
        deviation = self.volatility * bond_duration(self.reversion, term) * dt**0.5
        return -deviation * normal - deviation**2 / 2


def _unit_accrual_variance(reversion: Array, years: Array) -> Array:
    """The integral of B squared."""
    decay = -reversion * years
    return 2 * years**3 * (2 * exponential_remainder(2 * decay, 3) - exponential_remainder(decay, 3))
