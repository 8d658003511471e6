"""Small books along the paths of a market, for the tests of book hedging and capital."""

from functools import cache

import jax
import numpy as np
from scipy.stats import norm

from alm_jax.assets import Curve
from alm_jax.economy import CorrelatedIndices, MonthlyMarket, RateRisk
from alm_jax.envs import BookHedge
from alm_jax.hedging import BookOnPaths, Instruments, Regression, fit_liability, mark_paths
from alm_jax.valuation import Basis, Contracts, sample_mortality

KEY = jax.random.key(0)
CURVE = Curve.from_spot_rates([1, 5, 20], [0.01, 0.02, 0.025], "continuous")
HESTON = {"variance": 0.03, "long_run_variance": 0.04, "reversion": 1.5, "vol_of_variance": 0.4, "correlation": -0.7}
BOOK = {
    "product": ["IBRU", "DBSU", "MBRP", "WBRP", "ABSU"], "sex": ["M"] * 5, "age": [70] * 5,
    "term": [3, 3, 2.5, 3, 1.5],
    "account_value": [100.0] * 5, "guarantee": [95.0, 105, 110, 120, 100], "rider_charge": [0.005] * 5,
    "fund_1": [60.0, 100, 30, 100, 80], "fund_2": [40.0, 0, 70, 0, 20], "roll_up_rate": [0.03] * 5,
    "withdrawal_rate": [0, 0, 0, 0.1, 0], "withdrawal_balance": [0, 0, 0, 120, 0], "renewal_term": [0, 0, 0, 0, 1.5],
    "count": [1, 2, 3, 1, 1],
}  # fmt: skip
BASIS = Basis(sample_mortality(), lapse_rates=[0.2], dynamic_lapse=(0.0, 3.0), projection_years=3)
FUND_MAP = [[0.5, 0.5, 0], [0, 0, 1]]
PUT = {
    "product": ["MBRP"], "sex": ["M"], "age": [50], "term": [2], "account_value": [100.0], "guarantee": [105.0],
    "rider_charge": [0.0],
}  # fmt: skip


def black_scholes(spot, years, strike=105, rate=0.02, volatility=0.2):
    """A put's value, and its Delta for a relative move of 1."""
    deviation, owed = volatility * np.sqrt(years), strike * np.exp(-rate * years)
    d1 = np.log(spot / owed) / deviation + deviation / 2
    return owed * norm.cdf(deviation - d1) - spot * norm.cdf(-d1), -spot * norm.cdf(-d1)


def rich_model():
    """Two equities with one variance, a bond fund, and random rates."""
    rates, correlation = RateRisk(0.01, 0.03, 0.2, durations=[0, 0, 5]), [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]
    return CorrelatedIndices.of(
        CURVE, [0.2, 0.25, 0.02], correlation, rates=rates, names=list("ABC"), shared_heston=HESTON
    )


@cache
def mixed_book():
    return BookOnPaths(Contracts(BOOK, BASIS), MonthlyMarket.of(rich_model(), [True, True, False]), FUND_MAP, 512)


@cache
def mixed_function():
    return fit_liability(mixed_book(), KEY, Regression(512, 50, 1, (8,)))


@cache
def put_book():
    flat = Curve.from_spot_rates([1], [0.02], "continuous")
    market = MonthlyMarket.of(CorrelatedIndices.of(flat, [0.2], [[1]], names=["A"]))
    return BookOnPaths(Contracts(PUT, Basis(sample_mortality(), mortality_multiple=0)), market, [[1]], 2048)


@cache
def put_function():
    return fit_liability(put_book(), KEY, Regression(16384, 1200, 3, (16, 16), 0.02))


def paths_of(book, seed=1, **options):
    return book.market.paths(book.market.origin(jax.random.key(seed), book.months, book.batch, **options))


def mixed_hedge(paths=None):
    book = mixed_book()
    instruments = Instruments.of(book.market, ["A", "B"], [5, 10], 1.0, cost=0.001)
    marked = mark_paths(book.project(paths_of(book) if paths is None else paths), mixed_function(), instruments)
    return BookHedge(marked, instruments, 50.0, scale=10.0)
