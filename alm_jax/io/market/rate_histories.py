"""Histories of the ten-year yield and of implied volatility."""

from collections.abc import Callable, Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.market.prices import CLOSE_NAMES, by_date, warn_of_jumps
from alm_jax.io.market.terms import terms_across
from alm_jax.io.tables import units
from alm_jax.io.tables.header_words import term_in
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

_TERM = 10
_LARGEST_MOVE = 0.025
"""Of a ten-year yield from one date to the next, before it is queried."""
Suits = Mapping[str, Callable[[np.ndarray], bool]]
_SUITS_YIELDS: Suits = {
    "percent": lambda x: 0.3 < np.abs(x).max() < 50,
    "fraction": lambda x: -0.02 < x.min() <= x.max() < 0.3 and bool(np.abs(np.diff(x)).mean() < 0.005),
    "bp": lambda x: False,
}
_SUITS_VOLATILITIES: Suits = {
    "percent": lambda x: bool(3 < np.median(x) < 100),
    "fraction": lambda x: bool(0.03 < np.median(x) < 1),
}


def read_yields(
    path: Input,
    *,
    column: str | None = None,
    date_column: str | None = None,
    unit: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.Series:
    """Ten-year yields by date, oldest first, as fractions. Days without one, such as holidays, are left out.

    Args:
        path: A file's path, or the table itself. It has one column of yields, or one for each term.
        column: The header of the yields.
        date_column: The header of the dates.
        unit: `fraction`, `percent` or `bp`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(source := Source(path, "rates", **options))
    when = _dates(table, date_column, "yields")
    if column is None and (terms := terms_across(table, None)):
        if _TERM not in terms.values():
            raise source.ask("it has no ten-year yield.", "column", map(table.label, terms))
        chosen = next(position for position, years in terms.items() if years == _TERM)
        table.know(terms)
        table.describe([chosen], "the ten-year yields")
    else:
        chosen = table.choose("the ten-year yields", column, ["yield", "rate", *CLOSE_NAMES], besides=[when])
    if (years := term_in(table.header[chosen])[0]) > 0 and years != _TERM:
        source.warn(
            f"column {table.label(chosen)} is for {years:g} years. Its moves are taken as the ten-year yield's."
        )

    series = _as_fractions(table, when, chosen, unit, "yield", _SUITS_YIELDS, (-0.05, 0.5))
    if (jumps := series.diff().abs().loc[lambda moves: moves > _LARGEST_MOVE]).size:
        source.warn(
            f"the yield moves by over {100 * _LARGEST_MOVE:g} points at once on {jumps.size} date(s), the first on "
            f"{jumps.index[0]:%Y-%m-%d}. Check them, and read.rates.unit. They are used as given."
        )
    return series


def read_implied_volatility(
    path: Input,
    *,
    column: str | None = None,
    date_column: str | None = None,
    unit: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.Series:
    """A volatility index, such as the VIX, by date, oldest first, as yearly fractions.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of the closing levels.
        date_column: The header of the dates.
        unit: `fraction` or `percent`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(source := Source(path, "implied_volatility", **options))
    when = _dates(table, date_column, "volatilities")
    names = ["implied volatility", "volatility", "vix close", "vix", "vixcls", *CLOSE_NAMES]
    chosen = table.choose("the volatilities", column, names, besides=[when])
    if term_in(table.header[chosen])[0] > 1:
        source.warn(f"column {table.label(chosen)} is named like a yield. Check that it is the right file.")
    series = _as_fractions(table, when, chosen, unit, "level", _SUITS_VOLATILITIES, (0.005, 3))
    warn_of_jumps(source, np.log(series).diff().iloc[1:], usual=False)
    return series


def _dates(table: Table, date_column: str | None, what: str) -> int:
    if (when := table.date_column(date_column)) is None:
        raise table.source.error(
            f"no column holds dates, so this is not a history. It needs a column of dates "
            f"({table.source.setting('date_column')}) and one of {what}."
        )
    return when


def _as_fractions(
    table: Table, when: int, column: int, unit: str | None, what: str, suits: Suits, limits: tuple[float, float]
) -> pd.Series:
    written, is_settled = table.rates([column], unit)
    values = written[:, 0]
    series = by_date(table, when, column, values, what, gaps_are_usual=True)
    size = (
        1.0 if is_settled else table.in_unit(np.ones(()), units.unit_that_suits(table.source, series.to_numpy(), suits))
    )
    advice = f"is not from {limits[0]:.1%} to {limits[1]:.0%}. Correct it, or set {table.source.setting('unit')}."
    table.complain((size * values < limits[0]) | (size * values > limits[1]), column, advice)
    table.check()
    series, (first, last) = size * series, series.index[[0, -1]]
    table.understood(
        f"{len(series):,} {what}s in column {series.name}, {first:%Y-%m-%d} to {last:%Y-%m-%d}, "
        f"between {series.min():.2%} and {series.max():.2%}",
        {"Dates": len(series), f"First {what}": series.iloc[0], f"Last {what}": series.iloc[-1]},
    )
    return series
