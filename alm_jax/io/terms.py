"""The terms of a yield curve, as cells and headers write them."""

import re

import numpy as np

from alm_jax.io.numbers import parse_numbers
from alm_jax.io.table import Table

_TERM_NAMES = ["term", "tenor", "maturity", "year", "years", "t", "time", "month", "months", "laufzeit"]
_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}
_TENOR = r"([0-9]+(?:[.,][0-9]+)?)[ _-]?(d|w|m|y)(?:ays?|ks?|eeks?|os?|onths?|rs?|ears?)?"
_UNIT_FIRST = r"(?:riflgfc|sven)?(m|y)(?:ear|onth|r)?[ _]?([0-9]+)(?:_n\.b)?"
_FRED_YEARS = r"(?:dgs|gs|dswp|dfii)([0-9]+)"
LONGEST = 200


def tenor_years(text: str) -> float:
    """`6 Mo`, `10Y` or `1.5 years` in years, and NaN for anything else."""
    match = re.fullmatch(_TENOR, text.lower())
    return float(match[1].replace(",", ".")) * _YEARS[match[2]] if match else np.nan


def term_in(header: str) -> tuple[float, str]:
    """The term in years that a header holds, or NaN, and the rest of the header.

    Examples:
        >>> term_in("CMT_6M"), term_in("DGS10"), term_in("10Y swap (%)")
        ((0.5, 'cmt'), (10.0, 'dgs'), (10.0, 'swap'))
    """
    text = header.lower()[:300]
    if match := re.fullmatch(_FRED_YEARS, text):
        return float(match[1]), text[: match.start(1)]
    if match := re.fullmatch(_UNIT_FIRST, text):
        return float(match[2]) * _YEARS[match[1]], text[: match.start(1)]
    found = list(re.finditer(rf"(?<![\d.,]){_TENOR}(?![a-z])", text))
    if len(found) != 1:
        return np.nan, text
    rest = re.findall(r"[^\W_]+", f"{text[: found[0].start()]} {text[found[0].end() :]}")
    return float(found[0][1].replace(",", ".")) * _YEARS[found[0][2]], " ".join(rest)


def terms_across(table: Table, family: str | None) -> dict[int, float]:
    """By column, the terms of a table that has a column for each. Of several such sets, `family` names one."""
    families: dict[str, dict[int, float]] = {}
    for column, header in enumerate(table.header):
        years, rest = term_in(header)
        if years > 0:
            families.setdefault(f"{table.groups[column].lower()} {rest}".strip(), {})[column] = years
    every = {column: years for terms in families.values() for column, years in terms.items()}
    if len(every) < 2:
        return _bare_terms(table)
    if len(set(every.values())) == len(every):
        return every
    if family is None or family.lower() not in families:
        raise table.source.ask("it holds several curves side by side.", "column", families)
    return families[family.lower()]


def _look_like_months(terms: np.ndarray) -> bool:
    beyond_a_year = terms[terms > 12]
    return bool(beyond_a_year.size > 1 and (beyond_a_year % 6 == 0).all() and 24 in terms)


def _bare_terms(table: Table) -> dict[int, float]:
    """Headers that are rising numbers, over rows that are dates."""
    numbers = parse_numbers(table.above.iloc[-1].iloc[1:], ".") if len(table.above) else np.array([])
    if len(numbers) < 2 or not (np.diff(numbers) > 0).all() or table.date_column() != 0:
        return {}
    corner = table.above.iloc[-1].iloc[0].casefold()
    if "month" in corner:
        numbers = numbers / 12
    elif "year" not in corner and _look_like_months(numbers):
        raise table.source.error("its terms may be months or years. Write them as 6M or 10Y.")
    return {column: years for column, years in enumerate(numbers.tolist(), 1) if 0 < years <= LONGEST}


def terms_down(table: Table) -> tuple[int, np.ndarray]:
    """The column of terms in a table that has a row for each, and the terms in years."""
    if table.find_all(["age", "qx", "close"]):
        raise table.source.error("this holds prices or a table by age, not a yield curve. Give a rate for each term.")
    term = table.find(_TERM_NAMES) or 0
    cells = table.text(term)
    if (units := table.find(["period", "unit"])) is not None:
        cells = cells + table.text(units)
    stated = re.search(r"(m)onth|(d)ays?\b|(w)eeks?\b", table.header[term].casefold())
    times = np.array([tenor_years(cell) for cell in cells])
    if np.isnan(times).all() and not np.isnan(parse_numbers(cells, ".")).all():
        times = table.numbers(term) * (_YEARS[stated[0][0]] if stated else 1)
        if not stated and not re.search("year|yr", table.header[term].casefold()) and _look_like_months(times):
            table.source.warn("its terms are taken as years, but look like months. If they are, head them 'months'.")
    else:
        table.complain(np.isnan(times), term, "is not a term. Write it in years, or as 6M or 10Y.")
    if not (times <= LONGEST).any():
        raise table.source.error(f"column {table.label(term)} holds no terms, so this is not a yield curve.")
    table.complain((times < 0) | (times > LONGEST), term, f"is not a term from 0 to {LONGEST} years. Correct it.")
    return term, times
