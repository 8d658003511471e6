"""Today's date and market, from the previous run's and what is typed or given in files."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.assets import Curve
from alm_jax.errors import warn
from alm_jax.hedging.desk.risks import Indices, Moves, forward_volatilities
from alm_jax.valuation import KEY_RATES
from experiments.book.daily.record import Record
from experiments.book.daily.settings import DailySettings
from experiments.book.valuation.stored import Stored
from experiments.frame.inputs import read_input
from experiments.report.names import listed

_UNITS = {"%": 0.01, "bp": 0.0001}
_LARGE_AND_DOUBTFUL = {"rates": (0.005, 0.02), "volatility": (0.2, 0.5)}
_OF_AN_INDEX = 0.15, 0.4
"""A bare move beyond the first draws a warning, and one beyond the second is refused, since it may be in percent."""


class Today(NamedTuple):
    date: datetime.date | None
    years_gone: float
    """Since the previous run. Without dates it is a day."""
    moves: Moves
    curve: Curve
    levels: dict[str, float]
    """Of the indices whose level is known."""
    price_growth: np.ndarray


def indices_of(settings: DailySettings) -> Indices:
    market = settings.market
    yields = [market.dividend_yields.get(name, 0.0) for name in market.indices]
    return Indices(market.indices, np.array(market.is_equity), np.array(market.duration_of_each), np.array(yields))


def todays_market(
    settings: DailySettings,
    stored: Stored,
    record: Record,
    extract_date: datetime.date | None,
    volatilities: np.ndarray,
) -> Today:
    """`volatilities` are the previous run's forward ones, by [span, index]."""
    indices, typed, closes = indices_of(settings), _typed_moves(settings), read_input(settings, "levels")
    if unknown := [
        name for name in [*settings.desk.levels, *([] if closes is None else closes)] if name not in indices.names
    ]:
        raise InputError(
            f"There is a level of {unknown[0]}, which is not one of the indices {', '.join(indices.names)}. "
            "Rename it, or put it in read.levels.ignore."
        )
    date = _date(settings, record, extract_date if closes is None else closes.index[-1].date())
    years = 1 / 365 if date is None or record.date is None else (date - record.date).days / 365
    dividends = dict(zip(indices.names, np.exp(indices.dividend_yields * years), strict=True))

    curve, keys = _curve(settings, stored.curve, typed), np.array(KEY_RATES, float)
    key_rates = np.log(stored.curve.discount(keys) / curve.discount(keys)) / keys
    levels = settings.desk.levels | ({} if closes is None else _closes_on(closes, date, settings))
    earlier = record.levels | ({} if closes is None else _closes_on(closes, record.date))
    if twice := [name for name in typed if name in levels and name in earlier]:
        raise InputError(f"{twice[0]} has a move in moves, and another from its levels. Give only one of them.")
    if closes is not None and (unmeasured := [name for name in closes if name not in earlier | typed]):
        raise InputError(
            f"{settings.inputs.levels}: {unmeasured[0]} has no level on the previous run's date, "
            f"{record.date or 'which is not known'}. Add that day, or give moves.{unmeasured[0]}."
        )
    given = {name: levels[name] / earlier[name] * dividends[name] - 1 for name in levels if name in earlier} | typed
    is_held = stored.fund_map.any(axis=0) & indices.is_equity
    if unmoved := [name for name, own in zip(indices.names, is_held, strict=True) if own and name not in given]:
        warn(f"no move is given for {listed(unmoved)}, so none is assumed. Give moves.{unmoved[0]}=0 if that is right.")
    returns = np.array(
        [given.get(name, own) for name, own in zip(indices.names, indices.bond_returns(key_rates), strict=True)]
    )
    price_growth = (1 + returns) / list(dividends.values())
    carried = {name: level * price_growth[indices.names.index(name)] for name, level in record.levels.items()}
    moves = Moves(returns, key_rates, _volatility_moves(settings, indices, typed, volatilities))
    return Today(date, years, moves, curve, carried | levels, price_growth)


def _typed_moves(settings: DailySettings) -> dict[str, float]:
    names, moves = [*settings.market.indices, *_LARGE_AND_DOUBTFUL], {}
    for name, typed in settings.moves.items():
        if name not in names:
            raise InputError(f"moves.{name}: there is no such index. Choose from {', '.join(names)}.")
        if isinstance(typed, str):
            if not (parts := re.fullmatch(r"([-+]?\d*\.?\d+) ?(%|bp)", typed)):
                raise InputError(f"moves.{name}={typed} is no move. Write it as -0.03, -3% or 10bp.")
            moves[name] = float(parts[1]) * _UNITS[parts[2]]
        else:
            moves[name], (large, doubtful) = typed, _LARGE_AND_DOUBTFUL.get(name, _OF_AN_INDEX)
            if abs(typed) > doubtful:
                raise InputError(
                    f"moves.{name}={typed:g} could be in percent or a fraction. "
                    f"Write {typed:g}% or {100 * typed:g}%, whichever you mean."
                )
            if abs(typed) > large:
                warn(
                    f"moves.{name}={typed:g} is taken as a fraction, so as {100 * typed:g}%. "
                    f"For {typed:g} percent, write {typed:g}%."
                )
        if moves[name] <= -1:
            raise InputError(f"moves.{name}={typed} is a fall of 100% or more. Correct it.")
    return moves


def _date(settings: DailySettings, record: Record, in_a_file: datetime.date | None) -> datetime.date | None:
    date, then = settings.date, record.date
    if date is None and in_a_file is not None and (then is None or in_a_file > then or settings.inputs.levels):
        date = in_a_file
    if date is None:
        return then and (pd.Timestamp(then) + pd.offsets.BDay()).date()
    if then is not None and (date < then or (date == then and record.ledger)):
        raise InputError(
            f"Today is {date}, and inputs.previous={settings.inputs.previous} is of {then}. "
            "A day goes on from an earlier "
            "one: give the run of the day before, or correct the date."
        )
    return date


def _closes_on(
    closes: pd.DataFrame, date: datetime.date | None, needed_by: DailySettings | None = None
) -> dict[str, float]:
    on_the_day = closes[closes.index == pd.Timestamp(date)]
    levels = dict(on_the_day.iloc[0].dropna()) if len(on_the_day) else {}
    if needed_by is not None and (missing := [name for name in closes if name not in levels]):
        raise InputError(
            f"{needed_by.inputs.levels}: {missing[0]} has no level on {date}. Add it, or correct the date."
        )
    return levels


def _curve(settings: DailySettings, earlier: Curve, typed: dict[str, float]) -> Curve:
    if (curve := read_input(settings, "curve")) is None:
        return earlier.replace(log_discounts=earlier.log_discounts - typed.get("rates", 0.0) * earlier.times)
    if "rates" in typed:
        raise InputError("inputs.curve and moves.rates both move the curve. Give only one of them.")
    return curve


def _volatility_moves(
    settings: DailySettings, indices: Indices, typed: dict[str, float], earlier: np.ndarray
) -> np.ndarray:
    later = earlier + typed.get("volatility", 0.0) * indices.is_equity
    if (quotes := read_input(settings, "volatilities")) is not None:
        if "volatility" in typed:
            raise InputError(
                "inputs.volatilities and moves.volatility both move the volatility. Give only one of them."
            )
        if settings.market.model != "gbm":
            raise InputError(
                "inputs.volatilities sets lognormal volatilities, and this market is Heston's. Give moves.volatility."
            )
        for name, own in quotes.groupby("index"):
            if name not in indices.names:
                raise InputError(
                    f"{settings.inputs.volatilities}: {name} is not one of the indices {', '.join(indices.names)}."
                )
            later[:, indices.names.index(name)] = forward_volatilities(
                own["term"].to_numpy(), own["volatility"].to_numpy()
            )
    if not (later >= 0).all():
        name = indices.names[np.argmin((later >= 0).all(axis=0))]
        raise InputError(
            f"That would give {name} a forward variance below 0. Its volatility must not fall so far, "
            "nor so fast with the term."
        )
    return later - earlier
