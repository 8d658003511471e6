"""The report's section on the fitted value and Greeks."""

import numpy as np
import pandas as pd

from alm_jax.economy import MonthlyMarket
from alm_jax.economy.monthly_market import RATE, VARIANCE
from experiments.book.hedge.fit_check import FitCheck
from experiments.book.hedge.names import NAMES
from experiments.book.hedge.settings import BookHedgeSettings
from experiments.report.content import Section, Table


def fit_section(settings: BookHedgeSettings, market: MonthlyMarket, check: FitCheck) -> Section:
    revalued, names = check.revalued, NAMES.plus(check.labels, heading="State")
    assert revalued.greeks is not None and revalued.greeks_error is not None
    values = {
        "value_fitted": np.asarray(check.fitted.value),
        "value_revalued": revalued.value,
        "value_revalued_se": revalued.value_error,
    }
    greeks = {}
    for name, move in _moves(market, check.factors).items():
        greeks[f"{name}_fitted"] = np.sum(move * check.fitted.greeks, axis=1)
        greeks[f"{name}_revalued"] = np.sum(move * revalued.greeks, axis=1)
        greeks[f"{name}_revalued_se"] = np.sum(move * revalued.greeks_error, axis=1)

    method = (
        f"One function gives the book's net liability and Greeks at any month and state. It was fitted to "
        f"{settings.regression.scenarios:,} risk-neutral paths of every contract. Here it is compared with full "
        f"revaluation, on {settings.check_scenarios:,} new scenarios from each state."
    )
    verdict = (
        f"It is far off at {check.is_poor.sum()} of them, so do not rely on it there."
        if check.is_poor.any()
        else "At none of them is the gap, beyond sampling error, more than a small part of one month's unhedged risk."
    )
    units = (
        "Delta is the change in the net liability if every equity index rises by 1%, and its error is an upper bound. "
        "Short-rate Rho is for a rise of one basis point in the short rate, and spot Vega for one point in today's "
        "volatility. Both shocks fade, so they are far smaller than a valuation's Rho and long-run Vega."
    )

    def table(name: str, columns: dict[str, np.ndarray], title: str, caption: str) -> Table:
        return Table(
            name, pd.DataFrame(columns, list(check.labels), dtype=float), title, caption, names, row_name="state"
        )

    return Section(
        "How good the fitted value is",
        [
            f"{method} {verdict}",
            table("value_check", values, "Fitted and revalued net liability", "In the money of each state's date."),
            table("greek_check", greeks, "Fitted and revalued Greeks", units),
        ],
    )


def _moves(market: MonthlyMarket, factors: np.ndarray) -> dict[str, np.ndarray]:
    """The move in the factors that each reported Greek is for."""
    unit = np.eye(factors.shape[1])
    moves = {"delta": 0.01 * np.asarray(market.equity_factors)}
    if market.model.rates is not None:
        moves["rho"] = 0.0001 * unit[RATE]
    if market.model.shared_variance is not None:
        moves["vega"] = 0.01 * 2 * np.sqrt(factors[:, VARIANCE:]) * unit[VARIANCE]
    return moves
