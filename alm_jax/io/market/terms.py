"""The terms of a yield curve, down a column or across the headers."""

import re

import numpy as np
import pandas as pd

from alm_jax.io.tables.header_words import YEARS_IN, tenor_years, term_in, time_units_in
from alm_jax.io.tables.numbers import parse_numbers
from alm_jax.io.tables.table import Table

_ONLY_TERMS = ["term", "tenor", "maturity", "t"]
_TERM_NAMES = ["term", "tenor", "maturity", "year", "years", "t", "time", "month", "months", "laufzeit"]
LONGEST = 200


def terms_across(table: Table, family: str | None, unit: str | None = None) -> dict[int, float]:
    """By column, the terms of a table that has a column for each. Of several such sets, `family` names one."""
    if _has_a_column_of_terms(table):
        return {}
    # Series may be headed by codes, with their terms in a row of titles above.
    rows = [table.header, *(list(row) for row in table.above.to_numpy()[:12])]
    families = next((own for row in rows if sum(map(len, (own := _families(table, row)).values())) > 1), {})
    every = {column: years for terms in families.values() for column, years in terms.items()}
    if not every:
        return _bare_terms(table, unit)
    if len(set(every.values())) == len(every):
        return every
    if family is None or family.lower() not in families:
        raise table.source.ask("it holds several curves side by side.", "column", families)
    table.know(every)
    return families[family.lower()]


def _has_a_column_of_terms(table: Table) -> bool:
    def are_terms(cells: pd.Series) -> bool:
        years = np.fmax(parse_numbers(cells, "."), [tenor_years(cell) for cell in cells])
        return bool((years <= LONGEST).mean() > 0.5)

    return any(are_terms(table.cells[column].head(300)) for column in table.find_all(_ONLY_TERMS))


def _families(table: Table, headers: list[str]) -> dict[str, dict[int, float]]:
    families: dict[str, dict[int, float]] = {}
    for column, header in enumerate(headers):
        years, rest = term_in(header)
        if years > 0:
            families.setdefault(f"{table.groups[column].lower()} {rest}".strip(), {})[column] = years
    return families


def look_like_months(terms: np.ndarray) -> bool:
    """Most of those beyond 12 are half-years then, and no list of terms in years is like that."""
    beyond_a_year = terms[terms > 12]
    return bool(beyond_a_year.size > 1 and (beyond_a_year % 6 == 0).mean() > 0.8 and 24 in terms)


def _bare_terms(table: Table, unit: str | None) -> dict[int, float]:
    """Headers that are rising numbers, over rows that are dates."""
    rows = ((row.iloc[0], parse_numbers(row.iloc[1:], ".")) for _, row in table.above.iloc[::-1].head(3).iterrows())
    corner, numbers = next((row for row in rows if len(row[1]) > 1 and (np.diff(row[1]) > 0).all()), ("", None))
    if numbers is None or table.date_column() != 0:
        return {}
    unit = unit or next(iter(time_units_in(corner)), None)
    if unit is None and (look_like_months(numbers) or numbers[-1] > LONGEST):
        cause = f"its terms, from {numbers[0]:g} to {numbers[-1]:g}, may be months, days or years."
        raise table.source.ask(cause, "term_unit", ["months", "days", "years"])
    table.source.guess("term_unit", unit := unit or "years")
    times = (numbers * YEARS_IN[unit]).tolist()
    return {column: years for column, years in enumerate(times, 1) if 0 < years <= LONGEST}


def terms_down(table: Table, unit: str | None = None) -> tuple[int, np.ndarray]:
    """The column of terms in a table that has a row for each, and the terms in years."""
    if table.find_all(["age", "qx", "close"]):
        raise table.source.error("this holds prices or a table by age, not a yield curve. Give a rate for each term.")
    term = table.find(_TERM_NAMES) or 0
    cells = table.text(term)
    table.describe([term], "term")
    if (periods := table.find(["period", "unit"])) is not None:
        cells = cells + table.text(periods)
    times = np.array([tenor_years(cell) for cell in cells])
    if np.isnan(times).all() and not np.isnan(parse_numbers(cells, ".")).all():
        stated = table.time_unit(term, "term_unit", unit)
        times = table.numbers(term) * YEARS_IN[stated or "years"]
        if stated is None and look_like_months(times):
            table.source.warn("its terms are taken as years, but look like months. Set read.curve.term_unit to say.")
        table.source.guess("term_unit", stated or "years")
    elif not np.isnan(times).all():
        table.complain(np.isnan(times), term, "is not a term. Write it in years, or as 6M or 10Y.")
    if not (times <= LONGEST).any():
        codes = [name for name in table.header if re.search(r"[^\W\d]\d", name)]
        in_a_code = (
            f" A number inside a code, as in {codes[0]}, is no term: head the columns as 6M or 10Y." if codes else ""
        )
        raise table.source.error(f"column {table.label(term)} holds no terms, so this is not a yield curve.{in_a_code}")
    advice = f"is not a term from 0 to {LONGEST} years. Correct it, or set read.curve.term_unit."
    table.complain((times < 0) | (times > LONGEST), term, advice)
    return term, times
