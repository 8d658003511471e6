"""Death rates from the Society of Actuaries' formats, read as their descriptions and axes say."""

import re

import numpy as np

from alm_jax.actuarial.mortality_table import level_against_people
from alm_jax.io.actuarial import select_tables
from alm_jax.io.actuarial.ages import OLDEST, by_age
from alm_jax.io.actuarial.select_tables import Rates
from alm_jax.io.actuarial.soa import Published, PublishedTables
from alm_jax.io.tables.source import Source

_NOT_ALL_DEATHS = re.compile(
    r"lapse|termination|claim|remarriage|persistency|recovery|factor|\bADB\b|AD&D|accident|incidence", re.IGNORECASE
)
_ABRUPT = 2.5
"""An ultimate rate is never so many times the select rate of the year before."""


def death_rates(source: Source, content: PublishedTables, column: str | None, kind: str | None) -> Rates:
    _check_content(source, content)
    tables = content.tables
    selects = [table for table in tables if table.values.shape[1] > 1]
    if not selects and column is None and len(tables) == 2 and _is_one_select_year(*tables):
        selects = tables[:1]
    ultimates = [table for table in tables if not any(table is select for select in selects)]
    if any(_spacing(table) > 1 for table in ultimates):
        raise source.error("the table is abridged, with rates for groups of ages. Give one with a rate at every age.")
    if len(selects) > 1:
        raise source.error("the file holds several select tables. Keep one, with its ultimate table.")
    if not ultimates:
        rates = _select_rates(source, selects[0])
        return select_tables.ending_in_ultimate(source, rates, kind or _keyed_by(selects[0], rates))
    ultimate = _laid_out(source, _chosen(source, ultimates, column))[:, 0]
    return _with_select(source, ultimate, selects[0], kind) if selects else (ultimate, None)


def _check_content(source: Source, content: PublishedTables) -> None:
    advice = f"Give inputs.{source.name} a table of death rates from all causes."
    if content.is_a_scale:
        raise source.error(f"{content.name!r} is an improvement scale, not death rates. {advice}")
    if _NOT_ALL_DEATHS.search(content.content_type):
        raise source.error(f"{content.name!r} is {content.content_type}, not death rates. {advice}")
    for table in content.tables:
        if table.axes and not re.search("age", table.axes[0], re.IGNORECASE):
            raise source.error(f"its rows go by {table.axes[0]!r}, not by age. {advice}")
        if table.values.columns.max() > OLDEST or "year" in "".join(table.axes[1:]).casefold():
            raise source.error("the rates vary by calendar year. Give a period table, and improvement separately.")
    first = _laid_out(source, content.tables[0])[:, 0]
    if re.search("factor|ratio", content.name, re.IGNORECASE) and level_against_people(first) > 30:
        raise source.error(f"{content.name!r} holds factors, not death rates. {advice}")
    if np.nanmax(first) > 50:
        raise source.error(f"it holds numbers of lives, up to {np.nanmax(first):,.0f}, not death rates. {advice}")


def _is_one_select_year(first: Published, second: Published) -> bool:
    one, other = first.description.casefold(), second.description.casefold()
    return "select" in one and ("select" not in other or "ultimate" in other)


def _spacing(table: Published) -> float:
    ages = np.sort(table.values.index.to_numpy(float))
    return float(np.median(np.diff(ages))) if len(ages) > 1 else 1


def _laid_out(source: Source, table: Published) -> np.ndarray:
    return by_age(source, table.values.index.to_numpy(float), table.values.to_numpy())


def _chosen(source: Source, tables: list[Published], column: str | None) -> Published:
    numbers = [str(number + 1) for number in range(len(tables))]
    if len(tables) == 1:
        return tables[0]
    if str(column) not in numbers:
        described = "; ".join(f"{n} is {table.description[-80:]!r}" for n, table in zip(numbers, tables, strict=True))
        raise source.ask(f"the file holds several ultimate tables: {described}.", "column", numbers)
    table = tables[numbers.index(str(column))]
    source.note(f"table {column}, {table.description[-80:]!r}")
    return table


def _select_rates(source: Source, table: Published) -> np.ndarray:
    """By the table's own rows. Each age of a band takes the rates of its central age."""
    if (np.diff(table.values.columns) != 1).any() or table.values.columns[0] > 1:
        raise source.error("the select table's durations must run without a gap from 0 or 1.")
    rates, band = _laid_out(source, table), int(_spacing(table))
    if band == 1:
        return rates
    source.warn(f"its select rates are for bands of {band} issue ages. Each age takes those of the nearest row.")
    given = np.sort(table.values.index.to_numpy(int))
    ages = np.arange(max(given[0] - band // 2, 0), given[-1] + band // 2 + 1)
    return by_age(source, ages, rates[given[np.abs(ages[:, None] - given).argmin(axis=1)]])


def _keyed_by(table: Published, rates: np.ndarray) -> str:
    described = select_tables.BY_ATTAINED_AGE.search(table.description) or "attained" in "".join(table.axes).casefold()
    return "attained" if described or select_tables.starts_as_a_triangle(rates) else "issue"


def _with_select(source: Source, ultimate: np.ndarray, table: Published, kind: str | None) -> Rates:
    select = _select_rates(source, table)
    years = select.shape[1]
    if (kind or _keyed_by(table, select)) == "attained":
        source.note("the select table's rows are attained ages")
        return ultimate, select_tables.from_attained_ages(select)
    step = select_tables.step_to_ultimate(ultimate, select, years)
    if step > _ABRUPT:
        same_rows = np.array_equal(np.isnan(ultimate), np.isnan(select).all(axis=1))
        if not same_rows or not 0.9 < select_tables.step_to_ultimate(ultimate, select, 0) < 1.6:
            source.warn(
                f"its rates jump {step:.1f}-fold from the last select year to the ultimate table. If the select rows "
                f"are attained ages, set {source.setting('kind')}=attained."
            )
            return ultimate, select
        source.warn(
            f"its ultimate table has the select table's rows, and is taken as by issue age: row x is for age x + "
            f"{years}. By attained age, rates would jump {step:.1f}-fold after the select years."
        )
        return select_tables.from_issue_ages(ultimate, years), select
    return ultimate, select
