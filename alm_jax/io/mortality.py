"""Tables of death rates, and scales of mortality improvement."""

import re
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.actuarial import MortalityTable
from alm_jax.io.grid import is_workbook, read_grid
from alm_jax.io.soa import PublishedTables, read_export, read_xtbml
from alm_jax.io.source import FileOptions, FilePath, Source
from alm_jax.io.table import Table, simplify

_AGE_NAMES = ["age", "attained age", "issue age", "exact age", "age x", "x", "alter", "edad", "idade", "eta", "wiek"]
_RATE_NAMES = ["qx", "q", "nqx", "1000qx", "death probability", "probability of death", "mortality rate", "death rate",
               "mortality", "rate", "mx", "lx"]  # fmt: skip
_SCALE = re.compile("projection scale|improvement", re.IGNORECASE)
_OTHER_CONTENT = re.compile("lapse|termination|claim|remarriage|persistency|recovery|selection factor", re.IGNORECASE)
_OLDEST = 150


def read_mortality(
    path: FilePath,
    *,
    column: str | None = None,
    year: int | None = None,
    unit: str | None = None,
    kind: str | None = None,
    name: str = "mortality",
    **options: Unpack[FileOptions],
) -> MortalityTable:
    """Annual death rates from an SOA export, XTbML, a Human Mortality Database life table or a plain table.

    `column` picks among several, such as the sexes, and `year` among stacked years. `kind` says whether the
    rows of a plain select table are `attained` or `issue` ages. `name` is the input's name in messages.
    """
    source = Source(path, name, **options)
    content = _open(source)
    if isinstance(content, Table):
        title = Path(path).name
        ultimate, select = _plain(content, column, year, unit, kind)
    else:
        title = content.name or Path(path).name
        if _SCALE.search(content.content_type) or _OTHER_CONTENT.search(content.content_type):
            what = "an improvement scale" if _SCALE.search(content.content_type) else content.content_type
            raise source.error(f"{title!r} is {what}, not death rates. Give inputs.{name} a mortality table.")
        ultimate, select = _published(source, content, column)

    for rates in (ultimate, select):
        if rates is not None and (bad := np.argwhere((rates < 0) | (rates > 1 + 1e-9))).size:
            raise source.error(f"the rate at age {bad[0, 0]} is {rates[tuple(bad[0])]:g}. It must be from 0 to 1.")
    table = MortalityTable(
        np.minimum(ultimate, 1), select, f"{title} ({path})" if title != Path(path).name else str(path)
    )
    first, last = table.ages
    if (gaps := np.flatnonzero(np.isnan(ultimate[first:last]))).size:
        raise source.error(f"there is no rate at age {first + gaps[0]}. Give one for every age from {first} to {last}.")
    if first <= 60 and last >= 95 and 0 < ultimate[60] > 1.5 * ultimate[95]:
        raise source.error(
            f"the rates fall from age 60 to 95, like an improvement scale. Give inputs.{name} death rates."
        )
    period = "" if select is None else f", with {select.shape[1]} select years"
    source.understood(f"{title}, annual death rates at ages {first} to {last}{period}")
    return table


def read_improvement(
    path: FilePath,
    *,
    column: str | None = None,
    unit: str | None = None,
    name: str = "improvement",
    **options: Unpack[FileOptions],
) -> np.ndarray:
    """The yearly fall in death rates at each age from 0. Below the scale's first age, that age's applies."""
    source = Source(path, name, **options)
    content = _open(source)
    if isinstance(content, Table):
        age, ages = _ages(content)
        chosen = content.choose("the improvement rates", column, ["improvement", "scale", "rate"], [age])
        values, settled = content.rates([chosen], unit)
        content.check()
        if not settled and np.abs(np.nan_to_num(values)).max() > 0.2:
            raise source.ask("the rates are too large for yearly improvement as fractions.", "unit", ["percent"])
        rates = _by_age(source, ages, values)
    elif not _SCALE.search(content.content_type):
        raise source.error(f"{content.name!r} is not an improvement scale. Give inputs.{name} a projection scale.")
    else:
        rates = _by_age(source, content.tables[0].index.to_numpy(), content.tables[0].to_numpy())
    if rates.shape[1] > 1:
        raise source.error("the scale varies by calendar year. Give one rate for each age.")
    source.understood(f"yearly improvement up to age {len(rates) - 1}, at most {np.nanmax(rates):.2%}")
    return pd.Series(rates[:, 0]).bfill().fillna(0).to_numpy()


def _open(source: Source) -> PublishedTables | Table:
    if not is_workbook(source) and not source.data.startswith(b"PAR1") and source.text.lstrip().startswith("<"):
        return read_xtbml(source)
    grid = read_grid(source)
    return read_export(source, grid) or Table(source, grid)


def _by_age(source: Source, ages: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows of values laid out from age 0, with NaN where there is none."""
    if np.isnan(values).all():
        raise source.error("the table holds no rates.")
    if (bad := ages[~((ages >= 0) & (ages <= _OLDEST) & (ages == np.round(ages)))]).size:
        raise source.error(f"{bad[0]:g} is not a whole age from 0 to {_OLDEST}. Check that this is a table by age.")
    if (repeated := ages[pd.Index(ages).duplicated()]).size:
        raise source.error(f"age {repeated[0]:g} comes more than once. Keep one table in the file.")
    laid_out = np.full((int(ages.max()) + 1, values.shape[1]), np.nan)
    laid_out[ages.astype(int)] = values
    return laid_out


def _published(source: Source, content: PublishedTables, column: str | None) -> tuple[np.ndarray, np.ndarray | None]:
    tables = [table.dropna(axis=1, how="all").sort_index(axis=1) for table in content.tables]
    arrays = [_by_age(source, table.index.to_numpy(float), table.to_numpy()) for table in tables]
    if any(table.columns.max() > _OLDEST for table in tables):
        raise source.error("the rates vary by calendar year. Give a period table, and improvement separately.")
    ultimates = [array[:, 0] for array in arrays if array.shape[1] == 1]
    selects = [array for array in arrays if array.shape[1] > 1]
    if len(selects) > 1:
        raise source.error("the file holds several select tables. Keep one, with its ultimate table.")
    choices = [str(number + 1) for number in range(len(ultimates))]
    if len(ultimates) > 1 and str(column) not in choices:
        raise source.ask("the file holds several ultimate tables, numbered in order.", "column", choices)
    if not ultimates:
        return _last_duration(selects[0]), selects[0]
    return ultimates[choices.index(str(column)) if len(ultimates) > 1 else 0], selects[0] if selects else None


def _last_duration(select: np.ndarray) -> np.ndarray:
    """The last column of a table by issue age, moved to attained ages."""
    return np.concatenate([np.full(select.shape[1] - 1, np.nan), select[:, -1]])


def _ages(table: Table) -> tuple[int, np.ndarray]:
    age = table.find(_AGE_NAMES)
    if age is None and (table.header[0] and not simplify(table.header[0]).startswith("age")):
        raise table.source.error("no column is headed 'age', so this is not a table by age. Add or rename one.")
    age = age or 0
    table.cells[age] = table.cells[age].str.removesuffix("+")
    return age, table.numbers(age)


def _plain(
    table: Table, column: str | None, year: int | None, unit: str | None, kind: str | None
) -> tuple[np.ndarray, np.ndarray | None]:
    source = table.source
    calendar = _keep_one_year(table, year)
    group = table.find(["sex", "gender", "class"])
    if group is not None and len(groups := list(table.cells[group].unique())) > 1:
        matches = [name for name in groups if simplify(name) == simplify(column)]
        if not matches:
            raise source.ask(f"column {table.label(group)} stacks several tables.", "column", groups)
        table.keep((table.cells[group] == matches[0]).to_numpy())
        column = None
    age, ages = _ages(table)
    durations = {int(name): i for i, name in enumerate(table.header) if re.fullmatch("[0-9]{1,2}", name) and i != age}
    if column is None and len(durations) > 1:
        if sorted(durations) not in (list(range(len(durations))), list(range(1, len(durations) + 1))):
            raise source.error(f"the durations {sorted(durations)} must run without a gap from 0 or 1.")
        last = table.find(["ultimate", "ult"])
        columns = [durations[d] for d in sorted(durations)] + ([] if last is None else [last])
        rates = _by_age(source, ages, _death_rates(table, columns, unit))
        title = simplify(table.header[age])
        kind = kind or ("issue" if "issue" in title else "attained" if "attained" in title or 0 in durations else None)
        return _select(source, rates, kind)

    chosen = table.choose("the death rates", column, _RATE_NAMES, besides=[age, calendar, group])
    source.note(f"column {table.label(chosen)}")
    if simplify(table.header[chosen]) == "lx":
        alive = table.numbers(chosen)
        table.check()
        lives = _by_age(source, ages, np.where(alive > 0, alive, np.nan)[:, None])[:, 0]
        return _by_age(source, np.arange(len(lives) - 1), (1 - lives[1:] / lives[:-1])[:, None])[:, 0], None
    if simplify(table.header[chosen]) == "mx":
        source.note("central rates turned into probabilities at a constant force")
        central = table.rates([chosen], unit)[0]
        table.check()
        return _by_age(source, ages, -np.expm1(-central))[:, 0], None
    return _by_age(source, ages, _death_rates(table, [chosen], unit))[:, 0], None


def _keep_one_year(table: Table, year: int | None) -> int | None:
    """Narrow stacked calendar years to one, and give their column."""
    calendar = table.find(["year", "calendar year"])
    if calendar is None:
        return None
    years = sorted(table.cells[calendar].unique(), reverse=True)
    if year is None and len(years) > 1:
        setting = f"read.{table.source.name}.year"
        table.source.warn(f"it holds the years {years[-1]} to {years[0]}. The last is used; {setting} picks another.")
    chosen = years[0] if year is None else str(year)
    if chosen not in years:
        raise table.source.ask(f"there is no year {year}.", "year", years)
    table.keep((table.cells[calendar] == chosen).to_numpy())
    table.source.note(f"year {chosen}")
    return calendar


def _death_rates(table: Table, columns: list[int], unit: str | None) -> np.ndarray:
    values, settled = table.rates(columns, unit)
    for position, column in enumerate(columns):
        table.complain(values[:, position] < 0, column, "is negative. A death rate is from 0 to 1.")
    if not settled and np.mean(values > 1) > 0.1:
        table.check()
        raise table.source.ask("many rates are above 1, so they are not fractions.", "unit", ["permille", "percent"])
    for position, column in enumerate(columns):
        table.complain(
            values[:, position] > 1 + 1e-9, column, f"is above 1. Correct it, or set read.{table.source.name}.unit."
        )
    table.check()
    return values


def _select(source: Source, rates: np.ndarray, kind: str | None) -> tuple[np.ndarray, np.ndarray]:
    if kind not in ("attained", "issue"):
        raise source.ask("the rows of this select table may be attained or issue ages.", "kind", ["issue", "attained"])
    source.note(f"rows are {kind} ages, and the last column is ultimate")
    if np.isnan(rates[:, -1]).all():
        raise source.error("the last duration holds no rates. Remove its column.")
    if kind == "issue":
        return _last_duration(rates), rates
    padded = np.pad(rates, [(0, rates.shape[1]), (0, 0)], constant_values=np.nan)
    return rates[:, -1], np.stack([padded[d : d + len(rates), d] for d in range(rates.shape[1])], axis=1)
