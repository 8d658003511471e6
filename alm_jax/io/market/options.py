"""Implied volatilities of options on an index: a row for each quote, a grid of expiry by strike, or Cboe's download."""

import re
from typing import NamedTuple, Unpack

import numpy as np

from alm_jax.economy.calibration.quotes import BLACK_VOLATILITIES, OptionQuotes, listed_rows
from alm_jax.io.market import quote_tables as quotes
from alm_jax.io.market.cboe import is_from_cboe, read_cboe
from alm_jax.io.tables.grid import read_grid
from alm_jax.io.tables.header_words import tenor_years
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

_TERM_NAMES = ["term", "term years", "term days", "term months", "years", "days", "months", "weeks", "days to expiry",
               "dte", "time to expiry", "time to maturity", "ttm", "t", "expiry", "maturity", "tenor", "expiration",
               "expiry date", "expiration date", "maturity date"]  # fmt: skip
_STRIKE_NAMES = ["strike", "strike price", "k", "moneyness"]
_VOLATILITY_NAMES = ["volatility", "implied volatility", "implied vol", "black volatility", "iv", "mid vol",
                     "mid iv", "sigma", "vol"]  # fmt: skip
"""`vol` comes last, since a chain may have its volume under that name."""
_IN_A_CHAIN = (
    "last(price|tradedate|sale)?|bid|ask|mid|(percent|net)?(change|chg)|vol(ume)?|oi|openinterest|inthemoney"
    "|delta|gamma|theta|vega|rho"
)
"""What the usual downloads of option chains have beside the volatility."""
_NAMES = {
    "forward": ["forward", "forward price", "fwd", "future", "futures"],
    "spot": ["spot", "spot price", "underlying price", "index level"],
    "rate": ["rate", "zero rate", "interest rate", "risk free rate", "r"],
    "dividend_yield": ["dividend yield", "dividend", "div yield", "div", "q"],
}
_HIGHEST_RATE = 0.25
_FURTHEST_STRIKE = 8
"""In standard deviations from the forward."""
_LONGEST_QUOTED = 30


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
    header: str
    """That of the strikes, which may say of which."""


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
    term_unit: str | None = None,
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
        term_unit: That of terms that are bare numbers, such as `days`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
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
        cells = _listed(table, terms, strikes, column, unit, today, term_unit)
    else:
        cells = _grid(table, terms, unit, today, term_unit)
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
    is_stray = quotes.strays(table, rows, volatility, BLACK_VOLATILITIES)
    is_far = _far_strikes(source, rows, np.log(strike / forward) / (volatility * term**0.5))
    junk = {"have a volatility far from all the others": is_stray, "are struck too far from the forward": is_far}
    is_sound, as_junk = quotes.sift(table, rows, junk)
    term, strike, volatility, forward, rows = (x[is_sound] for x in (term, strike, volatility, forward, rows))
    table.know(named=_IN_A_CHAIN)
    source.reading.rows_read = len(np.unique(rows))
    table.understood(
        f"{len(rows):,} Black volatilities from {volatility.min():.1%} to {volatility.max():.1%}, for terms of "
        f"{term.min():.3g} to {term.max():.3g} years",
        {"Quotes": len(rows), "Mean volatility": volatility.mean(), "Longest term in years": term.max()},
    )
    rates = None if market["rate"] is None else market["rate"][kept][is_sound]
    return OptionQuotes(term, strike, volatility, forward, rows, rates, left_out + as_junk)


def _listed(
    table: Table,
    terms: int,
    strikes: int,
    column: str | None,
    unit: str | None,
    today: np.datetime64 | None,
    term_unit: str | None,
) -> _Cells:
    if re.search("normal|bachelier", " ".join(table.header).casefold().replace("lognormal", "")):
        raise table.source.error("it has normal volatilities, and options on an index need Black's. Convert them.")
    quoted = table.find(_VOLATILITY_NAMES) if column is None else table.picked(column, _VOLATILITY_NAMES, [])
    values, settled, crossed = quotes.volatilities_in(table, quoted, unit)
    term, strike = quotes.years_in(table, terms, today, term_unit, _LONGEST_QUOTED), table.numbers(strikes)
    table.complain(strike <= 0, strikes, "is not above 0. Give a strike, or its ratio to the index.")
    is_relative = "moneyness" in table.header[strikes].casefold() or table.text(strikes).str.contains("%").all()
    _compare_terms(table, terms, term, today)
    return _Cells(
        term, strike, values, np.arange(len(table)), crossed, settled, bool(is_relative), table.header[strikes]
    )


def _compare_terms(table: Table, used: int, term: np.ndarray, today: np.datetime64 | None) -> None:
    """A file may give each term twice, as in days and as a date. Business days and calendar days differ by a few."""
    for other in (column for name in _TERM_NAMES for column in table.find_all([name]) if column not in table.used):
        if today is None and other not in table.numeric_columns():
            table.know([other])
            continue
        again = quotes.years_in(table, other, today, None, _LONGEST_QUOTED)
        differs = np.abs(again - term) > 4 / 365 + 0.02 * term
        table.query(differs, other, f"gives another term than column {table.label(used)} does, which is the one used.")


def _grid(
    table: Table, terms: int | None, unit: str | None, today: np.datetime64 | None, term_unit: str | None
) -> _Cells:
    """With a row for each expiry, or else for each strike."""
    side = terms or table.find(_STRIKE_NAMES) or 0
    dated = quotes.dates_across(table, side, today)
    across, corner = dated or quotes.numbers_across(table, [side]), table.header[side].casefold()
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
    table.describe(across, "volatilities")
    rows_are_strikes = dated or all(tenor_years(text) > 0 for text in headers) or re.match("strike|moneyness", corner)
    heads = list(across.values())
    if rows_are_strikes and not dated:
        heads = list(quotes.terms_in_headers(table, across, term_unit, _LONGEST_QUOTED))
    lines, along = (x.ravel() for x in np.broadcast_arrays(np.arange(len(table))[:, None], heads))
    table.source.note(f"a grid with a row for each {'strike' if rows_are_strikes else 'expiry'}")
    if rows_are_strikes:
        term, strike, labels = along, table.numbers(side)[lines], list(table.text(side))
        table.complain(table.numbers(side) <= 0, side, "is not above 0. Give a strike, or its ratio to the index.")
    else:
        term, strike, labels = quotes.years_in(table, side, today, term_unit, _LONGEST_QUOTED)[lines], along, headers
    is_relative = "moneyness" in corner or all("%" in label for label in labels)
    return _Cells(term, strike, values.ravel(), lines, np.zeros(len(lines), bool), settled, is_relative, corner)


def _of_the_market(table: Table, name: str, stated: float | None, lines: np.ndarray) -> np.ndarray | None:
    """By quote, from the option or else from a column."""
    column, is_a_price = table.find(_NAMES[name]), name in ("forward", "spot")
    if stated is not None:
        if not (stated > 0 if is_a_price else abs(stated) <= _HIGHEST_RATE):
            raise table.source.error(f"read.options.{name}={stated} is out of range. Write a rate of 3% as 0.03.")
        if column is not None:
            table.know([column])
            table.source.note(f"read.options.{name} takes the place of column {table.label(column)}")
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
    said = re.sub(r"\s", "", cells.header.casefold()) if cells.is_relative else ""
    if re.search(r"log|\bln|[fs]/[kx]|(spot|forward|fwd)/", said):
        raise source.error(f"its strikes are headed {cells.header!r}. Give the strike over the spot or the forward.")
    is_of_the_forward = bool(re.search("[kx]/f|forward|fwd", said))
    if cells.is_relative and spot is None and forward is None and (rate is not None or is_of_the_forward):
        forward, spot = (np.ones_like(strike), None) if rate is None else (None, np.ones_like(strike))
    if re.search("[kx]/s|spot", said) and spot is None:
        raise source.error("its strikes are shares of the spot. Set read.options.spot and read.options.rate.")
    if spot is not None and rate is not None:
        implied = spot * np.exp((rate - (0 if dividends is None else dividends)) * cells.term)
        if forward is None:
            forward = implied
            source.note("forwards from the spot and a continuous rate" + ", with no dividends" * (dividends is None))
        elif dividends is not None and not np.allclose(forward, implied, rtol=0.01):
            source.warn("its forwards, which are used, are over 1% from what its spot, rate and dividends give.")
    if forward is None and cells.is_relative and spot is None:
        source.warn("its strikes are taken as shares of the forward. If they are of the spot, set read.options.rate.")
        forward = np.ones_like(strike)
    if forward is None:
        raise source.error(
            "the options' forwards are not known. Add a column forward, or columns spot and rate, or set "
            "read.options.spot and read.options.rate."
        )
    if cells.is_relative:
        source.note(f"strikes are shares of the {'forward' if spot is None or is_of_the_forward else 'spot'}")
        strike = strike * (forward if spot is None or is_of_the_forward else spot)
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


def _far_strikes(source: Source, rows: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Such an option is worth too little to have a volatility. Unless they are few, the file is refused."""
    if not quotes.are_few(far := np.abs(deviations) > _FURTHEST_STRIKE):
        raise source.error(
            f"in {listed_rows(rows[far])} the strike is over {_FURTHEST_STRIKE} standard deviations from the forward. "
            "Give both in one unit, head shares of the index 'moneyness', or remove those quotes."
        )
    return far
