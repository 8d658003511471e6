"""Dates as people and spreadsheets write them. A time of day is ignored, and a month stands for its first day."""

import datetime
import re
from collections.abc import Iterable

import numpy as np

from alm_jax.io.tables.source import Source

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
           "november", "december"]  # fmt: skip
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d(:?\d\d)?)?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.]|m)(\d{1,2})(?:[-/.](\d{1,2}))?", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
LAST_YEAR = 2068


def day_and_month_parts(texts: Iterable[str]) -> list[tuple[int, int, str, str]]:
    """For each date that ends in its year: the first part, the second, the separator and the year."""
    matches = (_YEAR_LAST.fullmatch(_TIME.sub("", text[:60])) for text in texts)
    return [(int(match[1]), int(match[3]), match[2], match[4]) for match in matches if match]


def day_comes_first(source: Source, parts: list[tuple[int, int, str, str]]) -> bool:
    """From the option, or from the `day_and_month_parts` of all a file's dates. If they cannot tell, it asks."""
    firsts, seconds, separators, years = (set(part) for part in zip(*parts, strict=True))
    lead = sum(part[0] > 12 for part in parts) - sum(part[1] > 12 for part in parts)
    if source.dayfirst is not None:
        dayfirst = source.dayfirst
    elif lead or separators == {"."} or all(part[0] == part[1] for part in parts):
        dayfirst = lead >= 0
    elif len(years) > 1 and {1} in (firsts, seconds) and len(firsts | seconds) >= 4:
        dayfirst = firsts == {1}
        source.warn(
            "no date shows whether day or month comes first. They are taken as firsts of the month, since "
            f"otherwise all fall in early January. Set read.{source.name}.dayfirst to confirm or change that."
        )
    else:
        first, second, separator, year = next(part for part in parts if part[0] != part[1])
        example = separator.join([str(first), str(second), year])
        cause = f"dates such as {example} may have the day or the month first."
        raise source.ask(cause, "dayfirst", ["true", "false"])
    source.note(f"dates {'day' if dayfirst else 'month'} first")
    source.guess("dayfirst", dayfirst)
    return dayfirst


def parse_date(text: str, dayfirst: bool = True, last_year: int = LAST_YEAR) -> datetime.date | None:
    """The date, or None. Four digits alone are a year, five an Excel serial, six YYYYMM and eight YYYYMMDD.

    A two-digit year falls in the hundred years that end with `last_year`.
    """
    text = _TIME.sub("", text[:60]).removesuffix(".0")
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return datetime.date(int(match[1]), int(match[2]), int(match[3] or 1))
        if match := _YEAR_LAST.fullmatch(text):
            day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
            return datetime.date(_year(match[4], last_year), int(month), int(day))
        if match := re.fullmatch(r"(\d{1,2})[-/](\d{4})", text):
            return datetime.date(int(match[2]), int(match[1]), 1)
        if match := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text.lower()):
            return datetime.date(int(match[1]), 3 * int(match[2]) - 2, 1)
        if match := re.fullmatch(r"(\d{4}|\d{6}|\d{8})", text):
            digits = match[1]
            return datetime.date(_year(digits[:4]), int(digits[4:6] or 1), int(digits[6:] or 1))
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            return excel_date(int(text[:5]))
        return _with_month_name(text, last_year)
    except ValueError:
        return None


def spell_out_months(texts: Iterable[str]) -> tuple[list[str], str]:
    """A column of dates such as 1871.09 and 1871.1, made unambiguous, and a note of what was done, if anything.

    A spreadsheet takes them for numbers, and drops October's last zero.
    """
    texts = list(texts)
    endings = {match[1] for text in texts if (match := re.fullmatch(r"\d{4}\.(\d{1,2})", text))}
    short = {ending for ending in endings if len(ending) == 1}
    if short == {"1"} and len(endings) > 1 and "10" not in endings:
        return [re.sub(r"^(\d{4})\.1$", r"\1.10", text) for text in texts], "dates such as 1871.1 are Octobers"
    if endings == set("1234") and len({text[:4] for text in texts}) > 1:
        return [text.replace(".", "q") for text in texts], "dates such as 2020.1 are quarters"
    return texts, ""


def in_months(dates: np.ndarray) -> np.ndarray:
    """Calendar months since 1970, and NaN for no date. A day is 1/31 of one, and all months' last days are alike."""
    months = dates.astype("datetime64[M]")
    length = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(float)
    days = (dates - months).astype(float)
    return np.where(np.isnat(dates), np.nan, months.astype(float) + np.where(days + 1 == length, 30, days) / 31)


def excel_date(serial: int) -> datetime.date:
    return _EXCEL_DAY_ZERO + datetime.timedelta(days=serial)


def _year(digits: str, last_year: int = LAST_YEAR) -> int:
    year = int(digits)
    if len(digits) == 2:
        return last_year - (last_year - year) % 100
    if not 1600 <= year <= 2400:
        raise ValueError(digits)
    return year


def _with_month_name(text: str, last_year: int) -> datetime.date | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", text.lower())
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(words[0]) < 3 or len(numbers) not in (1, 2):
        return None
    month = next((i for i, name in enumerate(_MONTHS, 1) if name.startswith(words[0])), 0)
    if len(numbers[0]) == 4:
        numbers.reverse()
    return datetime.date(_year(numbers[-1], last_year), month, int(numbers[0]) if len(numbers) == 2 else 1)
