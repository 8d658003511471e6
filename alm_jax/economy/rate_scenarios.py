"""Monthly scenarios of interest rates in the form that a valuation differentiates: as gaps from today's curve."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.assets import Curve
from alm_jax.economy.models.hull_white import HullWhite, RateState
from alm_jax.numerics import Number
from alm_jax.pytree import Pytree

_ANY_CURVE = Curve.flat(0.0)


class RateGaps(NamedTuple):
    """How scenarios of rates depart from today's curve, whatever that is.

    Attributes:
        log_deflator: The log of the deflator over the curve's discount factor, by [month from 0, scenario].
        factor: Hull and White's factor, by [month from 0, scenario], or None if later curves are not known.
        model: The model of that factor, on no curve in particular.
        log_bond_excess: What each index earns over cash as a bond fund, by [month, index, scenario], or None.
    """

    log_deflator: Float[Array, "months_and_start scenarios"]
    factor: Float[Array, "months_and_start scenarios"] | None = None
    model: HullWhite | None = None
    log_bond_excess: Float[Array, "months indices scenarios"] | None = None


class RandomRates(Pytree):
    """The monthly shocks of Hull-White rates, kept so that a valuation can be differentiated in their volatility.

    Attributes:
        normals: Standard normals, by [month, shock, scenario].
        volatility: Of the short rate, yearly and absolute: 0.007 is 70 basis points.
        reversion: The yearly speed at which its shocks die away.
        durations: The term of the bonds that each index holds, in years, of shape [indices].
    """

    normals: Float[Array, "months 2 scenarios"]
    volatility: Number
    reversion: Number
    durations: Float[Array, " indices"]

    def gaps(self, volatility_shift: Array | None = None) -> RateGaps:
        """The scenarios.

        Args:
            volatility_shift: What is added to the short rate's volatility, by [1, scenario].
        """
        unit = HullWhite(_ANY_CURVE, 1.0, self.reversion)
        zero = jnp.zeros_like(self.normals[0, 0])

        def month(state: RateState, normals: Array) -> tuple[RateState, RateState]:
            later = unit.step(state, normals, 1 / 12)[0]
            return later, later

        # Both the factor and its integral are in proportion to the volatility.
        _, per_unit = jax.lax.scan(month, RateState(zero[0], zero, zero), self.normals)
        volatility = self.volatility + (zero if volatility_shift is None else volatility_shift[0])
        factor, accrued = (volatility * jnp.pad(x, [(1, 0), (0, 0)]) for x in (per_unit.factor, per_unit.accrued))
        model, times = unit.replace(volatility=volatility), jnp.arange(len(factor))[:, None] / 12
        bonds = model.log_bond_excess(self.durations[:, None], self.normals[:, :1], 1 / 12)
        return RateGaps(model.log_deflator_gap(RateState(times, factor, accrued)), factor, model, bonds)


class GivenRates(Pytree):
    """A user's deflators. A shift of the curve moves them all alike.

    Attributes:
        log_deflator: The log of each deflator over the curve's discount factor, by [month from 0, scenario].
        factor: Hull and White's factor, by [month from 0, scenario], if their model made the scenarios. With None,
            later curves are taken to be today's forward curves.
        volatility: That model's volatility.
        reversion: Its reversion.
    """

    log_deflator: Float[Array | np.ndarray, "months_and_start scenarios"]
    factor: Float[Array | np.ndarray, "months_and_start scenarios"] | None = None
    volatility: Number = 0.0
    reversion: Number = 0.0

    def gaps(self, volatility_shift: Array | None = None) -> RateGaps:
        """The scenarios, whatever `volatility_shift` is."""
        if self.factor is None:
            return RateGaps(jnp.asarray(self.log_deflator))
        model = HullWhite(_ANY_CURVE, self.volatility, self.reversion)
        return RateGaps(jnp.asarray(self.log_deflator), jnp.asarray(self.factor), model)
