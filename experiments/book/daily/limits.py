"""The limit on each net Greek, and what a lot costs to trade."""

from collections.abc import Mapping

import numpy as np

from alm_jax.hedging.desk.instruments import FUTURE, PUT
from experiments.book.daily.settings import DailySettings


def _kind_of(greek: str) -> str | None:
    """Its setting in `limits`. Vega has one limit, on its sum over the terms."""
    whole = {"gamma": "gamma", "dv01": "dv01", "equity_vega": "vega"}
    return whole.get(greek) or {"delta": "delta", "dv01": "key_rate"}.get(greek.partition("_")[0])


def limits_of(
    settings: DailySettings, liability: Mapping[str, np.ndarray], per_lot: Mapping[str, np.ndarray]
) -> dict[str, float]:
    """By each Greek that has one."""
    limits = {}
    for greek in (greek for greek in liability if _kind_of(greek) is not None):
        kind = str(_kind_of(greek))
        largest = max(abs(float(own)) for name, own in liability.items() if _kind_of(name) == kind)
        lots = np.abs(per_lot[greek])
        if (stated := getattr(settings.limits, kind)) is not None:
            limits[greek] = stated
        elif kind != "gamma" and (kind != "vega" or lots.any()) and (largest or lots.any()):
            # No trade gets nearer than half a lot of the finest instrument that is meant for this Greek.
            is_meant = lots > 0.1 * lots.max(initial=0) if kind == "key_rate" else lots > 0
            limits[greek] = max(
                settings.limits.share * largest, lots[is_meant].min() / 2 if is_meant.any() else 0, 1e-9
            )
    return limits


def costs_of_a_lot(
    settings: DailySettings, lines: Mapping[str, np.ndarray], each: Mapping[str, np.ndarray]
) -> np.ndarray:
    """In money: the line's own `cost`, or else the desk's usual one. `each` has the Greeks of one unit."""
    desk, notional = settings.desk, sum(np.abs(own) for name, own in each.items() if name.startswith("delta_"))
    of_a_unit = np.select(
        [lines["kind"] == FUTURE, lines["kind"] == PUT],
        [desk.future_cost * notional, desk.volatility_cost * each["equity_vega"]],
        desk.rate_cost * np.abs(each["dv01"]),
    )
    return np.where(np.isnan(lines["cost"]), of_a_unit * lines["lot"], lines["cost"])
