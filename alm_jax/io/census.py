"""A pension plan's census, with a row for each member or model point."""

from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.book import SEXES
from alm_jax.io.dates import in_months, parse_date
from alm_jax.io.source import FileOptions, FilePath, Source
from alm_jax.io.table import Table

_FIELDS = {
    "sex": ["gender"],
    "date of birth": ["birth date", "dob", "born"],
    "date of hire": ["hire date", "doh", "hired"],
    "date of retirement": ["retirement date", "dor"],
    "salary": ["annual salary", "pay"],
}
_ANSWERS = {"Y": True, "YES": True, "TRUE": True, "1": True, "N": False, "NO": False, "FALSE": False, "0": False}


def read_census(
    path: FilePath, *, valuation_date: str = "2016-12-31", occupations: int = 5, **options: Unpack[FileOptions]
) -> pd.DataFrame:
    """The columns that `project_plan` takes, in years from the valuation date. Occupations are numbered from 1."""
    table = Table(source := Source(path, "census", **options))
    if (today := parse_date(str(valuation_date))) is None:
        raise source.error(f"the valuation date {valuation_date} is not a date. Write it as YYYY-MM-DD.")
    found = {name: column for name, others in _FIELDS.items() if (column := table.find([name, *others])) is not None}
    if missing := [name for name in _FIELDS if name not in found]:
        raise source.error(f"a census needs a row for each member, with the column(s) {', '.join(missing)}. Add them.")
    birth, hire, retirement = (
        (
            in_months(table.dates(found[f"date of {event}"], serials=True))
            - in_months(np.array([today], "datetime64[D]"))
        )
        / 12
        for event in ("birth", "hire", "retirement")
    )
    table.complain(hire <= birth, found["date of hire"], "is not after the date of birth. Correct one of them.")
    table.complain(
        hire > 0, found["date of hire"], f"is after the valuation date, {today}. Correct it, or env.valuation_date."
    )
    table.complain(retirement < hire, found["date of retirement"], "is before the date of hire. Correct one of them.")
    table.complain(retirement - birth > 100, found["date of retirement"], "is past the age of 100. Correct it.")
    sex = table.cells[found["sex"]].str.upper().map(SEXES)
    table.complain(sex.isna().to_numpy(), found["sex"], "is not a sex. Write M or F.")
    salary = table.numbers(found["salary"])
    table.complain(salary <= 0, found["salary"], "is not above zero. Correct it.")

    retired, occupation, count = retirement <= 0, np.full(len(table), min(2, occupations)), np.ones(len(table))
    if (column := table.find(["retired"])) is not None:
        stated = table.cells[column].str.upper().map(_ANSWERS)
        table.complain(stated.isna().to_numpy(), column, "is neither Y nor N. Correct it.")
        retired = stated.fillna(False).to_numpy(bool)
        table.complain(
            retired & (retirement > 0),
            column,
            f"marks a retiree who retires after {today}. Correct it, or env.valuation_date.",
        )
    if (column := table.find(["occupation", "occupation type"])) is not None:
        occupation = table.numbers(column)
        unknown = ~np.isin(occupation, np.arange(1, occupations + 1)) & ~np.isnan(occupation)
        table.complain(
            unknown,
            column,
            f"is not an occupation. Use 1 to {occupations}, or lengthen the plan's lists by occupation.",
        )
    else:
        source.note(f"assumed occupation {occupation[0]}")
    if (column := table.find(["weight", "count", "lives"])) is not None:
        count = table.numbers(column)
        table.complain(count <= 0, column, "is not above zero. Correct it, or remove the row.")
        source.note(f"{table.label(column)} is the relative number of members")
    table.check()
    source.understood(
        f"{len(table):,} rows, {retired.sum():,} retired, aged {-birth.max():.0f} to {-birth.min():.0f} on {today}"
    )
    times = {"age": -birth, "service": np.minimum(retirement, 0) - hire, "years_to_retirement": retirement}
    return pd.DataFrame(
        {
            "sex": sex.to_numpy(),
            **times,
            "salary": salary,
            "occupation": occupation.astype(int),
            "count": count,
            "retired": retired,
        }
    )
