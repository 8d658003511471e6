"""Swaption volatilities: a row for each quote, or a grid of expiry by tenor."""

import re
from typing import Unpack

import numpy as np
from scipy.special import ndtr

from alm_jax.assets import Curve
from alm_jax.economy.calibration.quotes import NORMAL_VOLATILITIES, SwaptionQuotes, listed_rows
from alm_jax.economy.calibration.swaptions import Swaps
from alm_jax.io import quote_tables as quotes
from alm_jax.io.grid import read_grid
from alm_jax.io.source import FileOptions, Input, Source
from alm_jax.io.table import Table

_EXPIRY_NAMES = ["expiry", "expiry years", "expiry months", "option expiry", "option term", "option tenor",
                 "expiration", "option", "maturity", "term"]  # fmt: skip
_TENOR_NAMES = ["tenor", "tenor years", "tenor months", "swap tenor", "swap term", "swap length", "underlying", "swap"]
_VOLATILITY_NAMES = ["normal volatility", "normal vol", "normal volatility bp", "normal vol bp", "nvol", "bp vol",
                     "black volatility", "black vol", "lognormal volatility", "lognormal vol", "volatility",
                     "implied volatility", "implied vol", "vol", "iv"]  # fmt: skip
_KINDS = {"normal": r"(?<!log)(?<!log.)normal|bachelier|\bnvol|\bbps?\b", "black": r"black|log.?normal|\blnvol"}
_HIGHEST_NORMAL = 0.03
"""Of the median quote, as a fraction."""


def read_swaptions(
    path: Input,
    *,
    column: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    shift: float = 0.0,
    frequency: int = 1,
    date: str | None = None,
    curve: Curve | None = None,
    **options: Unpack[FileOptions],
) -> SwaptionQuotes:
    """Swaptions at the money, as normal volatilities. Expired, crossed and empty quotes are left out with a warning.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of the volatilities, where there is a row for each quote.
        kind: `normal`, or `black` for lognormal volatilities, if the file does not say.
        unit: `fraction`, `percent` or `bp`, if the file does not say.
        shift: What Black's volatilities add to the swap rate, as a fraction.
        frequency: The swaps' fixed payments in a year.
        date: The day of the quotes, if expiries are dates or the file has several days.
        curve: Today's yield curve, which Black's volatilities need.
        **options: `sheet`, `encoding`, `delimiter`, `decimal` and `dayfirst`, where the file alone cannot say.
    """
    source = Source(path, "swaptions", **options)
    table = Table(source, quotes.with_its_grid_header(read_grid(source)))
    today = quotes.quote_date(table, date)
    _refuse_other_strikes(table)
    expiries, tenors = table.find(_EXPIRY_NAMES), table.find(_TENOR_NAMES)
    if expiries is not None and tenors is not None:
        quoted = table.find(_VOLATILITY_NAMES) if column is None else table.named(column)
        quoted = (
            next(iter(others), None)
            if quoted is None and len(others := _others(table, expiries, tenors)) == 1
            else quoted
        )
        expiry, tenor, rows = quotes.years_in(table, expiries, today), quotes.years_in(table, tenors), table.rows
        values, settled, crossed = quotes.volatilities_in(table, quoted, unit)
        said = [*table.header, table.title] if quoted is None else table.said_of(quoted)
        table.complain(tenor <= 0, tenors, "is no length of a swap. Correct it.")
    else:
        expiry, tenor, values, rows, settled = _grid(table, side := expiries or tenors or 0, unit, today)
        crossed, said = np.zeros(len(rows), bool), [*table.said_of(side), *table.remarks]
    table.check()

    faults = quotes.faults_of(expiry, values, crossed)
    faults["repeat an earlier one"] = quotes.repeats(table, rows, [expiry, tenor], values)
    kept, left_out = quotes.sift(table, rows, faults)
    expiry, tenor, rows = expiry[kept], tenor[kept], rows[kept]
    kind, volatility = _kind_and_fractions(table, kind or _stated_kind(said), values[kept], settled)
    if kind == "black":
        quotes.refuse_strays(table, rows, volatility, (0.01, 10))
        volatility = _as_normal(source, curve, expiry, tenor, volatility, rows, shift, frequency)
    elif shift:
        raise source.error("read.swaptions.shift is for Black's volatilities, and these are normal. Leave it out.")
    quotes.refuse_strays(table, rows, volatility, NORMAL_VOLATILITIES)
    table.understood(
        f"{len(rows):,} {kind} volatilities at the money, for expiries of {expiry.min():.3g} to {expiry.max():.3g} "
        f"years and swaps of {tenor.min():.3g} to {tenor.max():.3g} years with {frequency} fixed payment(s) a year"
    )
    return SwaptionQuotes(expiry, tenor, volatility, frequency, rows, left_out)


def _others(table: Table, *known: int) -> list[int]:
    """The columns of numbers that nothing else accounts for, if they are named as volatilities."""
    columns = table.numeric_columns([*known, *table.used])
    return [column for column in columns if re.search("vol", table.header[column], re.IGNORECASE)]


def _refuse_other_strikes(table: Table) -> None:
    if (column := table.find(["strike", "strike offset", "strike spread", "moneyness"])) is None:
        return
    if not table.text(column).str.fullmatch(r"(?i)atm|[-+]?0*[.,]?0*").all():
        raise table.source.error(
            f"column {table.label(column)} has strikes, and only swaptions at the money are fitted. Keep those, and "
            "remove the column."
        )


def _grid(
    table: Table, side: int, unit: str | None, today: np.datetime64 | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool]:
    """Each quote's expiry, tenor, value and row, and whether the unit is settled. `side` labels the rows."""
    across = quotes.numbers_across(table, [side])
    if not across or len(across) < len(table.numeric_columns([side, *table.used])) or max(across.values()) > 60:
        raise table.source.error(
            "give the columns expiry, tenor and normal_volatility, or a grid with a row for each expiry and a column "
            f"for each tenor in years. It has {table.listed(table.columns)}."
        )
    down = quotes.years_in(table, side, today)
    values, settled = table.rates(list(across), unit)
    down, along, rows = (
        x.ravel() for x in np.broadcast_arrays(down[:, None], list(across.values()), table.rows[:, None])
    )
    rows_are_tenors = re.match(r"(swap.?)?tenor|swap\b|underlying", table.header[side].casefold())
    table.source.note(f"a grid with a row for each {'tenor' if rows_are_tenors else 'expiry'}")
    return (
        (along, down, values.ravel(), rows, settled)
        if rows_are_tenors
        else (down, along, values.ravel(), rows, settled)
    )


def _stated_kind(texts: list[str]) -> str | None:
    for text in texts:
        named = [kind for kind, mark in _KINDS.items() if re.search(mark, text.casefold().replace("_", " "))]
        if len(named) == 1:
            return named[0]
    return None


def _kind_and_fractions(table: Table, kind: str | None, values: np.ndarray, settled: bool) -> tuple[str, np.ndarray]:
    """The values decide only where they leave no doubt. 0.7 could be normal in percent, or Black's as a fraction."""
    source, median = table.source, float(np.median(values))
    span = f"volatilities from {values.min():g} to {values.max():g}"
    if kind not in (None, *_KINDS):
        raise source.ask(f"{kind!r} is no kind of volatility.", "kind", _KINDS)
    if kind is None and median >= _HIGHEST_NORMAL:
        cause = f"{span} could be normal or Black's, and fractions, percent or bp (read.swaptions.unit)."
        raise source.ask(cause, "kind", _KINDS)
    if kind == "black" and median < _HIGHEST_NORMAL:
        raise source.ask(f"{span} are said to be Black's, and are as small as normal ones.", "kind", _KINDS)
    if kind == "black":
        if not settled and 2 < median < 8:
            raise source.ask(f"{span} could be in percent or fractions.", "unit", ["percent", "fraction"])
        return kind, values if settled else _in_evident_unit(table, values, "fraction" if median <= 2 else "percent")
    if median < _HIGHEST_NORMAL:
        return "normal", values
    if settled:
        raise source.ask(f"as fractions, {span} are too large for normal ones. Check the unit too.", "kind", _KINDS)
    cause = f"{span} are no normal ones as fractions. They could be in percent or bp, or Black's (read.swaptions.kind)."
    raise source.ask(cause, "unit", ["bp", "percent"] if median > 5 else ["percent", "bp"])


def _in_evident_unit(table: Table, values: np.ndarray, unit: str) -> np.ndarray:
    if unit != "fraction":
        table.source.warn(f"its volatilities are taken to be in {unit}. Set read.swaptions.unit to confirm that.")
    return table.in_unit(values, unit)


def _as_normal(
    source: Source,
    curve: Curve | None,
    expiry: np.ndarray,
    tenor: np.ndarray,
    black: np.ndarray,
    rows: np.ndarray,
    shift: float,
    frequency: int,
) -> np.ndarray:
    """The normal volatilities that give the same prices."""
    if curve is None:
        raise source.error("Black's volatilities are shares of the swap rates, so they need inputs.curve. Give it.")
    rate = Swaps.on(curve, expiry, tenor, frequency).strike + shift
    if (rate <= 0).any():
        raise source.error(
            f"in {listed_rows(rows[rate <= 0])} the swap rate is not above 0, so there is no Black volatility. Set "
            "read.swaptions.shift as the quotes have it, or give normal volatilities."
        )
    source.note(f"turned into normal volatilities on the curve, with a shift of {shift:.2%} (read.swaptions.shift)")
    return rate * (2 * ndtr(black * expiry**0.5 / 2) - 1) * (2 * np.pi / expiry) ** 0.5
