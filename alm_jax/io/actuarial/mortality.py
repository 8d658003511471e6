"""Tables of death rates."""

import re
from pathlib import Path
from typing import Unpack

import numpy as np

from alm_jax.actuarial import MortalityTable
from alm_jax.io.actuarial import ages, published_mortality, select_tables
from alm_jax.io.actuarial.select_tables import Rates
from alm_jax.io.actuarial.soa import open_by_age
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table
from alm_jax.io.tables.units import UNITS
from alm_jax.names import simplify

_RATE_NAMES = ["qx", "qy", "q", "nqx", "1qx", "1000qx", "death probability", "probability of death", "mortality rate",
               "death rate", "mortality", "rate", "mx", "lx", "px"]  # fmt: skip
_CHANCE_OF_DYING = re.compile("death.probab|probability.of.(death|dying)", re.IGNORECASE)
_OTHER_RATES = re.compile(
    "lapse|surrender|withdrawal|turnover|incidence|accident|improvement.(rate|scale|factor)|^improvement$",
    re.IGNORECASE,
)
_OF_A_LIFE_TABLE = (
    "[n1]?[qpmldteau][xy]|mu[xy]?|((number(of)?)?(lives|survivors|deaths)|lifeexpectancy)[a-c]?|att(ained)?age"
)
"""Its usual columns, some with a footnote's letter."""
_CENTRAL = re.compile(r"^[n1]?m[xy]?$|^mux?$|^μx?$|central|force")


def read_mortality(
    path: Input,
    *,
    column: str | None = None,
    year: int | None = None,
    unit: str | None = None,
    kind: str | None = None,
    sex: str | None = None,
    name: str = "mortality",
    **options: Unpack[FileOptions],
) -> MortalityTable:
    """Annual death rates from an SOA export, XTbML, a Human Mortality Database life table or a plain table.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of the rates, where there are several.
        year: The calendar year, where several are stacked.
        unit: Such as `fraction` or `permille`, if the file does not say.
        kind: Whether the rows of a select table are `attained` or `issue` ages.
        sex: `M` or `F`. Without a `column`, it picks the one that is named for it.
        name: The input's name in messages.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    source = Source(path, name, **options)
    content, file = open_by_age(source), Path(source.path).name
    if isinstance(content, Table):
        title, origin = file, str(source.path)
        ultimate, select = _plain(content, column, year, unit, kind, ages.sex_wanted(source, sex))
    else:
        title = content.name or file
        origin = f"{title} ({source.path})" if content.name else str(source.path)
        ultimate, select = published_mortality.death_rates(source, content, column, kind)
        ages.warn_of_the_wrong_sex(source, title)

    known = np.flatnonzero(~np.isnan(ultimate))
    first, last = known[0], known[-1]
    if (gaps := np.flatnonzero(np.isnan(ultimate[first:last]))).size:
        raise source.error(f"there is no rate at age {first + gaps[0]}. Give one for every age from {first} to {last}.")
    if first <= 60 and last >= 95 and 0 < ultimate[60] > 1.5 * ultimate[95]:
        raise source.error(
            f"the rates fall from age 60 to 95, like an improvement scale. Give inputs.{name} death rates."
        )
    table = MortalityTable(np.where(np.isclose(ultimate, 1, rtol=0, atol=1e-9), 1, ultimate), select, origin)
    period = "" if select is None else f", with {select.shape[1]} select years"
    (content if isinstance(content, Table) else source).understood(
        f"{title}, annual death rates at ages {first} to {last}{period}",
        {"First age": first, "Last age": last, "Sum of the ultimate rates": np.nansum(ultimate)},
    )
    return table


def _plain(
    table: Table, column: str | None, year: int | None, unit: str | None, kind: str | None, sex: str | None
) -> Rates:
    _keep_one_year(table, year)
    column = _keep_one_group(table, column, sex)
    keys = [*ages.age_columns(table), *table.used]
    table.know(keys, named=_OF_A_LIFE_TABLE)
    durations = {
        duration: position
        for position, name in enumerate(table.header)
        if (duration := select_tables.duration_in(name)) is not None and position not in keys
    }
    if column is None and (len(durations) > 1 or (durations and _ultimate_column(table, durations) is not None)):
        return _select(table, durations, unit, kind)

    duration = table.find(["duration", "policy year", "dur"])
    if column is None:
        candidates = table.candidates("the death rates", _RATE_NAMES, [*keys, duration])
        candidates = [i for i in candidates if _CHANCE_OF_DYING.search(table.header[i])] or candidates
        if sex == "F" and (womens := table.find_all(["qy"])):
            candidates = womens
        chosen = table.one_of(ages.of_sex(table, candidates, sex), "several columns could hold the death rates.")
        table.source.guess("column", table.label(chosen))
    else:
        chosen = table.picked(column, _RATE_NAMES, keys)
    table.know(other for other in table.columns if ages.sex_in(table.full_name(other)))
    table.describe([chosen], "the death rates")
    table.source.note(f"column {table.label(chosen)}")
    ages.warn_of_the_wrong_sex(table.source, table.full_name(chosen), table.title)
    _check_it_is_deaths(table, chosen)
    if duration is None:
        ultimate = _from_column(table, chosen, unit)
        _compare_with_survival(table, chosen)
        return ultimate, None
    age = keys[0] if (issue := table.find(ages.ISSUE_AGE)) is None else issue
    rates, counted = ages.from_long_rows(table, age, duration, _probabilities(table, [chosen], unit)[:, 0])
    _check_durations(table.source, counted)
    return select_tables.ending_in_ultimate(table.source, rates, kind or _keyed_by(table, age, [], rates, False))


def _check_it_is_deaths(table: Table, column: int) -> None:
    name = table.header[column]
    if _OTHER_RATES.search(name) or simplify(name) in ("ex", "dx", "tx", "lifeexpectancy"):
        raise table.source.error(f"column {name} does not hold death rates. Give a column such as qx, mx or lx.")
    if other := _OTHER_RATES.search(table.title):
        table.source.warn(f"its title speaks of {other[0]!r}. Check that these are death rates from all causes.")


def _check_durations(source: Source, counted: list[int]) -> None:
    if counted not in (list(range(len(counted))), list(range(1, len(counted) + 1))):
        raise source.error(f"the durations {counted} must run without a gap from 0 or 1.")


def _from_column(table: Table, column: int, unit: str | None) -> np.ndarray:
    """Death rates by age from 0, from whichever function of the life table the column's name says."""
    name = re.sub("females?|males?", "", simplify(table.header[column]))
    if name in ("lx", "ly", "survivors"):
        lives = ages.rows_by_age(table, column, table.numbers(column)[:, None])[:, 0]
        if not (lives[:-1] > 0).any():
            raise table.source.error(f"column {table.label(column)} needs survivors at two ages or more.")
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(lives[:-1] > 0, 1 - lives[1:] / lives[:-1], np.nan)
    if _CENTRAL.search(name):
        table.source.note("central rates turned into probabilities at a constant force")
        return -np.expm1(-ages.rows_by_age(table, column, table.rates([column], unit)[0])[:, 0])
    rates = ages.rows_by_age(table, column, _probabilities(table, [column], unit))[:, 0]
    if name in ("px", "py", "npx", "1px") or "survivalprobabilit" in name:
        table.source.note("death rates are 1 less these chances of survival")
        return 1 - rates
    return rates


def _compare_with_survival(table: Table, chosen: int) -> None:
    """A life table says its death rates again in its survivors, and in its chances of surviving."""
    if simplify(table.header[chosen]) != "qx" or len(table.find_all(["qx"])) > 1 or len(table) < 2:
        return
    size = UNITS[table.unit_of(chosen)]
    deaths = table.peek(chosen) * np.where(table.cells[chosen].str.contains("[%‰]"), 1, size)
    tolerance = 0.02 * deaths + table.rounding(chosen) * size
    for other in (i for i in table.numeric_columns() if table.header[i].replace("(x)", "x") in ("lx", "px")):
        stated, rounding = table.peek(other), table.rounding(other)
        if table.header[other].startswith("p"):
            differs = np.abs(1 - stated - deaths) > tolerance + rounding
        else:
            at_age = dict(zip(own_ages := table.peek(ages.age_columns(table)[0]), stated, strict=True))
            later = np.array([at_age.get(age + 1, np.nan) for age in own_ages])
            differs = np.abs(stated - later - deaths * stated) > tolerance * stated + 2 * rounding
        table.used.add(other)
        table.describe([other], "a check on the death rates")
        table.query(differs, other, f"does not agree with column {table.label(chosen)}, which is the one used.")


def _keep_one_year(table: Table, year: int | None) -> None:
    """Narrow stacked calendar years to one."""
    calendar = table.find(["year", "calendar year"])
    if calendar is None:
        if year is not None:
            table.source.warn(f"it has no column of years, so {table.source.setting('year')}={year} has no effect.")
        return
    years = sorted(table.text(calendar).unique(), reverse=True)
    if year is None and len(years) > 1:
        setting = table.source.setting("year")
        table.source.warn(f"it holds the years {years[-1]} to {years[0]}. The last is used; {setting} picks another.")
    chosen = years[0] if year is None else str(year)
    if chosen not in years:
        raise table.source.ask(f"there is no year {year}.", "year", years)
    table.keep((table.cells[calendar] == chosen).to_numpy(), "another year")
    table.source.guess("year", chosen)
    table.source.note(f"year {chosen}")


def _keep_one_group(table: Table, column: str | None, sex: str | None) -> str | None:
    """Narrow stacked sexes or classes to one. `column` is given back unless it named that one."""
    group = table.find(["sex", "gender", "class"])
    if group is None or len(groups := list(table.text(group).unique())) == 1:
        return column
    if column is None:
        matches = [name for name in groups if sex and ages.sex_in(name) == sex]
    else:
        matches = [name for name in groups if simplify(name) == simplify(column)]
    if len(matches) != 1:
        raise table.source.ask(f"column {table.label(group)} stacks several tables.", "column", groups)
    table.keep((table.cells[group] == matches[0]).to_numpy(), "another table")
    table.source.note(f"the rows of {matches[0]}")
    return None


def _probabilities(table: Table, columns: list[int], unit: str | None) -> np.ndarray:
    values, settled = table.rates(columns, unit)
    for position, column in enumerate(columns):
        table.complain(values[:, position] < 0, column, "is negative. A death rate is from 0 to 1.")
    if not settled and np.mean(values > 1) > 0.1:
        table.check()
        cause = "many rates are above 1, so they are not fractions."
        raise table.source.ask(cause, "unit", ["permille", "percent", "per_100000"])
    for position, column in enumerate(columns):
        advice = f"is above 1. Correct it, or set {table.source.setting('unit')}."
        table.complain(values[:, position] > 1 + 1e-9, column, advice)
    table.check()
    return values


def _ultimate_column(table: Table, durations: dict[int, int]) -> int | None:
    after = [column for column in table.columns if column > max(durations.values())]
    return next((column for column in after if re.match(r"ult|qx\d*$", simplify(table.header[column]))), None)


def _select(table: Table, durations: dict[int, int], unit: str | None, kind: str | None) -> Rates:
    source, counted = table.source, sorted(durations)
    if sum(select_tables.duration_in(name) is not None for name in table.header) > len(durations):
        raise source.error("the file holds several select tables side by side. Keep one.")
    _check_durations(source, counted)
    last = _ultimate_column(table, durations)
    columns = [durations[duration] for duration in counted] + ([] if last is None else [last])
    # Printed tables have the issue age on the left, and the attained age of the ultimate rate on the right.
    issue = table.find(ages.ISSUE_AGE)
    age = ages.age_columns(table)[0] if issue is None else issue
    values, keys = _probabilities(table, columns, unit), ages.ages_in(table, age)
    table.check()
    rates = ages.by_age(source, keys, values)
    table.describe(columns, "the death rates of a policy year")
    ages.warn_of_the_wrong_sex(source, table.title)
    return select_tables.ending_in_ultimate(source, rates, kind or _keyed_by(table, age, columns, rates, 0 in counted))


def _keyed_by(table: Table, age: int, columns: list[int], rates: np.ndarray, from_zero: bool) -> str | None:
    """Whether a select table's rows are `issue` or `attained` ages, or None if nothing shows it."""
    name, notation = simplify(table.header[age]), " ".join(table.header[column] for column in columns)
    if select_tables.BY_ATTAINED_AGE.search(notation) or name in map(simplify, ages.ATTAINED_AGE) or "attained" in name:
        return "attained"
    if name in map(simplify, ages.ISSUE_AGE) or "issue" in name or "[x]" in notation:
        return "issue"
    if select_tables.starts_as_a_triangle(rates):
        return "attained"
    if from_zero and select_tables.could_be_by_issue_age(rates):
        table.source.warn(
            "nothing shows whether its rows are attained or issue ages. With durations from 0 they are taken as "
            f"attained. Set {table.source.setting('kind')} to confirm or change that."
        )
    return "attained" if from_zero else None
