"""Hedges of a book by its Greeks, with a no-trade band."""

import itertools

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

KEY_RATE = "key_rate"
GREEK_HEDGES = {
    "unhedged": ((), ()),
    "delta": ((FUTURE,), (RATE, VARIANCE)),
    "delta_rho": ((FUTURE, BOND), (VARIANCE,)),
    "min_variance": ((FUTURE, BOND), ()),
    "delta_rho_vega": ((FUTURE, BOND, VARIANCE_SWAP), ()),
    KEY_RATE: ((FUTURE, BOND, VARIANCE_SWAP), ()),
}
"""By name, the kinds of instrument that each trades, and the factors whose Greeks it ignores."""


def bond_choices(name: str, instruments: Instruments) -> list[tuple[int, ...]]:
    """The sets of bonds that a hedge may trade. The key-rate hedge takes two of the ladder, and any other one bond."""
    bonds, swaps = range(len(instruments.bond_terms)), len(instruments.rate_swaps)
    if name == KEY_RATE:
        return list(itertools.combinations(bonds[-swaps:] if swaps > 1 else bonds, 2))
    return [(bond,) for bond in (bonds if BOND in GREEK_HEDGES[name][0] else ())] or [()]


def hedges_with(instruments: Instruments) -> list[str]:
    """The names of those that these instruments allow. Under one factor of rates, a second bond adds nothing."""
    has_key_rates = len(instruments.market.rate_reversions) > 1 and len(instruments.bond_terms) > 1
    return [name for name in GREEK_HEDGES if name != KEY_RATE or has_key_rates]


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
            name: `unhedged`, `delta`, `delta_rho`, `min_variance`, `delta_rho_vega`, or under two factors of rates
                `key_rate`.
            instruments: What can be traded.
            bond: Which of the bonds hedges Rho, from 0. For `key_rate`, which of the pairs in the ladder.
            widths: Of the bands, in `units`: as one number or of shape [instruments].
        """
        if name not in hedges_with(instruments):
            raise InputError(f"{name} is no hedge. Choose one of {', '.join(hedges_with(instruments))}.")
        (traded_kinds, ignored), kinds = GREEK_HEDGES[name], instruments.kinds
        bonds = dict(enumerate(bond_choices(name, instruments))).get(bond, ())
        is_traded = np.isin(kinds, traded_kinds) & ((kinds != BOND) | np.isin(np.cumsum(kinds == BOND) - 1, bonds))
        covariance, loadings = (
            np.asarray(instruments.market.covariance, float),
            np.asarray(instruments.loadings, float)[is_traded],
        )

        with_each_factor = loadings @ covariance
        deviations = np.sqrt(np.sum(with_each_factor * loadings, axis=1, keepdims=True))
        scaled = np.divide(with_each_factor, deviations, out=np.zeros_like(with_each_factor), where=deviations > 0)
        matching = np.zeros((len(kinds), len(covariance)))
        matching[is_traded] = np.linalg.lstsq(scaled @ loadings.T, scaled, rcond=1e-9)[0]
        matching[:, list(ignored)] = 0
        if RATE in ignored:
            matching[:, instruments.market.indices : RATE] = 0
        return cls(instruments, matching, np.asarray(widths, float) * is_traded)

    @property
    def bond(self) -> int:
        """Which of the bonds it trades, or which pair of them, from 0. It is 0 too if there is none."""
        traded = tuple(np.flatnonzero(np.any(self.matching, axis=1)[self.instruments.kinds == BOND]).tolist())
        return bond_choices(KEY_RATE, self.instruments).index(traded) if len(traded) > 1 else max(traded, default=0)

    def __call__(self, observation: Observation) -> Array:
        targets, reach = self.targets(observation), self.widths * self.units(observation)
        return jnp.clip(observation["positions"], targets - reach, targets + reach)

    def targets(self, observation: Observation) -> Array:
        """The notionals at the bands' centres, in money, for an `observation` of `BookHedge`."""
        exposures = jnp.sum(self.matching * observation["greeks"], axis=-1)
        return exposures / self.instruments.exposures(observation["factors"], observation.get("month", 0))

    def units(self, observation: Observation) -> Array:
        """Each instrument's notional that is as risky as the unhedged book, for an `observation` of `BookHedge`."""
        risk = self.instruments.market.risk(observation["factors"], observation["greeks"])
        return safe_divide(risk, self.instruments.deviations(observation["factors"]))
