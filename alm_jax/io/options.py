"""Implied volatilities of options on an index: a row for each quote, a grid of expiry by strike, or Cboe's download."""

import re
from typing import NamedTuple, Unpack

import numpy as np

from alm_jax.economy.calibration.quotes import BLACK_VOLATILITIES, OptionQuotes, listed_rows
from alm_jax.io import quote_tables as quotes
from alm_jax.io.cboe import is_from_cboe, read_cboe
from alm_jax.io.grid import read_grid
from alm_jax.io.source import FileOptions, Input, Source
from alm_jax.io.table import Table
from alm_jax.io.terms import tenor_years

_TERM_NAMES = ["term", "term years", "term days", "term months", "years", "days", "months", "weeks", "days to expiry",
               "dte", "time to expiry", "time to maturity", "ttm", "t", "expiry", "maturity", "tenor", "expiration",
               "expiry date", "expiration date", "maturity date"]  # fmt: skip
_STRIKE_NAMES = ["strike", "strike price", "k", "moneyness"]
_VOLATILITY_NAMES = ["volatility", "implied volatility", "implied vol", "black volatility", "vol", "iv", "mid vol",
                     "mid iv", "sigma"]  # fmt: skip
_NAMES = {
    "forward": ["forward", "forward price", "fwd", "future", "futures"],
    "spot": ["spot", "spot price", "underlying price", "index level"],
    "rate": ["rate", "zero rate", "interest rate", "risk free rate", "r"],
    "dividend_yield": ["dividend yield", "dividend", "div yield", "div", "q"],
}
_HIGHEST_RATE = 0.25
_FURTHEST_STRIKE = 8
"""In standard deviations from the forward."""


class _Cells(NamedTuple):
    """The quotes as written, each array of shape [quotes]."""

    term: np.ndarray
    strike: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    """Each quote's position among the table's rows."""
    crossed: np.ndarray
    settled: bool
    is_relative: bool
    """Whether strikes are said to be shares of the spot or the forward."""


def read_options(
    path: Input,
    *,
    column: str | None = None,
    unit: str | None = None,
    date: str | None = None,
    spot: float | None = None,
    rate: float | None = None,
    dividend_yield: float | None = None,
    min_days: int | None = None,
    every_strike: bool = False,
    **options: Unpack[FileOptions],
) -> OptionQuotes:
    """European options on one index. Expired, crossed and empty quotes are left out with a warning.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of the volatilities, where there is a row for each quote.
        unit: Theirs, `fraction` or `percent`, if the file does not say.
        date: The day of the quotes, if expiries are dates or the file has several days.
        spot: The index today, if the file has neither that nor forwards.
        rate: The continuous yearly interest rate, as a fraction, if the file has neither that nor forwards.
        dividend_yield: Continuous and yearly, as a fraction, to go with a spot and a rate. By default 0.
        min_days: Options that expire sooner are left out. By default none is, but 30 in Cboe's download.
        every_strike: Whether to keep all the strikes in range of Cboe's download, and not nine for each expiry.
        **options: `sheet`, `encoding`, `delimiter`, `decimal` and `dayfirst`, where the file alone cannot say.
    """
    source = Source(path, "options", **options)
    grid = read_grid(source)
    if is_from_cboe(grid):
        given = {"column": column, "unit": unit, "spot": spot, "rate": rate, "dividend_yield": dividend_yield}
        if idle := [name for name, value in given.items() if value is not None]:
            source.warn(f"read.options.{idle[0]} has no effect on Cboe's download, which is read from its prices.")
        return read_cboe(source, grid, date, 30 if min_days is None else min_days, every_strike)

    table = Table(source, quotes.with_its_grid_header(grid))
    today = quotes.quote_date(table, date)
    terms, strikes = table.find(_TERM_NAMES), table.find(_STRIKE_NAMES)
    if terms is not None and strikes is not None:
        cells = _listed(table, terms, strikes, column, unit, today)
    else:
        cells = _grid(table, terms, unit, today)
    stated = {"forward": None, "spot": spot, "rate": rate, "dividend_yield": dividend_yield}
    market = {name: _of_the_market(table, name, value, cells.lines) for name, value in stated.items()}
    table.check()

    rows = table.rows[cells.lines]
    faults = quotes.faults_of(cells.term, cells.values, cells.crossed)
    faults["repeat an earlier one"] = quotes.repeats(table, rows, [cells.term, cells.strike], cells.values)
    too_soon = f"expire within {min_days} days"
    faults[too_soon] = 365 * cells.term < (min_days or 0) - 1e-6
    kept, left_out = quotes.sift(table, rows, faults, routine=[too_soon])
    strike, forward = (values[kept] for values in _strikes_and_forwards(source, cells, market))
    term, rows = cells.term[kept], rows[kept]
    volatility = cells.values[kept] if cells.settled else _in_evident_unit(table, cells.values[kept])
    quotes.refuse_strays(table, rows, volatility, BLACK_VOLATILITIES)
    _refuse_far_strikes(source, rows, np.log(strike / forward) / (volatility * term**0.5))
    table.understood(
        f"{len(rows):,} Black volatilities from {volatility.min():.1%} to {volatility.max():.1%}, for terms of "
        f"{term.min():.3g} to {term.max():.3g} years"
    )
    rates = None if market["rate"] is None else market["rate"][kept]
    return OptionQuotes(term, strike, volatility, forward, rows, rates, left_out)


def _listed(
    table: Table, terms: int, strikes: int, column: str | None, unit: str | None, today: np.datetime64 | None
) -> _Cells:
    if re.search("normal|bachelier", " ".join(table.header).casefold().replace("lognormal", "")):
        raise table.source.error("it has normal volatilities, and options on an index need Black's. Convert them.")
    quoted = table.find(_VOLATILITY_NAMES) if column is None else table.named(column)
    values, settled, crossed = quotes.volatilities_in(table, quoted, unit)
    term, strike = quotes.years_in(table, terms, today), table.numbers(strikes)
    table.complain(strike <= 0, strikes, "is not above 0. Give a strike, or its ratio to the index.")
    is_relative = "moneyness" in table.header[strikes].casefold() or table.text(strikes).str.contains("%").all()
    return _Cells(term, strike, values, np.arange(len(table)), crossed, settled, bool(is_relative))


def _grid(table: Table, terms: int | None, unit: str | None, today: np.datetime64 | None) -> _Cells:
    """With a row for each expiry, or else for each strike."""
    side = terms or table.find(_STRIKE_NAMES) or 0
    across, corner = quotes.numbers_across(table, [side]), table.header[side].casefold()
    known = [table.find(names) for names in _NAMES.values()]
    if len(across) < 2 or side in known:
        raise table.source.error(
            "give the columns term, strike and volatility, or a grid with a row for each expiry and a column for each "
            f"strike. It has {table.listed(table.columns)}."
        )
    if strays := table.numeric_columns([side, *across, *known, *table.used]):
        raise table.source.error(
            f"column {table.listed(strays)} is headed by no strike or term, and is none of {', '.join(_NAMES)}. "
            "Correct its header, or remove it."
        )
    headers = [table.header[column] for column in across]
    values, settled = table.rates(list(across), unit)
    lines, along = (x.ravel() for x in np.broadcast_arrays(np.arange(len(table))[:, None], list(across.values())))
    rows_are_strikes = all(tenor_years(text) > 0 for text in headers) or re.match("strike|moneyness", corner)
    table.source.note(f"a grid with a row for each {'strike' if rows_are_strikes else 'expiry'}")
    if rows_are_strikes:
        term, strike, labels = along, table.numbers(side)[lines], list(table.text(side))
        table.complain(table.numbers(side) <= 0, side, "is not above 0. Give a strike, or its ratio to the index.")
    else:
        term, strike, labels = quotes.years_in(table, side, today)[lines], along, headers
    is_relative = "moneyness" in corner or all("%" in label for label in labels)
    return _Cells(term, strike, values.ravel(), lines, np.zeros(len(lines), bool), settled, is_relative)


def _of_the_market(table: Table, name: str, stated: float | None, lines: np.ndarray) -> np.ndarray | None:
    """By quote, from the option or else from a column."""
    column, is_a_price = table.find(_NAMES[name]), name in ("forward", "spot")
    if stated is not None:
        if not (stated > 0 if is_a_price else abs(stated) <= _HIGHEST_RATE):
            raise table.source.error(f"read.options.{name}={stated} is out of range. Write a rate of 3% as 0.03.")
        return np.full(len(lines), stated)
    if column is None:
        return None
    if is_a_price:
        values = table.numbers(column)
        table.complain(values <= 0, column, "is not above 0. Correct it.")
    else:
        values = table.rates([column], None, required=True)[0][:, 0]
        table.complain(np.abs(values) > _HIGHEST_RATE, column, "is no rate as a fraction. Write 3% as 0.03 or 3%.")
    return values[lines]


def _strikes_and_forwards(
    source: Source, cells: _Cells, market: dict[str, np.ndarray | None]
) -> tuple[np.ndarray, np.ndarray]:
    forward, spot, rate, dividends = (market[name] for name in _NAMES)
    strike = cells.strike / (100 if cells.is_relative and np.median(cells.strike) > 20 else 1)
    if cells.is_relative and spot is None and forward is None and rate is not None:
        spot = np.ones_like(strike)
    if forward is None and spot is not None and rate is not None:
        forward = spot * np.exp((rate - (0 if dividends is None else dividends)) * cells.term)
        source.note("forwards from the spot and a continuous rate" + ", with no dividends" * (dividends is None))
    if forward is None and cells.is_relative and spot is None:
        source.warn("its strikes are taken as shares of the forward. If they are of the spot, set read.options.rate.")
        forward = np.ones_like(strike)
    if forward is None:
        raise source.error(
            "the options' forwards are not known. Add a column forward, or columns spot and rate, or set "
            "read.options.spot and read.options.rate."
        )
    if cells.is_relative:
        source.note(f"strikes are shares of the {'forward' if spot is None else 'spot'}")
        strike = strike * (forward if spot is None else spot)
    return strike, forward


def _in_evident_unit(table: Table, values: np.ndarray) -> np.ndarray:
    span, median = f"volatilities from {values.min():g} to {values.max():g}", np.median(values)
    if median < 0.025:
        cause = f"{span} are too low for Black's on an equity index, and may be normal volatilities of rates."
        raise table.source.ask(cause, "unit", ["fraction"])
    if 1 < median < 6 or median > 150:
        raise table.source.ask(f"{span} could be in percent or fractions.", "unit", ["percent", "fraction"])
    if median > 1:
        table.source.warn(f"{span} are taken to be in percent. Set read.options.unit=percent to confirm that.")
    return table.in_unit(values, "percent" if median > 1 else "fraction")


def _refuse_far_strikes(source: Source, rows: np.ndarray, deviations: np.ndarray) -> None:
    """Such an option is worth too little to have a volatility."""
    if (far := np.abs(deviations) > _FURTHEST_STRIKE).any():
        raise source.error(
            f"in {listed_rows(rows[far])} the strike is over {_FURTHEST_STRIKE} standard deviations from the forward. "
            "Give both in one unit, head shares of the index 'moneyness', or remove those quotes."
        )
