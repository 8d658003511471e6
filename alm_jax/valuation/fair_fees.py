"""The rider charge that just pays for a contract's guarantees."""

from typing import NamedTuple

import numpy as np

from alm_jax.errors import SHOWN, warn
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.contracts import Book, Contracts
from alm_jax.valuation.book.layout import checked_contracts
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.valuer import Valuer

_LADDER = (0.0, 0.01, 0.03, 0.1, 0.25)
"""Yearly charges that are tried in turn, until one is enough. The last is the highest that a book may hold."""
_TOLERANCE = 1e-7
_STEP = 1e-4
"""A basis point, over which the net liability's slope in the charge is taken."""


class FairFee(NamedTuple):
    """Yearly fractions of what each contract's `fee_basis` names, of shape [contracts]. 0.01 is 100 basis points.

    Attributes:
        fee: The rider charge at which the net liability is 0. It is NaN where no charge up to 25% is enough.
        stderr: Its standard error: that of the net liability, over its slope in the charge.
    """

    fee: np.ndarray
    stderr: np.ndarray


def fair_fee(book: Book, basis: Basis, economy: Economy) -> FairFee:
    """Each contract's fair rider charge, found on the same scenarios at every trial. It takes about twelve valuations.

    The book's own `rider_charge` and `count` have no part in it. Its base fee and its funds' fees stay as they are.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract.
        basis: Mortality, lapses and the length of the projection.
        economy: The curve, risk-neutral scenarios and the fund map.
    """
    contracts = checked_contracts(book, basis, economy.indices.shape[0], solved_for="rider_charge")
    economy.check()
    valuer, one_of_each = Valuer(contracts, economy, greeks=False), contracts.as_given() | {"count": 1.0}
    rows = np.arange(len(contracts))

    def value_at(charges: np.ndarray | float) -> dict[str, np.ndarray]:
        return valuer.value(Contracts(one_of_each | {"rider_charge": charges}, basis)).contracts

    low, high = np.zeros(len(rows)), np.full(len(rows), np.nan)
    for charge in _LADDER:
        if (unsettled := np.isnan(high)).any():
            is_enough = value_at(charge)["net_liability"] <= 0
            low[unsettled & ~is_enough], high[unsettled & is_enough] = charge, charge
    if (beyond := rows[np.isnan(high)]).size:
        listed = ", ".join(map(str, beyond[:SHOWN] + 1))
        warn(
            f"no charge up to {_LADDER[-1]:.0%} a year pays for the guarantees of {beyond.size:,} contract(s), whose "
            f"fair fee is therefore NaN. The first are in row(s) {listed}."
        )

    def net_liability(charges: np.ndarray, unsolved: np.ndarray) -> np.ndarray:
        # The whole book is valued each time, so that one compiled kernel serves every trial.
        trial = np.zeros(len(rows))
        trial[unsolved] = charges
        return value_at(trial)["net_liability"][unsolved]

    fee, bracketed = np.nan_to_num(high), rows[high > 0]
    if bracketed.size:
        bracket, tolerances = (low[bracketed], high[bracketed]), {"xatol": _TOLERANCE}
        from scipy.optimize import elementwise  # Here, since it is slow to import and seldom needed.

        fee[bracketed] = elementwise.find_root(net_liability, bracket, args=(bracketed,), tolerances=tolerances).x
    at_the_fee, above = value_at(fee), value_at(fee + _STEP)
    slope = np.abs(above["net_liability"] - at_the_fee["net_liability"]) / _STEP
    stderr = np.divide(at_the_fee["stderr"], slope, out=np.zeros(len(rows)), where=slope > 0)
    return FairFee(*(np.where(np.isnan(high), np.nan, figure) for figure in (fee, stderr)))
