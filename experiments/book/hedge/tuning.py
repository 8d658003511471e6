"""Each Greek hedge's bond and no-trade bands, chosen on validation scenarios."""

from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from alm_jax.envs.book_hedge import BookHedge
from alm_jax.hedging.greek_hedges import GreekHedge, bond_choices
from experiments.book.hedge.outcomes import ledger

Loss = Callable[[np.ndarray], np.ndarray]
"""From profits by [..., scenario]. Lower is better."""
_WIDTHS = np.append(0, np.geomspace(0.0005, 0.5, 15))
_PASSES = 4


def tuned(name: str, env: BookHedge, loss: Loss) -> GreekHedge:
    """Without costs a band can only do harm, and there is none."""
    instruments = env.instruments
    widths = _WIDTHS if np.any(instruments.costs) and name != "unhedged" else _WIDTHS[:1]
    bonds = range(len(bond_choices(name, instruments)))
    trials = [_best_widths(name, env, bond, widths, loss) for bond in bonds]
    return min(trials, key=lambda trial: trial[0])[1]


def _best_widths(name: str, env: BookHedge, bond: int, widths: np.ndarray, loss: Loss) -> tuple[float, GreekHedge]:
    """An instrument's trades depend on its own band alone. So one run for each width gives every mix of widths."""
    runs = [_net_gains(env, GreekHedge.of(name, env.instruments, bond, width)) for width in widths]
    gains = np.array([by_instrument.T for _, by_instrument in jax.device_get(runs)], float)
    profit, chosen = np.asarray(runs[0][0], float), np.zeros(gains.shape[1], int)
    for instrument in np.tile(np.arange(len(chosen)), _PASSES):
        candidates = profit + gains[:, instrument] - gains[chosen[instrument], instrument]
        chosen[instrument] = np.argmin(loss(candidates))
        profit = candidates[chosen[instrument]]
    return float(loss(profit)), GreekHedge.of(name, env.instruments, bond, widths[chosen])


@jax.jit
def _net_gains(env: BookHedge, hedge: GreekHedge) -> tuple[Array, Array]:
    """The profit by scenario, and each instrument's part of it."""
    own = ledger(env, hedge)
    return own.surplus[:, -1], (own.gains - own.costs).sum(axis=1)
