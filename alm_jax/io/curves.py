"""Yield curves from spot rates, par yields or swap rates."""

import re
from typing import Any, Unpack

import numpy as np

from alm_jax.assets.curves import Compounding, Curve
from alm_jax.errors import InputError
from alm_jax.io.dates import parse_date
from alm_jax.io.numbers import parse_numbers
from alm_jax.io.source import FileOptions, FilePath, Source
from alm_jax.io.table import Table, simplify

_TERM_NAMES = ["term", "tenor", "maturity", "year", "years", "t", "time", "month", "months", "laufzeit"]
_RATE_NAMES = ["zero spot", "spot rate", "spot", "zero rate", "zero", "par yield", "par rate", "par", "swap rate",
               "swap", "discount factor", "rate", "yield"]  # fmt: skip
_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}
_KINDS = {"discount": "discount ?factor|^df$", "spot": "spot|zero", "swap": "swap|day count", "par": r"\bpar\b"}


def tenor_years(text: str) -> float:
    """`6 Mo`, `10Y` or `1.5 years` in years, and NaN for anything else."""
    match = re.fullmatch(r"([0-9]+(?:[.,][0-9]+)?)[ -]?(d|w|m|y)(?:ays?|ks?|eeks?|os?|onths?|rs?|ears?)?", text.lower())
    return float(match[1].replace(",", ".")) * _YEARS[match[2]] if match else np.nan


def read_curve(
    path: FilePath,
    *,
    column: str | None = None,
    date: str | None = None,
    kind: str | None = None,
    unit: str | None = None,
    compounding: Compounding = "annual",
    frequency: int | None = None,
    **options: Unpack[FileOptions],
) -> Curve:
    """A curve from a row for each term, or from a column for each term and a row for each date.

    `kind` is `spot`, `par`, `swap` or `discount`. `compounding` is that of spot rates. `frequency` is the coupons in
    a year: by default 2 for par yields and 1 for swaps.
    """
    table = Table(source := Source(path, "curve", **options))
    tenors = {i: years for i in table.columns if (years := tenor_years(table.header[i])) > 0}
    if len(tenors) > 1:
        _keep_one_date(table, date, tenors)
        times, columns, kind = np.array(list(tenors.values())), list(tenors), kind or "par"
    else:
        term, times = _terms(table)
        if column is not None and table.find([column]) is None:
            _take_names_from_above(table, column)
        columns = [table.choose("the rates", column, _RATE_NAMES, besides=[term])]
        source.note(f"column {table.label(columns[0])}")
        kind = kind or _kind(table, columns[0])
    values, settled = table.rates(columns, "fraction" if kind == "discount" else unit)
    table.check()
    rates = values.ravel()
    if (blank := np.isnan(rates) & (times > 0)).any():
        source.warn(
            f"there is no rate at {blank.sum()} term(s), the first at {times[blank][0]:g} years. They are interpolated."
        )
    order = [i for i in np.argsort(times) if times[i] > 0 and not blank[i]]
    times, rates = times[order], rates[order]
    if not order or (np.diff(times) == 0).any():
        raise source.error(
            "a curve needs a rate at one term or more, and each term once. Keep one curve in the column."
        )
    if not settled:
        rates = table.in_unit(rates, _unit(source, rates))
    if (rates.min() <= 0 or rates.max() > 2) if kind == "discount" else np.abs(rates).max() >= 1:
        raise source.error(
            f"values from {rates.min():g} to {rates.max():g} are no {kind} curve. Check read.curve.unit and kind."
        )
    curve = _build(source, kind, times, rates, compounding, frequency)
    source.understood(
        f"{len(times)} terms from {times[0]:.3g} to {times[-1]:g} years, at constant forward rates between and beyond"
    )
    return curve


def _build(source: Source, kind: str, times: Any, rates: Any, compounding: Compounding, frequency: int | None) -> Curve:
    if kind == "discount":
        return Curve.from_spot_rates(times, -np.log(rates) / times, "continuous")
    if kind == "spot":
        source.note(f"spot rates with {compounding} compounding (read.curve.kind, read.curve.compounding)")
        return Curve.from_spot_rates(times, rates, compounding)
    if kind not in ("par", "swap"):
        raise source.ask(f"{kind!r} is no kind of curve.", "kind", _KINDS)
    frequency = frequency or (2 if kind == "par" else 1)
    source.note(f"{kind} rates with {frequency} coupon(s) a year, bootstrapped (read.curve.kind, read.curve.frequency)")
    try:
        return Curve.from_par_rates(times, rates, frequency)
    except InputError as error:
        raise source.error(str(error)) from None


def _keep_one_date(table: Table, date: str | None, tenors: dict[int, float]) -> None:
    if len(table) == 1 and date is None:
        return
    when = table.date_column()
    if when is None or when in tenors:
        raise table.source.error("there are several curves, and no column of dates to choose by. Keep one row.")
    dates = table.dates(when)
    table.check()
    if date is None:
        table.source.warn(
            f"it holds curves from {dates.min()} to {dates.max()}. The last is used; read.curve.date picks another."
        )
    chosen = dates.max() if date is None else np.datetime64(parse_date(str(date)) or "NaT")
    if (dates == chosen).sum() != 1:
        raise table.source.ask(f"there is no single curve on {date or chosen}.", "date", np.unique(dates)[::-1])
    table.keep(dates == chosen)
    table.source.note(f"the curve of {chosen}")


def _terms(table: Table) -> tuple[int, np.ndarray]:
    """The column of terms, and the terms in years."""
    if table.find(["age", "qx", "close"]) is not None:
        raise table.source.error("this holds prices or a table by age, not a yield curve. Give a rate for each term.")
    term = table.find(_TERM_NAMES) or 0
    cells = table.cells[term]
    if (units := table.find(["period", "unit"])) is not None:
        cells = cells + table.cells[units]
    per_number = 1 / 12 if re.search("month", table.header[term].casefold()) else 1
    times = np.array([tenor_years(cell) for cell in cells])
    if np.isnan(times).all() and not np.isnan(parse_numbers(cells, ".")).all():
        times = table.numbers(term) * per_number
    else:
        table.complain(np.isnan(times), term, "is not a term. Write it in years, or as 6M or 10Y.")
    if not (times <= 200).any():
        raise table.source.error(f"column {table.label(term)} holds no terms, so this is not a yield curve.")
    table.complain((times < 0) | (times > 200), term, "is not a term from 0 to 200 years. Correct it.")
    return term, times


def _take_names_from_above(table: Table, name: str) -> None:
    """A curve may be known by its code as well as its name, each in a row of its own."""
    for row in table.above.to_numpy():
        if simplify(name) in map(simplify, row):
            table.rename(list(row))


def _kind(table: Table, column: int) -> str:
    """From the column's own name, or else from a swap's conventions in another column."""
    title = table.header[column].casefold().replace("_", " ")
    named = next((kind for kind, mark in _KINDS.items() if re.search(mark, title)), None)
    return named or ("swap" if re.search(_KINDS["swap"], " ".join(table.header).casefold()) else "spot")


def _unit(source: Source, rates: np.ndarray) -> str:
    if np.abs(rates).max() > 1 and np.abs(rates).max() < 50:
        return "percent"
    if np.median(np.abs(rates)) < 0.15 and np.abs(rates).max() < 0.3:
        return "fraction"
    raise source.ask(
        f"rates up to {np.abs(rates).max():g} do not show their unit.", "unit", ["percent", "fraction", "bp"]
    )
