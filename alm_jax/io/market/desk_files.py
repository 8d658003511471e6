"""A hedge desk's files: its positions, the indices' levels, and their volatilities."""

from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.books.book_times import years_in
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

_KINDS = {
    **dict.fromkeys(["future", "futures", "index_future"], "future"),
    **dict.fromkeys(["swap", "irs", "interest_rate_swap"], "swap"),
    **dict.fromkeys(["bond_future", "bond_futures"], "bond_future"),
    **dict.fromkeys(["put", "listed_put"], "put"),
}
_NEEDED_BY = {"multiplier": ("future", "put"), "strike": ("put",), "dv01": ("bond_future",), "term": ("bond_future",)}
_OTHER_HEADERS = {
    "kind": ["type"],
    "quantity": ["contracts", "notional"],
    "index": ["underlying"],
    "expiry": ["maturity"],
    "rate": ["fixed rate"],
}
NUMBERS = ("quantity", "expiry", *_NEEDED_BY, "rate", "volatility_spread", "lot", "cost")


def read_hedge_positions(path: Input, *, unit: str | None = None, **options: Unpack[FileOptions]) -> pd.DataFrame:
    """A row for each instrument that is held or on offer. An `expiry` is in years, and a date goes in `expiry_date`.

    Args:
        path: A file's path, or the table itself. The manual's page on the daily hedge has its columns.
        unit: That of `rate` and `volatility_spread`, such as `percent`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(Source(path, "positions", **options))
    found = {name: table.find([name, *_OTHER_HEADERS.get(name, [])]) for name in ("id", "kind", "index", *NUMBERS)}
    columns = {name: column for name, column in found.items() if column is not None}
    if not {"kind", "quantity"} <= columns.keys():
        raise table.source.error("it needs the columns kind and quantity, with a row for each instrument.")
    kinds = table.text(columns["kind"]).str.lower().str.replace(" ", "_").map(_KINDS).fillna("").to_numpy(str)
    table.complain(kinds == "", columns["kind"], "is no kind of instrument. Write future, swap, bond_future or put.")

    def is_needed(name: str, by: tuple[str, ...]) -> np.ndarray:
        if (rows := np.isin(kinds, by)).any() and name not in columns:
            table.source.problem(f"a {kinds[rows][0]} needs the column {name}. Add it.")
        return rows

    blank, ids = np.full(len(table), np.nan), np.arange(1, len(table) + 1).astype(str)
    lines = {"id": table.text(columns["id"]).to_numpy(str) if "id" in columns else ids, "kind": kinds}
    on_an_index = is_needed("index", ("future", "put"))
    lines["index"] = np.where(on_an_index, table.text(columns["index"]).to_numpy(str) if "index" in columns else "", "")
    lines["quantity"] = quantity = table.numbers(columns["quantity"])
    table.complain((kinds != "swap") & (quantity % 1 > 0), columns["quantity"], "is not a whole number of contracts.")
    for name in (*_NEEDED_BY, "lot", "cost"):
        required = is_needed(name, _NEEDED_BY.get(name, ()))
        lines[name] = table.numbers(columns[name], required) if name in columns else blank
        if name in columns:
            too_low = lines[name] < 0 if name in ("lot", "cost") else lines[name] <= 0
            table.complain(too_low, columns[name], "must be above 0. The sign of a position belongs in its quantity.")
    is_held = is_needed("rate", ("swap",) * bool((quantity[kinds == "swap"] != 0).any())) & (quantity != 0)
    for name, required in {"rate": is_held, "volatility_spread": False}.items():
        lines[name] = table.rates([columns[name]], unit, required)[0][:, 0] if name in columns else blank
        if name in columns:
            table.complain(
                np.abs(lines[name]) > 0.25, columns[name], "is not a fraction. Write 3% as 0.03, or set its unit."
            )
    lines["expiry"], lines["expiry_date"] = _expiries(
        table, columns.get("expiry"), is_needed("expiry", ("swap", "put"))
    )
    if "id" in columns:
        table.complain(
            pd.Series(lines["id"]).duplicated().to_numpy() | (lines["id"] == ""),
            columns["id"],
            "is blank or repeated. Name each line once.",
        )
    if "index" in columns:
        table.complain(on_an_index & (lines["index"] == ""), columns["index"], "is missing. Name its index.")
    table.check()
    table.understood(
        f"{len(table)} instrument(s), of which {np.count_nonzero(quantity)} are held", {"Instruments": len(table)}
    )
    return pd.DataFrame(lines)


def _expiries(table: Table, column: int | None, required: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each is years or a date."""
    if column is None:
        return np.full(len(table), np.nan), np.full(len(table), np.datetime64("NaT", "D"))
    figures = table.peek(column)
    is_in_years = np.abs(figures) < 150
    table.cells[column] = table.cells[column].where(~is_in_years, "")
    return np.where(is_in_years, figures, np.nan), table.dates(column, required & ~is_in_years, serials=True)


def read_index_levels(path: Input, **options: Unpack[FileOptions]) -> pd.DataFrame:
    """Closing price levels by date, oldest first, with a column for each index.

    Args:
        path: A file's path, or the table itself.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(Source(path, "levels", **options))
    if (when := table.date_column()) is None or not (columns := table.numeric_columns([when])):
        raise table.source.error("it needs a column of dates, and a column of levels for each index, named as that is.")
    dates = table.dates(when, serials=True)
    levels = {table.label(column): table.numbers(column, required=False) for column in columns}
    table.complain(
        pd.Series(dates).duplicated().to_numpy() & ~np.isnat(dates), when, "is repeated. Give each day once."
    )
    for column, own in zip(columns, levels.values(), strict=True):
        table.complain(own <= 0, column, "is not a level above 0. Give levels, and no returns.")
    table.check()
    table.understood(f"{len(table)} day(s) of {', '.join(levels)}, up to {dates.max()}", {"Days": len(table)})
    return pd.DataFrame(levels, dates).sort_index()


def read_volatilities(path: Input, *, unit: str | None = None, **options: Unpack[FileOptions]) -> pd.DataFrame:
    """At-the-money implied volatilities, as fractions: the columns `index`, `term` in years, and `volatility`.

    Args:
        path: A file's path, or the table itself. Without a column `term`, each index has one volatility for all terms.
        unit: Such as `percent`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(Source(path, "volatilities", **options))
    index, term, level = (
        table.find(["index", "underlying"]),
        table.find(["term", "tenor"]),
        table.find(["volatility", "vol", "implied volatility"]),
    )
    if index is None or level is None:
        raise table.source.error("it needs the columns index and volatility, and may have a term in years.")
    terms = np.ones(len(table)) if term is None else years_in(table, term, "tenor", True, None)
    quotes = pd.DataFrame(
        {"index": table.text(index).to_numpy(), "term": terms, "volatility": table.rates([level], unit, True)[0][:, 0]}
    )
    table.complain(quotes.duplicated(["index", "term"]).to_numpy(), index, "is repeated at that term. Give it once.")
    table.complain(
        ((quotes["volatility"] <= 0) | (quotes["volatility"] > 1.5)).to_numpy(),
        level,
        "is not a fraction above 0. Write 20% as 0.2, or set its unit.",
    )
    if term is not None:
        table.complain((terms <= 0) | (terms > 50), term, "is not a term of up to 50 years.")
    table.check()
    table.understood(f"{len(table)} volatilities of {quotes['index'].nunique()} index(es)", {"Quotes": len(table)})
    return quotes.sort_values(["index", "term"], ignore_index=True)
