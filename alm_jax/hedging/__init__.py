"""Classical hedges of one contract or a whole book, and a book's value and Greeks at any month and state.

Each hedge is a policy, and goes through the same episodes as a learned one.
"""

from alm_jax.hedging.band import DeltaBand
from alm_jax.hedging.book_paths import BookOnPaths, BookPoint, Projected
from alm_jax.hedging.delta import Annuity, Delta, Unhedged, account_delta, guarantee_delta
from alm_jax.hedging.greek_hedges import GreekHedge
from alm_jax.hedging.heston import HestonDelta
from alm_jax.hedging.instruments import Instruments, Returns
from alm_jax.hedging.liability import LiabilityFunction, Marks
from alm_jax.hedging.marked_paths import MarkedPaths, mark_paths
from alm_jax.hedging.regression import Regression, fit_liability
from alm_jax.hedging.revaluation import Revalued, revalue
from alm_jax.hedging.steering import SteeredHedge, Steering

__all__ = [
    "Annuity",
    "BookOnPaths",
    "BookPoint",
    "Delta",
    "DeltaBand",
    "GreekHedge",
    "HestonDelta",
    "Instruments",
    "LiabilityFunction",
    "MarkedPaths",
    "Marks",
    "Projected",
    "Regression",
    "Returns",
    "Revalued",
    "SteeredHedge",
    "Steering",
    "Unhedged",
    "account_delta",
    "fit_liability",
    "guarantee_delta",
    "mark_paths",
    "revalue",
]
