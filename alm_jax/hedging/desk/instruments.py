"""Instruments as they are traded: index futures, interest rate swaps, bond futures by their DV01, and listed puts."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np

from alm_jax.assets import Curve, black_scholes_put, value_positions
from alm_jax.assets.curves import key_rate_weights
from alm_jax.assets.payments import Payments
from alm_jax.compiler import in_float64
from alm_jax.hedging.desk.risks import GAMMA_STEP, Indices, Moves, Risks, years_in_each_span
from alm_jax.valuation import KEY_RATES

KINDS = FUTURE, SWAP, BOND_FUTURE, PUT = "future", "swap", "bond_future", "put"
_STEP = 1e-5
_put = jax.jit(black_scholes_put)


class Quotes(NamedTuple):
    """A day's market: its curve, each index's price level, and the forward volatilities by [span, index]."""

    curve: Curve
    levels: np.ndarray
    volatilities: np.ndarray


class Instruments:
    """What one unit of each line is worth: one contract, or a notional of 1 that receives the fixed rate.

    A future is priced as its index, and a bond future moves with the zero rate of its `term`. Swaps pay twice a year.

    Args:
        lines: As `alm_jax.io.read_hedge_positions` gives them, with `expiry` in years and a `rate` for every swap.
        quotes: The market.
        indices: Its indices.
    """

    def __init__(self, lines: Mapping[str, np.ndarray], quotes: Quotes, indices: Indices) -> None:
        self._lines, self._quotes, self._indices = lines, quotes, indices
        self._rows = {kind: np.flatnonzero(lines["kind"] == kind) for kind in KINDS}
        self._index = np.array([indices.names.index(name) if name else 0 for name in lines["index"]], int)
        swaps = self._rows[SWAP]
        self._swaps = _swap_payments(lines["expiry"][swaps], lines["rate"][swaps], quotes.curve) if len(swaps) else None

    def values(self, moves: Moves, curve: Curve | None = None, years_gone: float = 0.0) -> np.ndarray:
        """After these `moves` of its market, or with another `curve` in its place. Only a put feels the time."""
        lines, quotes, values = self._lines, self._quotes, np.zeros(len(self._index))

        def discount(times: np.ndarray) -> np.ndarray:
            if curve is not None:
                return np.asarray(curve.discount(times))
            shifts = key_rate_weights(times, KEY_RATES) @ moves.key_rates
            return quotes.curve.discount(times) * np.exp(-times * shifts)

        levels = (quotes.levels * (1 + moves.returns))[self._index]
        rows = self._rows[FUTURE]
        values[rows] = lines["multiplier"][rows] * levels[rows]
        rows, term = self._rows[BOND_FUTURE], lines["term"][self._rows[BOND_FUTURE]]
        values[rows] = lines["dv01"][rows] * 10_000 * np.log(discount(term)) / term
        if self._swaps is not None:
            values[self._rows[SWAP]] = self._swaps.by_line(self._swaps.present_values(discount, np.ones_like))
        if len(rows := self._rows[PUT]):
            index, left = self._index[rows], np.maximum(lines["expiry"][rows] - years_gone, 1e-9)
            variances = (quotes.volatilities + moves.volatilities)[:, index].T ** 2
            at_the_money = np.sqrt(np.sum(years_in_each_span(left) * variances, axis=1) / left)
            volatility, rate = at_the_money + lines["volatility_spread"][rows], -np.log(discount(left)) / left
            with in_float64():
                price = _put(
                    levels[rows], lines["strike"][rows], left, rate, self._indices.dividend_yields[index], volatility
                )
            values[rows] = lines["multiplier"][rows] * np.asarray(price)
        return values

    def after(self, equities: float, rates: float) -> np.ndarray:
        """The gain from a relative move of all equities and a move of every rate. Bond funds move with rates."""
        nothing = Moves.none(len(self._indices.names))
        key_rates = nothing.key_rates + rates
        returns = equities * self._indices.is_equity + self._indices.bond_returns(key_rates)
        return self.values(nothing._replace(returns=returns, key_rates=key_rates)) - self.values(nothing)

    def risks(self) -> Risks:
        """By central differences, with the lines on the last axis."""
        nothing = Moves.none(len(self._indices.names))

        def slopes(part: str) -> np.ndarray:
            shape = getattr(nothing, part).shape
            steps = _STEP * np.eye(np.prod(shape)).reshape(-1, *shape)
            changes = [
                self.values(nothing._replace(**{part: step})) - self.values(nothing._replace(**{part: -step}))
                for step in steps
            ]
            return np.reshape(changes, (*shape, len(self._index))) / (2 * _STEP)

        gamma = (self.after(GAMMA_STEP, 0) + self.after(-GAMMA_STEP, 0)) / GAMMA_STEP**2
        is_a_put = self._lines["kind"] == PUT  # The others are straight lines, whose Gamma is only rounding.
        return Risks(
            self.values(nothing), slopes("returns"), slopes("key_rates"), slopes("volatilities"), gamma * is_a_put
        )


def _swap_payments(maturities: np.ndarray, rates: np.ndarray, curve: Curve) -> Payments:
    each = np.ones(len(maturities))
    lines = {"kind": [SWAP] * len(each), "face": each, "coupon": rates, "maturity": maturities, "frequency": 2 * each}
    return value_positions(lines | {"direction": each}, curve, source="the swaps").payments


def par_rates(maturities: np.ndarray, curve: Curve) -> np.ndarray:
    """The fixed rates at which swaps of these years are worth nothing."""

    def values(rate: float) -> np.ndarray:
        payments = _swap_payments(maturities, np.full(len(maturities), rate), curve)
        return payments.by_line(payments.present_values(curve.discount, np.ones_like))

    return 0.01 * values(0.0) / (values(0.0) - values(0.01))
