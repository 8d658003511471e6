"""What all tables by age share: the column of ages, the sexes, and rows laid out from age 0."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from alm_jax.io.tables.source import Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

OLDEST = 150
ISSUE_AGE = ["issue age", "iss age", "age at issue", "age at entry", "entry age", "select age"]
ATTAINED_AGE = ["attained age", "att age"]
_AGE_NAMES = ["age", *ATTAINED_AGE, *ISSUE_AGE, "exact age", "age x", "x", "alter", "edad", "idade", "eta", "wiek"]
_AROUND_AN_AGE = (
    r"(?i)^(?:<=|>=|≤|≥) ?|(?: ?\+| ?(?:and|or|&) (?:over|older|above|more|under|younger|below)| ?[-–] ?\d+| years?)$"
)
_SEXES = {
    "F": r"\b(females?|wom[ae]n|f|qy|ly|frauen|femmes?|mujeres)\b|(?-i:Female)|^q?x?female",
    "M": r"\b(males?|m[ae]n|m|männer|hommes?|hombres)\b|(?-i:Male)|^q?x?male",
}


def age_columns(table: Table) -> list[int]:
    """There are several where tables stand side by side."""
    names = {simplify(name) for name in _AGE_NAMES}
    found = table.find_all(_AGE_NAMES)
    if found:
        return [
            column for column in table.columns if simplify(table.header[column]) == simplify(table.header[found[0]])
        ]
    first = simplify(table.header[0])
    if first and not first.startswith(("age", "rowcolumn")) and simplify(table.groups[0]) not in names:
        raise table.source.error("no column is headed 'age', so this is not a table by age. Add or rename one.")
    return [0]


def ages_in(table: Table, column: int, required: bool | np.ndarray = True) -> np.ndarray:
    """`60–61` is 60, `100 and over` is 100, and `≤ 20` is 20."""
    cells = table.cells[column].str.replace(_AROUND_AN_AGE, "", regex=True)
    table.cells[column] = cells.str.replace(r"^(<|[Uu]nder) ?1$", "0", regex=True)
    table.describe([column], "age", "years")
    return table.numbers(column, required)


def rows_by_age(table: Table, column: int, values: np.ndarray) -> np.ndarray:
    """Values read from `column` and those beside it, laid out by the nearest column of ages on their left."""
    candidates = age_columns(table)
    table.used.update(candidates)
    table.describe(candidates, "age", "years")
    age = max((other for other in candidates if other < column), default=candidates[0])
    filled = ~np.isnan(values).all(axis=1)
    ages = ages_in(table, age, required=filled | (len(candidates) == 1))
    table.check()
    known = ~np.isnan(ages)
    laid_out = by_age(table.source, ages[known], values[known])

    blank = known & ~filled & ~((ages > ages[filled].min()) & (ages < ages[filled].max()))
    others = [other for other in table.numeric_columns(candidates) if other not in table.used]
    covers_other_ages = blank.sum() > 2 and (table.cells.loc[blank, others] != "").any(axis=None)
    if blank.any() and not covers_other_ages:
        table.source.warn(
            f"{blank.sum()} age(s) at the table's ends have no rate and are left out, the first at row "
            f"{table.rows[blank][0]}. Fill them in, or remove those rows."
        )
    return laid_out


def from_long_rows(table: Table, age: int, second: int, values: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """From a row for each age and duration or year: the values by age from 0 and that second key, and its values."""
    ages, keys = ages_in(table, age), table.numbers(second)
    table.complain(keys % 1 > 0, second, "is not a whole number. Correct it.")
    table.complain(pd.MultiIndex.from_arrays([ages, keys]).duplicated(), second, "comes twice at its age. Remove one.")
    table.check()
    (distinct_ages, rows), (distinct_keys, columns) = (np.unique(x, return_inverse=True) for x in (ages, keys))
    if max(len(distinct_ages), len(distinct_keys)) > 1000:
        raise table.source.error("it has over 1,000 ages, durations or years. Check that it is a table by age.")
    wide = np.full((len(distinct_ages), len(distinct_keys)), np.nan)
    wide[rows, columns] = values
    return by_age(table.source, distinct_ages, wide), distinct_keys.astype(int).tolist()


def by_age(source: Source, ages: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows of values laid out from age 0, with NaN where there is none."""
    if np.isnan(values).all():
        raise source.error("the table holds no rates.")
    if (bad := ages[~((ages >= 0) & (ages <= OLDEST) & (ages == np.round(ages)))]).size:
        raise source.error(f"{bad[0]:g} is not a whole age from 0 to {OLDEST}. Check that this is a table by age.")
    distinct, counts = np.unique(ages, return_counts=True)
    if (counts > 1).any():
        raise source.error(f"age {distinct[counts > 1][0]:g} comes more than once. Keep one table in the file.")
    laid_out = np.full((int(ages.max()) + 1, values.shape[1]), np.nan)
    laid_out[ages.astype(int)] = values
    return laid_out


def sex_in(text: str) -> str | None:
    """`M` or `F` if the text names one sex and not the other.

    Examples:
        >>> sex_in("Females qx"), sex_in("qx_male"), sex_in("Male and female")
        ('F', 'M', None)
    """
    words = text.replace("_", " ")
    named = [sex for sex, pattern in _SEXES.items() if re.search(pattern, words, re.IGNORECASE)]
    return named[0] if len(named) == 1 else None


def sex_wanted(source: Source, sex: str | None) -> str | None:
    """The option, or women for an input such as `mortality_female`."""
    if sex not in (None, "M", "F"):
        raise source.error(f"sex={sex} must be M or F.")
    return sex or ("F" if source.name.endswith("_female") else None)


def of_sex(table: Table, columns: Sequence[int], sex: str | None) -> list[int]:
    """Those of the columns that are named for this sex, or all of them if none is."""
    return [column for column in columns if sex and sex_in(table.full_name(column)) == sex] or list(columns)


def warn_of_the_wrong_sex(source: Source, *descriptions: str) -> None:
    """The first description that names a sex counts."""
    if source.name.endswith("_female") and next(filter(None, map(sex_in, descriptions)), None) == "M":
        source.warn(f"it is described as men's, and is used for women. Check inputs.{source.name}.")
