"""Hedges of a book by its Greeks, with a no-trade band."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.economy.monthly_market import RATE, VARIANCE
from alm_jax.errors import InputError
from alm_jax.hedging.instruments import BOND, FUTURE, VARIANCE_SWAP, Instruments
from alm_jax.numerics import safe_divide
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree

GREEK_HEDGES = {
    "unhedged": ((), ()),
    "delta": ((FUTURE,), (RATE, VARIANCE)),
    "delta_rho": ((FUTURE, BOND), (VARIANCE,)),
    "min_variance": ((FUTURE, BOND), ()),
    "delta_rho_vega": ((FUTURE, BOND, VARIANCE_SWAP), ()),
}
"""By name, the kinds of instrument that each trades, and the factors whose Greeks it ignores."""


class GreekHedge(Pytree):
    """Trades only when a position is outside a band around its target, and then only to the band's edge.

    The targets leave the least variance over a month. So a Greek that has an instrument of its own is matched exactly,
    and one that has none is hedged through its regression on the others. Build it with `of`.

    Attributes:
        instruments: What can be traded.
        matching: The exposure that each instrument takes on for a Greek of 1, by [instrument, factor].
        widths: From each target to its band's edge, in `units`, of shape [instruments].
    """

    instruments: Instruments
    matching: Float[np.ndarray, "instruments factors"]
    widths: Float[np.ndarray, " instruments"]

    @classmethod
    def of(cls, name: str, instruments: Instruments, bond: int = 0, widths: ArrayLike = 0.0) -> "GreekHedge":
        """One of the usual hedges.

        Args:
            name: `unhedged`, `delta`, `delta_rho`, `min_variance` or `delta_rho_vega`.
            instruments: What can be traded.
            bond: Which of the bonds hedges Rho, from 0. Rates have one factor, so one bond is enough.
            widths: Of the bands, in `units`: as one number or of shape [instruments].
        """
        if name not in GREEK_HEDGES:
            raise InputError(f"{name} is no hedge. Choose one of {', '.join(GREEK_HEDGES)}.")
        (traded_kinds, ignored), kinds = GREEK_HEDGES[name], instruments.kinds
        is_traded = np.isin(kinds, traded_kinds) & ((kinds != BOND) | (np.cumsum(kinds == BOND) == bond + 1))
        covariance, traded = np.asarray(instruments.market.covariance, float), instruments.factors[is_traded]

        deviations = np.sqrt(np.diag(covariance))[traded, None]
        scaled = np.divide(
            covariance[traded], deviations, out=np.zeros((len(traded), len(covariance))), where=deviations > 0
        )
        matching = np.zeros((len(kinds), len(covariance)))
        matching[is_traded] = np.linalg.lstsq(scaled[:, traded], scaled, rcond=1e-9)[0]
        matching[:, list(ignored)] = 0
        return cls(instruments, matching, np.asarray(widths, float) * is_traded)

    @property
    def bond(self) -> int:
        """Which of the bonds it trades, from 0. It is 0 too if there is none."""
        is_traded = np.any(self.matching, axis=1)[self.instruments.kinds == BOND]
        return int(is_traded.argmax()) if is_traded.size else 0

    def __call__(self, observation: Observation) -> Array:
        targets, reach = self.targets(observation), self.widths * self.units(observation)
        return jnp.clip(observation["positions"], targets - reach, targets + reach)

    def targets(self, observation: Observation) -> Array:
        """The notionals at the bands' centres, in money, for an `observation` of `BookHedge`."""
        exposures = jnp.sum(self.matching * observation["greeks"], axis=-1)
        return exposures / self.instruments.exposures(observation["factors"])

    def units(self, observation: Observation) -> Array:
        """Each instrument's notional that is as risky as the unhedged book, for an `observation` of `BookHedge`."""
        risk = self.instruments.market.risk(observation["factors"], observation["greeks"])
        return safe_divide(risk, self.instruments.deviations(observation["factors"]))
