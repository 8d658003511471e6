"""Histories of prices, yields and implied volatility, cut into windows of twelve months."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError, io
from alm_jax.economy import MarketPaths, MonthlyMarket
from alm_jax.errors import warn
from experiments.book.hedge.settings import BookHedgeSettings

WINDOW = 12
"""In months."""
_LEAST_DAYS_IN_A_MONTH = 25
_DAYS_STALE = 7
"""A daily series stands in for a date so long after its last value, as over holidays."""
_LEAST_HALF_LIFE = 3
"""In returns, for prices that are not daily."""


class Windows(NamedTuple):
    months: pd.DataFrame
    """A row for each month's last price: its `date`, the `price`, and any `ten_year_yield` and `volatility`."""
    rows: np.ndarray
    """Positions in that, by [month from 0, window]."""
    dividend_yield: float

    @property
    def starts(self) -> list[str]:
        return list(self.months["date"].iloc[self.rows[0]].dt.strftime("%Y-%m-%d"))

    def paths(self, market: MonthlyMarket) -> MarketPaths:
        def series(name: str) -> np.ndarray:
            return self.months[name].to_numpy()[self.rows] if name in self.months else np.ones(self.rows.shape)

        log_returns = np.diff(np.log(series("price")), axis=0) + self.dividend_yield / 12
        variance_ratios = (series("volatility")[1:] / series("volatility")[0]) ** 2
        return market.replay(log_returns, np.diff(series("ten_year_yield"), axis=0), variance_ratios)


def read_windows(settings: BookHedgeSettings) -> Windows:
    inputs, read, market = settings.inputs, settings.read, settings.market
    assert inputs.prices is not None
    prices = io.read_prices(inputs.prices, **dict(read.prices))
    given, others = {"prices": prices}, {}
    if inputs.rates is not None and market.rates.volatility:
        given["rates"] = others["ten_year_yield"] = io.read_yields(inputs.rates, **dict(read.rates))
    if inputs.implied_volatility is not None and market.model == "heston":
        implied = io.read_implied_volatility(inputs.implied_volatility, **dict(read.implied_volatility))
        given["implied_volatility"] = others["volatility"] = implied
    elif market.model == "heston":
        others["volatility"] = realised_volatility(prices, settings.history.half_life_days)

    windows = cut_into_windows(prices, others, settings.history.dividend_yield)
    if not windows.rows.size:
        spans = [
            f"inputs.{name} from {own.index[0]:%Y-%m-%d} to {own.index[-1]:%Y-%m-%d}" for name, own in given.items()
        ]
        warm_up = " Realised volatility takes the first few weeks of prices, or nine months of monthly ones."
        raise InputError(
            f"A window of history needs a value of every series at {WINDOW + 1} month ends in a row, and there is "
            f"none. The files run: {'; '.join(spans)}. Give longer or more frequent histories, or leave one out."
            + warm_up
            * ("volatility" in others and "implied_volatility" not in given)
        )
    if skipped := np.ptp(windows.rows[0]) + 1 - windows.rows.shape[1]:
        warn(f"{skipped} window(s) of history are left out, since a series has no value at one of their month ends.")
    return windows


def cut_into_windows(prices: pd.Series, others: dict[str, pd.Series], dividend_yield: float) -> Windows:
    """Each other series takes its latest value at the date of each month's last price, and never a later one."""
    closes = prices.groupby(pd.DatetimeIndex(prices.index).to_period("M")).tail(1)
    if len(closes) > 1 and (closes.index[-1] - closes.index[-2]).days < _LEAST_DAYS_IN_A_MONTH:
        closes = closes.iloc[:-1]
    months = pd.DataFrame({"date": closes.index, "price": closes.to_numpy()})
    for name, series in others.items():
        stale = pd.Timedelta(days=max(_DAYS_STALE, 1.1 * min(_spacing(series), 31)))
        months[name] = series.reindex(closes.index, method="ffill", tolerance=stale).to_numpy()

    number = (12 * months["date"].dt.year + months["date"].dt.month).to_numpy()
    rows = np.arange(WINDOW + 1)[:, None] + np.arange(max(len(months) - WINDOW, 0))
    is_whole = months.notna().all(axis=1).to_numpy()[rows].all(axis=0) & (number[rows[-1]] - number[rows[0]] == WINDOW)
    return Windows(months, rows[:, is_whole], dividend_yield)


def realised_volatility(prices: pd.Series, half_life_days: float) -> pd.Series:
    """Yearly, from an exponentially weighted mean of squared returns. It starts after three half-lives."""
    squares = np.log(prices).diff().iloc[1:] ** 2
    days_a_return = (prices.index[-1] - prices.index[0]).days / len(squares)
    half_life = max(half_life_days / days_a_return, _LEAST_HALF_LIFE)
    variance = squares.ewm(halflife=half_life, min_periods=round(3 * half_life)).mean() * 365.25 / days_a_return
    return variance[variance > 0] ** 0.5


def _spacing(series: pd.Series) -> float:
    """The usual number of days between its dates."""
    return float(series.index.to_series().diff().dt.days.median()) if len(series) > 1 else 0.0
