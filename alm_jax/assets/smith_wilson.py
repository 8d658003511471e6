"""Smith and Wilson's extrapolation of a yield curve to an ultimate forward rate, as EIOPA applies it."""

from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from alm_jax.assets.curves import Curve, checked_terms, coupon_dates
from alm_jax.errors import InputError

_LEAST_ALPHA, _MOST_ALPHA = 0.05, 2.0
_TOLERANCE = 1e-4
"""How near to the ultimate rate the forward rate must come."""
_MONTHS = np.arange(1, 12 * 200 + 1) / 12


class Extrapolated(NamedTuple):
    """What `smith_wilson` gives.

    Attributes:
        curve: It is exact at each term given, and at every month for 200 years.
        alpha: The speed at which its forward rates near the ultimate one.
    """

    curve: Curve
    alpha: float


def smith_wilson(
    times: ArrayLike,
    rates: ArrayLike,
    ufr: float,
    *,
    kind: Literal["spot", "par"] = "spot",
    frequency: int = 1,
    last_liquid_point: float | None = None,
    convergence: float | None = None,
    alpha: float | None = None,
    credit_adjustment: float = 0.0,
    volatility_adjustment: float = 0.0,
) -> Extrapolated:
    """The smooth curve through these rates whose forward rates tend to an ultimate one.

    Args:
        times: Terms in years, of shape [terms].
        rates: Yearly fractions, one for each term. Spot rates compound annually.
        ufr: The ultimate forward rate, as a fraction with annual compounding.
        kind: `spot`, or `par` for the rates of swaps or of bonds at par.
        frequency: The coupons in a year of par rates.
        last_liquid_point: In years. Rates at later terms are left out. By default the last term.
        convergence: The years after that point by which the forward rate must be within 1 basis point of the ultimate
            one. By default 40, or up to year 60 if that is later.
        alpha: The speed of convergence. By default the least from 0.05 that converges in time.
        credit_adjustment: What comes off the rates first, as a fraction. EIOPA's published spot rates are net of it.
        volatility_adjustment: What is then added to the spot rates up to the last liquid point, before a second fit.

    Examples:
        >>> curve, alpha = smith_wilson([1, 10, 20], [0.01, 0.02, 0.02], ufr=0.033)
        >>> round(float(curve.discount(99.0) / curve.discount(100.0)) - 1, 4)
        0.033
    """
    times, rates = checked_terms(times, rates)
    if not -0.05 <= ufr <= 0.2 or max(abs(credit_adjustment), abs(volatility_adjustment)) > 0.05:
        raise InputError("ufr and the adjustments are fractions. Write 3.3% as 0.033, and 10 basis points as 0.001.")
    last = times[-1] if last_liquid_point is None else last_liquid_point
    if not times[0] <= last <= times[-1] + 1e-9:
        raise InputError(f"last_liquid_point must be within the terms given, {times[0]:g} to {times[-1]:g} years.")
    if kind not in ("spot", "par") or any(given is not None and not given > 0 for given in (convergence, alpha)):
        raise InputError("kind must be spot or par, and any convergence or alpha must be above 0.")
    times, rates = times[times <= last + 1e-9], rates[times <= last + 1e-9] - credit_adjustment
    converged_by = last + (max(40, 60 - last) if convergence is None else convergence)

    first_alpha = None if volatility_adjustment else alpha
    fitted = _fit(_instruments(times, rates, kind, frequency), np.log1p(ufr), converged_by, first_alpha)
    if not volatility_adjustment:
        return fitted
    liquid = np.union1d(np.arange(1, last), [last])
    spots = fitted.curve.discount(liquid) ** (-1 / liquid) - 1 + volatility_adjustment
    return _fit(_instruments(liquid, spots, "spot", 1), np.log1p(ufr), converged_by, alpha)


class _Instruments(NamedTuple):
    dates: np.ndarray
    cash_flows: np.ndarray
    """By [instrument, date], of instruments that each cost 1 today."""


def _instruments(times: np.ndarray, rates: np.ndarray, kind: str, frequency: int) -> _Instruments:
    if kind == "spot":
        return _Instruments(times, np.diag((1 + rates) ** times))
    schedules = [coupon_dates(time, frequency).round(9) for time in times]
    dates = np.unique(np.concatenate(schedules))
    cash_flows = np.zeros((len(times), len(dates)))
    for flows, own, rate in zip(cash_flows, schedules, rates, strict=True):
        flows[np.searchsorted(dates, own)] = rate * np.diff(own, prepend=0) + (own == own[-1])
    return _Instruments(dates, cash_flows)


def _heart(times: np.ndarray, dates: np.ndarray, alpha: float) -> np.ndarray:
    """H(t, u) = α min − exp(−α max) sinh(α min), by [time, date]."""
    low, high = np.minimum.outer(times, dates), np.maximum.outer(times, dates)
    return alpha * low - (np.exp(-alpha * (high - low)) - np.exp(-alpha * (high + low))) / 2


def _weights(instruments: _Instruments, ultimate: float, alpha: float) -> np.ndarray:
    """q in P(t) = exp(−ωt) (1 + Σ H(t, u) q(u))."""
    dates = instruments.dates
    discounted = instruments.cash_flows * np.exp(-ultimate * dates)
    system = discounted @ _heart(dates, dates, alpha) @ discounted.T
    return discounted.T @ np.linalg.solve(system, 1 - discounted.sum(axis=1))


def _gap(instruments: _Instruments, ultimate: float, alpha: float, time: float) -> float:
    """How far the forward intensity is from the ultimate one, at a time past the last date."""
    dates, weights = instruments.dates, _weights(instruments, ultimate, alpha)
    slopes = alpha * (np.exp(-alpha * (time - dates)) - np.exp(-alpha * (time + dates))) / 2
    level = 1 + _heart(np.array(time), dates, alpha) @ weights
    return float(abs(slopes @ weights) / level) if level > 0 else 1.0


def _fit(instruments: _Instruments, ultimate: float, converged_by: float, alpha: float | None) -> Extrapolated:
    def excess(alpha: float) -> float:
        return _gap(instruments, ultimate, alpha, converged_by) - _TOLERANCE

    if alpha is None:
        alpha = next((own for own in np.arange(_LEAST_ALPHA, _MOST_ALPHA, 0.01) if excess(own) <= 0), None)
        if alpha is None:
            raise InputError(f"No alpha brings the forward rate to the ufr by year {converged_by:g}. Allow more years.")
        if alpha != _LEAST_ALPHA:
            alpha = scipy.optimize.brentq(excess, alpha - 0.01, alpha, xtol=1e-10)
    times = np.unique(np.concatenate([[0], _MONTHS, instruments.dates]).round(9))
    level = 1 + _heart(times, instruments.dates, alpha) @ _weights(instruments, ultimate, alpha)
    if not (level > 0).all():
        raise InputError(
            f"With alpha {alpha:g}, the discount factor falls below 0 at {times[np.argmin(level > 0)]:.0f} years, "
            "since the last rates are far above the ufr. Raise alpha or the ufr."
        )
    return Extrapolated(Curve(times, np.log(level) - ultimate * times), float(alpha))
