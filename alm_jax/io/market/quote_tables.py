"""What files of options and of swaptions have in common: terms, grids, volatilities and quotes that are left out."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from alm_jax.economy.calibration.quotes import LONGEST, LeftOut, listed_rows
from alm_jax.io.market.terms import look_like_months
from alm_jax.io.tables.dates import day_and_month_parts, day_comes_first, parse_date
from alm_jax.io.tables.header_words import YEARS_IN, tenor_years
from alm_jax.io.tables.numbers import looks_numeric, parse_numbers
from alm_jax.io.tables.table import Table

QUOTE_DATE_NAMES = ["quote date", "valuation date", "trade date", "as of", "as of date", "date"]
BID_NAMES = ["bid volatility", "bid vol", "bid iv", "iv bid", "bid"]
ASK_NAMES = ["ask volatility", "ask vol", "ask iv", "iv ask", "ask", "offer"]
_FAR_FROM_THE_REST = 12
"""A quote that is this many times the median, or this small a part of it, is in another unit."""
_FEW = 0.05
"""Up to this share of a file's quotes may be junk, as in any chain that is downloaded. More show a wrong reading."""


def quote_date(table: Table, date: str | None) -> np.datetime64 | None:
    """The day of the quotes: as the option says, or a column. Of several days the option must choose one."""
    chosen = None if date is None else np.datetime64(parse_date(str(date)) or "NaT")
    if chosen is not None and np.isnat(chosen):
        raise table.source.error(f"{table.source.setting('date')}={date} is not a date. Write it as YYYY-MM-DD.")
    if (column := table.find(QUOTE_DATE_NAMES)) is None:
        table.source.reading.date = None if chosen is None else str(chosen)
        return chosen
    dates = table.dates(column)
    table.check()
    offered = np.unique(dates)
    if len(offered) > 1 and chosen not in list(offered):
        raise table.source.ask("it holds the quotes of several days.", "date", offered[::-1])
    table.keep(dates == (chosen if len(offered) > 1 else offered[0]), "another date")
    if chosen is not None and chosen not in list(offered):
        table.source.warn(f"column {table.label(column)} says {offered[0]}, and {chosen} is used as it was set.")
    table.source.reading.date = str(today := offered[0] if chosen is None else chosen)
    return today


def years_in(table: Table, column: int, today: np.datetime64 | None, unit: str | None, longest: int) -> np.ndarray:
    """A column of terms: as numbers, as `6M` or `10Y`, or as dates after `today`.

    Whole numbers in no stated unit are years only if none is over the `longest` that a market quotes.
    """
    cells = table.text(column)
    written = np.array([tenor_years(cell) for cell in cells])
    if (~np.isnan(written)).mean() > 0.5:
        table.complain(np.isnan(written), column, "is not a term. Write it as 6M or 10Y, as the others are.")
        return written
    is_a_date = [len(cell) > 4 and not re.fullmatch(r"\d*[.,]\d+", cell) and _is_a_date(cell) for cell in cells]
    if np.mean(is_a_date) > 0.5:
        return _years_until(table, table.dates(column), today, f"column {table.label(column)} holds")
    stated, written = table.time_unit(column, "term_unit", unit), table.numbers(column)
    years = written * YEARS_IN[stated or "years"]
    advice = f"is too long for a term in years. If it is in days or months, set {table.source.setting('term_unit')}."
    table.complain(years >= LONGEST, column, advice)
    if stated is None:
        _ask_unless_years(table, written, longest, f"column {table.label(column)}")
    return years


def _ask_unless_years(table: Table, terms: np.ndarray, longest: int, place: str) -> None:
    distinct = np.unique(terms[np.isfinite(terms) & (terms > 0)])
    if not distinct.size or (distinct % 1 > 0).any():
        return
    in_weeks = distinct.size > 2 and (np.diff(distinct) % 7 == 0).all()
    in_quarters = distinct.size > 2 and {3, 6, 12} <= set(distinct) and (distinct[distinct > 2] % 3 == 0).all()
    if distinct[-1] > longest or in_weeks or in_quarters or look_like_months(distinct):
        cause = f"the terms in {place}, from {distinct[0]:g} to {distinct[-1]:g}, may be days, months or years."
        raise table.source.ask(cause, "term_unit", ["days", "months", "years"])


def _years_until(table: Table, dates: np.ndarray, today: np.datetime64 | None, place: str) -> np.ndarray:
    if today is None:
        raise table.source.error(
            f"{place} dates, and the day of the quotes is not stated. Set {table.source.setting('date')}=YYYY-MM-DD."
        )
    return (dates - today) / np.timedelta64(365, "D")


def terms_in_headers(table: Table, across: dict[int, float], unit: str | None, longest: int) -> np.ndarray:
    """In years, those of `numbers_across`. A bare number is in the `unit`, as in a column of terms."""
    terms = np.array(list(across.values()))
    is_bare = np.array([not tenor_years(table.header[column]) > 0 for column in across])
    if unit is None:
        _ask_unless_years(table, terms[is_bare], longest, "its headers")
    return np.where(is_bare, terms * YEARS_IN[unit or "years"], terms)


def dates_across(table: Table, side: int, today: np.datetime64 | None) -> dict[int, float]:
    """By column, the years until the dates that head a grid."""
    is_a_date = {i: not re.fullmatch(r"[\d.,]{0,7}", name) and _is_a_date(name) for i, name in enumerate(table.header)}
    if not (columns := [column for column in table.columns if is_a_date[column] and column != side]):
        return {}
    headers = [table.header[column] for column in columns]
    dayfirst = day_comes_first(table.source, parts) if (parts := day_and_month_parts(headers)) else True
    dates = np.array([parse_date(header, dayfirst) for header in headers], "datetime64[D]")
    return dict(zip(columns, _years_until(table, dates, today, "its headers are").tolist(), strict=True))


def _is_a_date(cell: str) -> bool:
    return bool(parse_date(cell) or parse_date(cell, dayfirst=False))


def numbers_across(table: Table, besides: Sequence[int | None]) -> dict[int, float]:
    """By column, the headers that are numbers or terms in years. A percent sign is applied."""
    header = pd.Series(table.header, dtype="str")
    is_decimal_comma = table.source.delimiter != "," and header.str.fullmatch(r"\d+,\d{1,2} ?%?").any()
    numbers = np.where(looks_numeric(header), parse_numbers(header, "," if is_decimal_comma else "."), np.nan)
    numbers = np.fmax(numbers, [tenor_years(text) for text in header])
    return {column: number for column, number in enumerate(numbers.tolist()) if number > 0 and column not in besides}


def with_its_grid_header(grid: pd.DataFrame) -> pd.DataFrame:
    """A grid whose corner is empty gets a name there, or its row of headers would pass for quotes."""
    filled = (grid != "").to_numpy()
    rows, columns = np.flatnonzero(filled.sum(axis=1) > 1), np.flatnonzero(filled.sum(axis=0) > 1)
    if rows.size > 1 and columns.size > 1 and not filled[rows[0], columns[0]] and filled[rows[1:], columns[0]].all():
        grid = grid.copy()
        grid.iloc[rows[0], columns[0]] = "corner"
    return grid


def volatilities_in(table: Table, column: int | None, unit: str | None) -> tuple[np.ndarray, bool, np.ndarray]:
    """A column's, or else half way from bid to ask. Then whether their unit is settled, and which are crossed."""
    bid, ask = table.find(BID_NAMES), table.find(ASK_NAMES)
    crossed = np.zeros(len(table), bool)
    if bid is not None and ask is not None:
        crossed = table.numbers(bid, required=False) > table.numbers(ask, required=False)
    if column is not None:
        table.describe([column], "volatility")
        values, settled = table.rates([column], unit)
        return values[:, 0], settled, crossed
    if bid is None or ask is None or not re.search("vol|iv", table.header[bid], re.IGNORECASE):
        raise table.source.error(
            f"no column holds volatilities, and prices cannot be read here. It has {table.listed(table.columns)}. Head "
            f"one 'volatility', or name it in {table.source.setting('column')}."
        )
    values, settled = table.rates([bid, ask], unit)
    return np.where((values > 0).all(axis=1), values.mean(axis=1), np.nan), settled, crossed


def strays(table: Table, rows: np.ndarray, volatility: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """Which quotes cannot be in the unit of the others. Unless they are few, the file is refused."""
    ratio = volatility / np.median(volatility)
    is_stray = (ratio > _FAR_FROM_THE_REST) | (ratio < 1 / (2 * _FAR_FROM_THE_REST))
    if not are_few(is_stray := is_stray | (volatility <= limits[0]) | (volatility >= limits[1])):
        raise table.source.error(
            f"in {listed_rows(rows[is_stray])}, a volatility such as {volatility[is_stray][0]:g} is no quote beside a "
            f"median of {np.median(volatility):g}, both as fractions. Write every quote in one unit, and check "
            f"{table.source.setting('unit')}: percent, fraction or bp."
        )
    return is_stray


def are_few(is_junk: np.ndarray) -> bool:
    return bool(is_junk.mean() <= _FEW)


def sift(
    table: Table, rows: np.ndarray, faults: Mapping[str, np.ndarray], routine: Sequence[str] = ()
) -> tuple[np.ndarray, tuple[LeftOut, ...]]:
    """Which quotes have none of the faults, and the others by their first. Each but a `routine` one draws a warning."""
    kept, left_out = np.ones(len(rows), bool), []
    for reason, marked in faults.items():
        if (marked := marked & kept).any():
            left_out.append(LeftOut(reason, rows[marked]))
            if reason not in routine:
                table.source.warn(f"{marked.sum():,} quote(s) {reason}, and are left out: {listed_rows(rows[marked])}.")
        kept &= ~marked
    counts = ", ".join(f"{len(own.rows):,} {own.reason}" for own in left_out)
    if not kept.any():
        raise table.source.error(f"no quote is left to fit: {counts or 'it has none'}.")
    if left_out:
        table.source.note(f"left out: {counts}")
    for own in left_out:
        table.source.leave_out(np.unique(own.rows), f"quotes that {own.reason}")
    return kept, tuple(left_out)


def repeats(table: Table, rows: np.ndarray, keys: Sequence[np.ndarray], volatility: np.ndarray) -> np.ndarray:
    """Which quotes repeat an earlier one. The same contract at another volatility draws a warning, and counts twice."""
    quotes = pd.DataFrame(dict(enumerate([*keys, volatility])))
    is_a_copy = quotes.duplicated().to_numpy()
    distinct = ~is_a_copy & (volatility > 0)
    if (clash := quotes[distinct].iloc[:, :-1].duplicated(keep=False).to_numpy()).any():
        table.source.warn(
            f"{listed_rows(rows[distinct][clash])} quote the same contracts at different volatilities. All are fitted."
        )
    return is_a_copy


def faults_of(term: np.ndarray, volatility: np.ndarray, crossed: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "have expired": term <= 0,
        "are crossed, with the bid above the ask": crossed,
        "have no volatility above 0": ~(volatility > 0),
    }
