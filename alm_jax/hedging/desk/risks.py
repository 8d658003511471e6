"""A day's moves of the market, and the Greeks that explain what they do."""

from typing import NamedTuple

import numpy as np

from alm_jax.assets.curves import key_rate_weights
from alm_jax.valuation import KEY_RATES

VOLATILITY_TERMS = (1, 5, 10)
"""In years. They cut the future into four spans, each with its own forward volatility."""
SPANS = ("0_to_1y", "1_to_5y", "5_to_10y", "over_10y")
GAMMA_STEP = 0.05
"""Gamma is the second difference over so large a rise and fall of all equities."""


class Indices(NamedTuple):
    """Each is of shape [indices]. `durations` are in years, and `dividend_yields` yearly and continuous."""

    names: tuple[str, ...]
    is_equity: np.ndarray
    durations: np.ndarray
    dividend_yields: np.ndarray

    def bond_returns(self, key_rates: np.ndarray) -> np.ndarray:
        """What each bond fund makes of these moves of the key rates, as a zero-coupon bond of its duration."""
        return np.expm1(-self.durations * (key_rate_weights(self.durations, KEY_RATES) @ key_rates))


class Moves(NamedTuple):
    """As fractions.

    Attributes:
        returns: Each index's total return, of shape [indices].
        key_rates: The change in the continuous zero rate at each of `KEY_RATES`.
        volatilities: The change in the forward volatility, by [span, index].
    """

    returns: np.ndarray
    key_rates: np.ndarray
    volatilities: np.ndarray

    @classmethod
    def none(cls, indices: int) -> "Moves":
        return cls(np.zeros(indices), np.zeros(len(KEY_RATES)), np.zeros((len(SPANS), indices)))


class Risks(NamedTuple):
    """A value in money, and its derivatives in each part of `Moves`. The last axis is of scenarios or of positions.

    `gamma` is the second derivative in a relative move of all equities together.
    """

    value: np.ndarray
    delta: np.ndarray
    rho: np.ndarray
    vega: np.ndarray
    gamma: np.ndarray

    def times(self, weights: np.ndarray) -> "Risks":
        """The weighted sum over the last axis."""
        return Risks(*(np.asarray(own @ weights) for own in self))

    def as_reported(self, indices: Indices) -> dict[str, np.ndarray]:
        """Delta for a move of 1, DV01 for a basis point with bond funds moving too, and equities' Vega for a point."""
        of_bond_funds = -key_rate_weights(indices.durations, KEY_RATES).T * indices.durations
        dv01 = (self.rho + of_bond_funds @ self.delta) / 10_000
        vega = self.vega[:, indices.is_equity].sum(axis=1) / 100
        return (
            {
                f"delta_{name}": own
                for name, own, is_equity in zip(indices.names, self.delta, indices.is_equity, strict=True)
                if is_equity
            }
            | {"gamma": self.gamma}
            | {f"dv01_{years}y": own for years, own in zip(KEY_RATES, dv01, strict=True)}
            | {"dv01": dv01.sum(axis=0)}
            | {f"equity_vega_{span}": own for span, own in zip(SPANS, vega, strict=True)}
            | {"equity_vega": vega.sum(axis=0)}
        )

    def explain(self, moves: Moves, indices: Indices) -> dict[str, float]:
        """The change in one value, by Greek. What bond funds make of the move in rates counts under `rates`."""
        from_rates, weights = indices.bond_returns(moves.key_rates), np.abs(self.delta) * indices.is_equity
        equities = weights @ moves.returns / weights.sum() if weights.any() else 0.0
        return {
            "delta": float(self.delta @ (moves.returns - from_rates)),
            "gamma": float(self.gamma * equities**2 / 2),
            "rates": float(self.rho @ moves.key_rates + self.delta @ from_rates),
            "vega": float(np.sum(self.vega * moves.volatilities)),
        }


def years_in_each_span(terms: np.ndarray) -> np.ndarray:
    """By [term, span], how much of the time to each of these terms falls in each span."""
    edges = np.array([0, *VOLATILITY_TERMS, np.inf])
    return np.clip(terms[:, None] - edges[:-1], 0, np.diff(edges))


def forward_volatilities(terms: np.ndarray, implied: np.ndarray) -> np.ndarray:
    """By span, from volatilities to rising terms. Beyond its terms a volatility stays flat. NaN is an arbitrage."""
    edges = np.array([0, *VOLATILITY_TERMS, max(30, terms[-1])])
    within = np.interp(edges, terms, terms * implied**2)
    total_variance = np.select(
        [edges < terms[0], edges > terms[-1]], [edges * implied[0] ** 2, edges * implied[-1] ** 2], within
    )
    variances = np.diff(total_variance) / np.diff(edges)
    return np.sqrt(np.where(variances >= 0, variances, np.nan))
