"""Swaption volatilities: a row for each quote, or a grid of expiry by tenor."""

import re
from typing import Unpack

import numpy as np
from scipy.special import ndtr

from alm_jax.assets import Curve
from alm_jax.economy.calibration.quotes import NORMAL_VOLATILITIES, SwaptionQuotes, listed_rows
from alm_jax.economy.calibration.swaptions import Swaps
from alm_jax.io.market import quote_tables as quotes
from alm_jax.io.tables.grid import read_grid
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

_EXPIRY_NAMES = ["expiry", "expiry years", "expiry months", "option expiry", "option term", "option tenor",
                 "expiration", "option", "maturity", "term"]  # fmt: skip
_TENOR_NAMES = ["tenor", "tenor years", "tenor months", "swap tenor", "swap term", "swap length", "underlying", "swap"]
_VOLATILITY_NAMES = ["normal volatility", "normal vol", "normal volatility bp", "normal vol bp", "nvol", "bp vol",
                     "black volatility", "black vol", "lognormal volatility", "lognormal vol", "volatility",
                     "implied volatility", "implied vol", "vol", "iv"]  # fmt: skip
_KINDS = {"normal": r"(?<!log)(?<!log.)normal|bachelier|\bnvol|\bbps?\b", "black": r"black|log.?normal|\blnvol"}
_LONGEST_QUOTED = 50
"""In years. A bare whole number above it may be in months."""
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
    term_unit: str | None = None,
    rows: str | None = None,
    **options: Unpack[FileOptions],
) -> SwaptionQuotes:
    """Swaptions at the money, as normal volatilities. Expired, crossed and empty quotes are left out with a warning.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of the volatilities, where there is a row for each quote.
        kind: `normal`, or `black` for lognormal volatilities, if the file does not say.
        unit: `fraction`, `percent` or `bp`, if the file does not say.
        shift: What Black's volatilities add to the swap rate, as a fraction, if no column gives it.
        frequency: The swaps' fixed payments in a year.
        date: The day of the quotes, if expiries are dates or the file has several days.
        curve: Today's yield curve, which Black's volatilities need.
        term_unit: That of terms that are bare numbers, such as `months`, if the file does not say.
        rows: Whether a grid has a row for each `expiry` or for each `tenor`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    source = Source(path, "swaptions", **options)
    table = Table(source, quotes.with_its_grid_header(read_grid(source)))
    today = quotes.quote_date(table, date)
    _refuse_other_strikes(table)
    expiries, tenors, shifts = table.find(_EXPIRY_NAMES), table.find(_TENOR_NAMES), _shifts(table, shift)
    if expiries is not None and tenors is not None:
        quoted = table.find(_VOLATILITY_NAMES) if column is None else table.picked(column, _VOLATILITY_NAMES, [])
        if quoted is None and len(others := _others(table, expiries, tenors)) == 1:
            quoted = others[0]
        expiry = quotes.years_in(table, expiries, today, term_unit, _LONGEST_QUOTED)
        tenor, lines = quotes.years_in(table, tenors, None, term_unit, _LONGEST_QUOTED), np.arange(len(table))
        values, settled, crossed = quotes.volatilities_in(table, quoted, unit)
        said = [*table.header, table.title] if quoted is None else table.said_of(quoted)
        table.complain(tenor <= 0, tenors, "is no length of a swap. Correct it.")
    else:
        expiry, tenor, values, lines, settled = _grid(
            table, side := expiries or tenors or 0, unit, today, term_unit, rows
        )
        crossed, said = np.zeros(len(lines), bool), [*table.said_of(side), *table.remarks]
    table.check()

    faults = quotes.faults_of(expiry, values, crossed)
    faults["repeat an earlier one"] = quotes.repeats(table, table.rows[lines], [expiry, tenor], values)
    kept, left_out = quotes.sift(table, table.rows[lines], faults)
    expiry, tenor, numbers, shifts = expiry[kept], tenor[kept], table.rows[lines][kept], shifts[lines][kept]
    kind, volatility = _kind_and_fractions(table, kind or _stated_kind(said), values[kept], settled)
    is_stray = np.zeros(len(numbers), bool)
    if kind == "black":
        is_stray = quotes.strays(table, numbers, volatility, (0.01, 10))
        volatility = _as_normal(source, curve, expiry, tenor, volatility, numbers, shifts, frequency)
    elif shift:
        raise source.error("read.swaptions.shift is for Black's volatilities, and these are normal. Leave it out.")
    is_stray |= quotes.strays(table, numbers, volatility, NORMAL_VOLATILITIES)
    is_sound, as_junk = quotes.sift(table, numbers, {"have a volatility far from all the others": is_stray})
    expiry, tenor, volatility, numbers = (x[is_sound] for x in (expiry, tenor, volatility, numbers))
    source.guess("kind", kind)
    source.guess("frequency", frequency)
    table.understood(
        f"{len(numbers):,} {kind} volatilities at the money, for expiries of {expiry.min():.3g} to {expiry.max():.3g} "
        f"years and swaps of {tenor.min():.3g} to {tenor.max():.3g} years with {frequency} fixed payment(s) a year",
        {"Quotes": len(numbers), "Mean normal volatility": volatility.mean()},
    )
    return SwaptionQuotes(expiry, tenor, volatility, frequency, numbers, left_out + as_junk)


def _shifts(table: Table, given: float) -> np.ndarray:
    """By row, as fractions: from a column, which must agree with any that is given."""
    if (column := table.find(["shift", "displacement", "lognormal shift"])) is None:
        return np.full(len(table), given)
    shifts = table.rates([column], None, required=True)[0][:, 0]
    table.complain(np.abs(shifts) > 0.1, column, "is no shift as a fraction. Write 3% as 0.03 or 3%.")
    if given:
        table.complain(~np.isclose(shifts, given), column, f"is not read.swaptions.shift={given}. Give one of them.")
    return shifts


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
    table: Table, side: int, unit: str | None, today: np.datetime64 | None, term_unit: str | None, rows: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool]:
    """Each quote's expiry, tenor, value and position among the rows, and whether the unit is settled."""
    across = quotes.numbers_across(table, [side])
    if not across or len(across) < len(table.numeric_columns([side, *table.used])) or max(across.values()) > 720:
        raise table.source.error(
            "give the columns expiry, tenor and normal_volatility, or a grid with a row for each expiry and a column "
            f"for each tenor in years. It has {table.listed(table.columns)}."
        )
    down = quotes.years_in(table, side, today, term_unit, _LONGEST_QUOTED)
    along = quotes.terms_in_headers(table, across, term_unit, _LONGEST_QUOTED)
    values, settled = table.rates(list(across), unit)
    rows = rows or _what_the_rows_are(table, table.header[side].casefold(), down, along)
    if rows not in ("expiry", "tenor"):
        raise table.source.ask(f"{rows!r} is not what a grid's rows can be.", "rows", ["expiry", "tenor"])
    table.source.note(f"a grid with a row for each {rows}")
    table.source.guess("rows", rows)
    table.describe([side], rows)
    table.describe(across, "volatilities")
    down, along, lines = (x.ravel() for x in np.broadcast_arrays(down[:, None], along, np.arange(len(table))[:, None]))
    expiry, tenor = (down, along) if rows == "expiry" else (along, down)
    return expiry, tenor, values.ravel(), lines, settled


def _what_the_rows_are(table: Table, corner: str, down: np.ndarray, along: np.ndarray) -> str:
    """Options expire within months, and swaps run for a year or more. A corner's `tenor` may name either side."""
    by_the_terms = {(True, False): "expiry", (False, True): "tenor"}.get((np.nanmin(down) < 1, along.min() < 1))
    by_the_corner = "tenor" if re.match(r"(swap.?)?tenor|swap\b|underlying", corner) else "expiry"
    names_both = re.search("expir|option", corner) and re.search(r"[\\/]|\b(x|by|vs)\b", corner)
    if by_the_terms == by_the_corner or names_both or (by_the_terms is None and by_the_corner == "expiry"):
        return by_the_corner
    if by_the_terms is None:
        if corner == "tenor":
            table.source.warn(
                "its corner says tenor, so its rows are taken as tenors. If that names the columns, they are expiries. "
                "Set read.swaptions.rows to tenor or expiry."
            )
        return by_the_corner
    if corner in ("tenor", "corner"):
        return by_the_terms
    cause = f"its corner says {corner!r}, and yet the terms under a year, as expiries are, lie on the other side."
    raise table.source.ask(cause, "rows", ["expiry", "tenor"])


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
    shift: np.ndarray,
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
    source.note(f"turned into normal ones on the curve, with a shift of up to {shift.max():.2%} (read.swaptions.shift)")
    return rate * (2 * ndtr(black * expiry**0.5 / 2) - 1) * (2 * np.pi / expiry) ** 0.5
