"""From settings and files to checked quotes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError, io
from alm_jax.assets import Curve
from alm_jax.economy import ScenarioSet, calibration_table
from alm_jax.economy.calibration import OptionQuotes, SwaptionQuotes, history, options, swaptions
from alm_jax.errors import warn
from experiments.book.economy.mismatch import mismatches
from experiments.book.economy.sample import sample_tables
from experiments.book.economy.settings import FitSettings
from experiments.book.valuation.market_model import market_model
from experiments.frame.memory import Need, check_memory

_DAYS_SHORT = 7
"""A last month that lacks more of its days is left out."""


class Problem(NamedTuple):
    """A part is None if its input is not given."""

    curve: Curve | None
    last_curve_term: float
    """In years, of the rates that the curve passes through."""
    swaptions: SwaptionQuotes | None
    options: OptionQuotes | None
    log_returns: pd.Series | None
    """Monthly, with the dividend yield, by the month's end."""
    points_of_given: dict[str, np.ndarray] | None
    """The user's real-world scenarios against the calibration points."""
    sample: dict[str, pd.DataFrame]
    doubts: list[str]


def load_problem(settings: FitSettings) -> Problem:
    check_memory(settings, [Need("The scenarios", 4 * 240 * settings.scenarios, ["scenarios"])])
    sample = sample_tables(settings.seed) if settings.is_a_sample else {}
    given: dict[str, Any] = {name: path for name, path in settings.inputs if path is not None} | sample

    def read(name: str, reader: Any, **more: Any) -> Any:
        how = {} if sample else dict(getattr(settings.read, name))
        return reader(given[name], **how, **more) if name in given else None

    curve = read("curve", io.read_curve)
    on_swaps, on_the_index = read("swaptions", io.read_swaptions, curve=curve), read("options", io.read_options)
    for name, quotes, model in [("swaptions", on_swaps, swaptions), ("options", on_the_index, options)]:
        try:
            if quotes is not None:
                model.check_quotes(quotes)
        except InputError as error:
            raise InputError(f"inputs.{name}: {error}") from None
    prices, scenarios = read("prices", io.read_prices), read("scenarios", io.read_scenarios)
    market_model(settings.market, curve or Curve.flat(settings.market.rate))

    paths: dict[str, str] = {
        name: given[name] for name in ("curve", "swaptions", "options") if name in given and not sample
    }
    doubts = mismatches(paths, curve, on_the_index) + _doubts_of_the_curve(settings, curve, on_swaps)
    for text in doubts:
        warn(text)
    log_returns = None if prices is None else _monthly(prices) + (0 if sample else settings.dividend_yield / 12)
    points = None if scenarios is None else calibration_table(scenarios, _series(settings, scenarios))
    return Problem(curve, _last_term(settings, curve), on_swaps, on_the_index, log_returns, points, sample, doubts)


def _last_term(settings: FitSettings, curve: Curve | None) -> float:
    how = settings.read.curve
    if curve is None or how.ufr is None or settings.inputs.curve is None:
        return 0.0 if curve is None else float(curve.times[-1])
    if how.last_liquid_point is not None:
        return how.last_liquid_point
    as_quoted = how.model_dump(exclude={"ufr", "convergence", "alpha", "credit_adjustment", "volatility_adjustment"})
    return float(io.read_curve(settings.inputs.curve, **as_quoted).times[-1])


def _doubts_of_the_curve(settings: FitSettings, curve: Curve | None, quotes: SwaptionQuotes | None) -> list[str]:
    if quotes is None or curve is not None:
        return []
    return [f"there is no inputs.curve, so the swaptions are priced on a flat {settings.market.rate:.2%}. Give theirs."]


def _monthly(prices: pd.Series) -> pd.Series:
    closes = prices.resample("ME").last()
    starts_each_month = bool((prices.index.day == prices.index.day[0]).all())
    if not starts_each_month and (closes.index[-1] - prices.index[-1]).days > _DAYS_SHORT:
        closes = closes.iloc[:-1]
    if (missing := closes.index[closes.isna()]).size:
        raise InputError(
            f"inputs.prices has no price in {missing.size} month(s), the first being {missing[0]:%Y-%m}. The model is "
            "monthly: give a price for every month, or cut the history at the gap."
        )
    returns = np.log(closes).diff().iloc[1:]
    try:
        history.check_returns(returns.to_numpy())
    except InputError as error:
        raise InputError(f"inputs.prices: {error}") from None
    return returns


def _series(settings: FitSettings, scenarios: ScenarioSet) -> str:
    """That of the first index."""
    market = settings.market
    if not market.series and (len(scenarios.names) == 1 or scenarios.is_in_index_order):
        return scenarios.names[0]
    if scenarios.position(name := (market.series or market.indices)[0]) is None:
        raise scenarios.source.error(
            f"there is no series {name}. It has {', '.join(scenarios.names)}. Put that of US equities first in "
            "market.series, or give its file alone."
        )
    return name
