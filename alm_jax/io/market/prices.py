"""A history of closing prices."""

import re
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from alm_jax.errors import InputError
from alm_jax.io.tables.header_words import tenor_years
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

ADJUSTED_NAMES = ["adj close", "adjusted close", "adj close price"]
CLOSE_NAMES = ["close", "closing price", "close price", "close/last", "last", "last price", "px last",
                *ADJUSTED_NAMES, "zamkniecie", "schlusskurs", "schluss", "cloture", "dernier", "cierre", "ultimo",
                "fechamento", "chiusura", "slot", "终值", "終値", "收盘", "price", "nav", "level", "value"]  # fmt: skip
_IN_A_DOWNLOAD = (
    "open|high|low|vol|volume|openint(erest)?|dividends?|(stock)?splits?|capitalgains|change|chg|vwap|turnover"
    "|(adj|px|vix)(open|high|low|volume)|otwarcie|najwyzszy|najnizszy|wolumen|erster|eroffnung|eroffnungskurs|hoch|tief"
    "|volumen|stuecke|ouv|ouverture|plushaut|plusbas|apertura|abertura|maxim[oa]|minim[oa]|var|始値|高値|安値|出来高"
    "|开盘|高|低|交易量|涨跌幅|timeperiod"
)
"""What the usual downloads of prices have beside the close."""
_YIELD = re.compile(r"^(dgs|dtb|gs|tb)\d|yield|rate|libor|sofr|euribor")


def read_prices(
    path: Input, *, column: str | None = None, date_column: str | None = None, **options: Unpack[FileOptions]
) -> pd.Series:
    """Closes by date, oldest first. Rows without a price, such as holidays, are left out with a warning.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of the prices.
        date_column: The header of the dates.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(source := Source(path, "prices", **options))
    if column is None and sum(tenor_years(name) > 0 for name in table.header) >= 3:
        raise source.error("its columns are terms, so this is a yield curve. Give inputs.prices a price history.")
    if table.find_all(["tenor", "term", "maturity", "zero spot", "spot rate"]):
        raise source.error("its rows are terms, so this is a yield curve. Give inputs.prices a price history.")
    when = table.date_column(date_column)
    if when is None:
        raise source.error(
            "no column holds dates, so this is not a price history. It needs a column of dates "
            "(read.prices.date_column) and one of closes."
        )
    of_a_ticker = [i for i in table.find_all(CLOSE_NAMES) if table.groups[i].casefold() == str(column).casefold()]
    close = of_a_ticker[0] if of_a_ticker else table.choose("the closing prices", column, CLOSE_NAMES, besides=[when])
    prices = table.numbers(close, required=False)
    table.complain(prices <= 0, close, "is not above zero. Correct the price, or remove the row.")
    series = by_date(table, when, close, prices, "price")
    _warn_of_odd_values(source, series)
    table.describe([close], "the closing prices", "money")
    first, last = series.index[[0, -1]]
    table.understood(
        f"{len(series):,} prices in column {series.name}, {first:%Y-%m-%d} to {last:%Y-%m-%d}, "
        f"between {series.min():,.6g} and {series.max():,.6g}",
        {"Prices": len(series), "First price": series.iloc[0], "Last price": series.iloc[-1]},
    )
    return series


def by_date(
    table: Table, when: int, column: int, values: np.ndarray, what: str, gaps_are_usual: bool = False
) -> pd.Series:
    """A column's `values`, oldest first, without the rows that have none or that repeat another."""
    rows = pd.DataFrame({"date": table.dates(when), what: values})
    known = rows.notna().all(axis=1).to_numpy()
    repeated = rows.duplicated().to_numpy()
    clash = np.zeros(len(rows), bool)
    clash[known & ~repeated] = rows[known & ~repeated].duplicated("date")
    table.complain(clash, when, f"comes twice, with different {what}s. Remove one row.")
    table.check()
    if known.sum() < 2:
        raise table.source.error(f"column {table.label(column)} holds fewer than two {what}s. Give a longer history.")
    know_a_download(table)
    table.source.guess("date_column", table.label(when))
    table.source.leave_out(table.rows[~known], f"no {what}")
    table.source.leave_out(table.rows[known & repeated], "a repeat of an earlier row")
    if not gaps_are_usual or table.header[when] == "observation_date":  # FRED marks a holiday with #N/A.
        table.with_failed_lookups.discard(column)
    if gaps_are_usual and not known.all():
        table.source.note(f"{(~known).sum():,} row(s) have no {what}")
    reasons = [(~known & (not gaps_are_usual), f"have no {what}"), (known & repeated, "repeat an earlier row")]
    for left_out, reason in reasons:
        if left_out.any():
            table.source.warn(
                f"{left_out.sum()} row(s) {reason} and are left out, the first at row {table.rows[left_out][0]}."
            )
    table.source.reading.rows_read = int((known & ~repeated).sum())
    return rows[known & ~repeated].set_index("date")[what].sort_index().rename(table.label(column))


def know_a_download(table: Table) -> None:
    """The other prices of the day, and its volume, are no cause for a warning."""
    closes = [*ADJUSTED_NAMES, *CLOSE_NAMES[: CLOSE_NAMES.index("price")]]
    table.know(named="|".join([_IN_A_DOWNLOAD, *map(simplify, closes)]))


def read_price_histories(path: Input, **options: Any) -> dict[str, pd.Series]:
    """`read_prices` of a file, or of each file in a folder, by the file's name. Hidden files are left out.

    Args:
        path: A file, a folder of them, or a DataFrame.
        **options: The keywords of `read_prices`, for every file.
    """
    source = Source(path, "prices")
    folder = Path(source.path).expanduser()
    if not source.is_a_folder:
        return {folder.name: read_prices(path, **options)}
    try:
        names = sorted(item.name for item in folder.iterdir() if not item.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{path}: the folder cannot be read ({error.strerror}). Check its permissions.") from None
    if not names:
        raise InputError(f"{path}: the folder is empty. Put a file in it for each price history.")
    return {name: read_prices(Path(source.path) / name, **options) for name in names}


def _warn_of_odd_values(source: Source, prices: pd.Series) -> None:
    moves = np.log(prices).diff().iloc[1:]
    if prices.max() < 25 and (_YIELD.search(simplify(prices.name)) or prices.round(2).equals(prices)):
        source.warn(f"column {prices.name} looks like yields in percent, not prices. Check that it is the right file.")
    gaps = prices.index.to_series().diff().dt.days.iloc[1:]
    spacing = gaps.median()
    if (long := gaps[gaps > max(10, 2.5 * spacing)]).size:
        source.warn(
            f"{long.size} gap(s) in the dates, the longest of {long.max():.0f} days before {long.idxmax():%Y-%m-%d}. "
            "Each counts as a single step."
        )
    if spacing < 5 and (jumps := moves[moves.abs() > 0.25]).size:
        listed = ", ".join(f"{date:%Y-%m-%d} ({np.expm1(move):+.0%})" for date, move in jumps.head(5).items())
        source.warn(
            f"{jumps.size} one-day move(s) look like a split or a data error: {listed}. They are used as given."
        )
    elif spacing >= 5:
        warn_of_jumps(source, moves)


def warn_of_jumps(source: Source, log_moves: pd.Series, usual: bool = True) -> None:
    """Of moves that are far beyond a series' others. Among prices, such an error is `usual`, and smaller ones count."""
    typical = 1.4826 * (log_moves - log_moves.median()).abs().median()
    if (jumps := log_moves[log_moves.abs() > max(0.4 if usual else 1.5, 15 * typical)]).size:
        listed = ", ".join(f"{str(when)[:10]} ({np.expm1(move):+,.0%})" for when, move in jumps.head(5).items())
        source.warn(
            f"{jumps.size} move(s) in {log_moves.name} look like a split, a change of unit or a data error: {listed}. "
            "They are used as given."
        )
