"""Scales of mortality improvement, by age or by age and calendar year."""

import re
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.actuarial.improvement import Improvement, ImprovementScale
from alm_jax.io.actuarial import ages
from alm_jax.io.actuarial.soa import PublishedTables, open_by_age
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

_RATE_NAMES = ["improvement", "improvement rate", "scale", "rate"]
_YEAR = re.compile(r"((?:19|20|21)\d\d)(?:\.0)? ?(?:\+|(?:and|or|&) \w+)?")
_FALLS_ARE_NEGATIVE = re.compile(r"negative[^.]{0,60}(decrease|fall|reduction|decline) in (the )?mortality", re.I)
_LARGEST = 0.2
"""No yearly rate of improvement is beyond it."""

Scale = tuple[np.ndarray, list[int]]
"""Rates by age from 0 and column, and the calendar year of each column if there are several."""


def read_improvement(
    path: Input,
    *,
    column: str | None = None,
    unit: str | None = None,
    falls: str | None = None,
    sex: str | None = None,
    name: str = "improvement",
    **options: Unpack[FileOptions],
) -> Improvement:
    """The yearly fall in death rates: an array by age from 0, or an `ImprovementScale` if it varies by calendar year.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of one column, which may be one year's. Below the scale's first age, that age's rates apply.
        unit: Such as `fraction` or `percent`, if the file does not say.
        falls: Whether a fall in mortality is written as `positive` or `negative`.
        sex: `M` or `F`, to pick the column that is named for it.
        name: The input's name in messages.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    source = Source(path, name, **options)
    content = open_by_age(source)
    if isinstance(content, Table):
        (rates, years), said = _plain(content, column, unit, ages.sex_wanted(source, sex)), content.title
    else:
        (rates, years), said = _published(source, content, column), content.comments
        ages.warn_of_the_wrong_sex(source, content.name)
    if np.nanmax(np.abs(rates)) >= 1:
        raise source.error(f"a rate of {np.nanmax(np.abs(rates)):g} is no improvement. Check {source.setting('unit')}.")
    rates = _without_gaps(source, rates, years)
    rates = rates * _sign(source, rates, falls, said)
    if (typical := np.median(rates[40:80] if len(rates) > 40 else rates)) > 0.05:
        source.warn(f"mortality falls by {typical:.1%} a year at a typical age. Check {source.setting('unit')}.")

    span = f", for the years {years[0]} to {years[-1]} and on" if years else ""
    (content if isinstance(content, Table) else source).understood(
        f"yearly improvement up to age {len(rates) - 1}{span}, at most {rates.max():.2%}",
        {"Last age": len(rates) - 1, "Sum of the rates": rates.sum()},
    )
    return ImprovementScale(rates, years[0]) if years else rates[:, 0]


def _plain(table: Table, column: str | None, unit: str | None, sex: str | None) -> Scale:
    source, keys = table.source, ages.age_columns(table)
    dated = sorted((int(match[1]), i) for i, name in enumerate(table.header) if (match := _YEAR.fullmatch(name)))
    calendar = table.find(["year", "calendar year"])
    if column is not None:
        columns = [table.picked(column, _RATE_NAMES, keys)]
    elif len(dated) > 1:
        columns = ages.of_sex(table, [position for _, position in dated], sex)
    else:
        candidates = ages.of_sex(table, table.candidates("the improvement rates", _RATE_NAMES, [*keys, calendar]), sex)
        columns = [table.one_of(candidates, "several columns could hold the improvement rates.")]
    table.know(other for other in table.columns if ages.sex_in(table.full_name(other)))
    table.describe(columns, "the improvement rates")
    ages.warn_of_the_wrong_sex(source, table.full_name(columns[0]), table.title, source.sheet or "")
    values, settled = table.rates(columns, unit)
    table.check()
    if not settled and np.abs(np.nan_to_num(values)).max() > _LARGEST:
        raise source.ask("the rates are too large for yearly improvement as fractions.", "unit", ["percent"])
    if calendar is not None and table.cells[calendar].nunique() > 1:
        return ages.from_long_rows(table, keys[0], calendar, values[:, 0])
    years = [year for year, position in dated if position in columns] if len(columns) > 1 else []
    return ages.rows_by_age(table, columns[0], values), years


def _published(source: Source, content: PublishedTables, column: str | None) -> Scale:
    if not content.is_a_scale:
        raise source.error(
            f"{content.name!r} is not an improvement scale. Give inputs.{source.name} a projection scale."
        )
    if len(content.tables) > 1:
        raise source.error("the file holds several scales. Keep one.")
    table = content.tables[0].values
    years = [int(year) for year in table.columns] if table.shape[1] > 1 else []
    if years and years[0] < 1800:
        raise source.error(f"its columns, {years[0]} to {years[-1]}, are no calendar years. Give a scale by year.")
    if years and column is not None:
        if str(column) not in map(str, years):
            raise source.ask(f"there is no year {column}.", "column", years)
        table, years = table[[float(column)]], []
    if re.search("lamb?da", content.name, re.IGNORECASE):
        source.warn("it holds continuous trends λ, which are used as yearly rates. 1 − exp(−λ) would be exact.")
    return ages.by_age(source, table.index.to_numpy(float), table.to_numpy()), years


def _without_gaps(source: Source, rates: np.ndarray, years: list[int]) -> np.ndarray:
    if (np.diff(years) != 1).any():
        raise source.error(f"the calendar years must run from {years[0]} to {years[-1]}, each once. Correct them.")
    given = np.flatnonzero(~np.isnan(rates).all(axis=1))
    if (gaps := np.argwhere(np.isnan(rates[given[0] : given[-1] + 1]))).size:
        age, column = given[0] + gaps[0, 0], gaps[0, 1]
        if years:
            raise source.error(f"there is no rate at age {age} in {years[column]}. Fill it in.")
        source.warn(f"{len(gaps)} age(s) have no rate, the first being {age}. Each takes that of the next age up.")
    return pd.DataFrame(rates).bfill().fillna(0).to_numpy()


def _sign(source: Source, rates: np.ndarray, falls: str | None, said: str) -> int:
    """−1 where a fall in mortality is written as negative."""
    if falls not in (None, "positive", "negative"):
        raise source.ask(f"{falls!r} is no sign.", "falls", ["positive", "negative"])
    mostly_negative = np.mean(rates < 0) > np.mean(rates > 0)
    if falls is None and mostly_negative and not _FALLS_ARE_NEGATIVE.search(said):
        source.warn(
            "most rates are negative, and are used so: mortality then rises. If a fall is written as negative, set "
            f"{source.setting('falls')}=negative."
        )
        return 1
    if falls == "negative" or (falls is None and mostly_negative):
        source.note(f"a fall in mortality is written as negative ({source.setting('falls')})")
        source.guess("falls", "negative")
        return -1
    return 1
