"""The cheapest trades, in whole lots, that bring each net Greek within its limit."""

import numpy as np

from alm_jax.errors import InputError

_MOST_NODES = 2000
"""The search stops after so many branches and not after a time, so that it always gives the same trades."""


def cheapest_trades(net: np.ndarray, limits: np.ndarray, per_lot: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The lots to buy of each instrument. Where no trades meet every limit, they leave the least excess over them.

    Args:
        net: Each Greek, of the hedge less the liability.
        limits: How far each may be from 0, above 0.
        per_lot: What one lot adds to them, by [Greek, instrument].
        costs: What it costs to trade one lot of each, in money.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # Here, since it is slow to import.

    greeks, instruments = per_lot.shape
    if not instruments or (np.abs(net) <= limits).all():
        return np.zeros(instruments)
    # The unknowns are the lots bought, the lots sold, and each Greek's excess over its limit, as a share of that.
    effect, gap, excess = per_lot / limits[:, None], net / limits, np.eye(greeks)
    within_limits = [
        LinearConstraint(np.hstack([effect, -effect, -excess]), ub=1 - gap),
        LinearConstraint(np.hstack([effect, -effect, excess]), lb=-1 - gap),
    ]
    is_whole = np.append(np.ones(2 * instruments), np.zeros(greeks))

    def solve(prices: np.ndarray, *further: LinearConstraint) -> np.ndarray:
        options = {"node_limit": _MOST_NODES, "mip_rel_gap": 1e-3}
        found = milp(
            prices,
            constraints=[*within_limits, *further],
            integrality=is_whole,
            bounds=Bounds(0, np.inf),
            options=options,
        )
        if found.x is None:
            raise InputError(f"No trades were found ({found.message}). Widen the limits, or offer smaller lots.")
        return found.x

    least_excess = solve(1 - is_whole)[-greeks:].sum()
    no_more_excess = LinearConstraint(1 - is_whole, ub=least_excess * (1 + 1e-6) + 1e-7)
    costs = np.maximum(costs / max(costs.max(), 1e-30), 1e-6)  # Even a free trade is not made for nothing.
    lots = np.round(solve(np.concatenate([costs, costs, np.zeros(greeks)]), no_more_excess))
    return lots[:instruments] - lots[instruments : 2 * instruments] + 0.0
