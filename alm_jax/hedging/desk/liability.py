"""A book's value, Greeks and grid of shocks, with a volatility for each span of the future."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.economy import RiskNeutralIndices
from alm_jax.hedging.desk.risks import GAMMA_STEP, SPANS, VOLATILITY_TERMS, Indices, Risks
from alm_jax.pytree import Pytree
from alm_jax.valuation import Contracts, Dealing, Economy, Stress, StressProjector, Valuer

Shock = tuple[float, float]
"""The relative move of all equities, and the move of every rate."""


class VolatilityByTerm(Pytree):
    """Scenarios in which each span's months have their own volatility.

    Attributes:
        indices: The model's own scenarios.
        shifts: What is added to its volatilities, by [span, index].
    """

    indices: RiskNeutralIndices
    shifts: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.indices.shape

    @property
    def antithetic(self) -> bool:
        return self.indices.antithetic

    @property
    def sobol(self) -> bool:
        return self.indices.sobol

    def growth(self, risk_free: Array, volatility_shift: Array) -> Array:
        """A further shift may be by [index, scenario], or by [span, index, scenario]."""
        shifts, edges = (
            self.shifts[..., None] + volatility_shift,
            [0, *(12 * years for years in VOLATILITY_TERMS), None],
        )
        spans, variance_normals = [], self.indices.variance_normals
        for shift, first, end in zip(shifts, edges, edges[1:], strict=False):
            until_then = self.indices.replace(
                normals=self.indices.normals[:end],
                variance_normals=None if variance_normals is None else variance_normals[:end],
            )
            spans.append(until_then.growth(risk_free[:end], shift)[first:])
        return jnp.concatenate(spans)


class Liability(NamedTuple):
    """A book in a day's market. Each figure is by round of the `dealing`."""

    contracts: Contracts
    economy: Economy
    """With `RiskNeutralIndices`."""
    volatility_shifts: np.ndarray
    indices: Indices
    dealing: Dealing

    @property
    def _by_term(self) -> Economy:
        assert isinstance(self.economy.indices, RiskNeutralIndices)
        return self.economy.replace(
            indices=VolatilityByTerm(self.economy.indices, jnp.asarray(self.volatility_shifts, float))
        )

    def value(self) -> np.ndarray:
        return (
            Valuer(self.contracts, self._by_term, greeks=False, dealing=self.dealing)
            .value()
            .scenarios["book"]["net_liability"]
        )

    def risks(self, shocks: Sequence[Shock] = ()) -> tuple[Risks, Mapping[Shock, np.ndarray]]:
        """The net liability and its Greeks, and its rise in each of these shocks. Bond funds move with rates."""
        economy, durations = self._by_term, tuple(self.indices.durations)
        bumps = economy.bumps()
        by_span = bumps.replace(volatility=jnp.stack([bumps.volatility] * len(SPANS)))
        value = Valuer(self.contracts, economy, bumps=by_span, dealing=self.dealing).value()
        assert value.greeks is not None

        every = dict.fromkeys([(GAMMA_STEP, 0.0), (-GAMMA_STEP, 0.0), *shocks])
        stresses = {str(shock): Stress(*shock, durations=durations) for shock in every}
        projector = StressProjector(self.contracts, economy, stresses, self.indices.is_equity, dealing=self.dealing)
        rises = dict(
            zip(every, projector.changes(projector.add(projector.empty(), projector.blocks)).values(), strict=True)
        )
        gamma = (rises[GAMMA_STEP, 0.0] + rises[-GAMMA_STEP, 0.0]) / GAMMA_STEP**2
        greeks = (
            np.asarray(own, float) for own in (value.greeks.index, value.greeks.key_rate, value.greeks.volatility)
        )
        delta, rho, vega = greeks
        return Risks(value.scenarios["book"]["net_liability"], delta, rho, vega, gamma), rises
