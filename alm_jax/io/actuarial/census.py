"""A pension plan's census, with a row for each member or model point."""

import datetime
import re
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.actuarial.book_fields import SEXES
from alm_jax.io.tables.dates import in_months, parse_date
from alm_jax.io.tables.header_words import time_units_in
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

_FIELDS = {
    "sex": ["gender"],
    "date of birth": ["birth date", "dob", "born"],
    "date of hire": ["hire date", "doh", "hired"],
    "date of retirement": ["retirement date", "dor"],
    "salary": ["annual salary", "pay"],
}
_LEAVING = ["date of termination", "termination date", "date of leaving", "leaving date", "date left", "date of exit",
            "exit date", "dot", "dol"]  # fmt: skip
_ANSWERS = {"Y": True, "YES": True, "TRUE": True, "1": True, "N": False, "NO": False, "FALSE": False, "0": False}
_STATUSES = {
    **dict.fromkeys(["active", "a", "employee", "inservice"], "active"),
    **dict.fromkeys(["deferred", "d", "deferredpensioner", "deferredvested", "terminatedvested", "termvested",
                     "vestedterminated", "vested", "tv", "vt", "preserved", "terminated", "leaver"], "deferred"),
    **dict.fromkeys(["retired", "r", "retiree", "pensioner", "p", "inpayment"], "retired"),
}  # fmt: skip
_BEARS_ON_VALUE = re.compile("status|terminat|leav|deferred|pension|benefit|accrued|service|death", re.IGNORECASE)
_PAY_PERIODS = {"years": 1, "quarters": 4, "months": 12, "weeks": 52}


def read_census(
    path: Input, *, valuation_date: str = "2016-12-31", occupations: int = 5, **options: Unpack[FileOptions]
) -> pd.DataFrame:
    """A pension plan's members as a DataFrame, with their ages and service in years on the valuation date.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        valuation_date: As `YYYY-MM-DD`.
        occupations: The number of occupations, which count from 1.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(source := Source(path, "census", **options))
    if (today := parse_date(str(valuation_date))) is None:
        raise source.error(f"the valuation date {valuation_date} is not a date. Write it as YYYY-MM-DD.")
    found = {name: column for name, others in _FIELDS.items() if (column := table.find([name, *others])) is not None}
    if missing := [name for name in _FIELDS if name not in found]:
        for name, column in found.items():  # Their cells' problems are listed too.
            if name.startswith("date"):
                table.dates(column, serials=True)
            elif name == "salary":
                table.numbers(column)
        raise source.error(f"a census needs a row for each member, with the column(s) {', '.join(missing)}. Add them.")
    birth = _years_to(table, found["date of birth"], today, furthest=0)
    hire = _years_to(table, found["date of hire"], today, furthest=10)
    retirement = _years_to(table, found["date of retirement"], today, furthest=55)
    table.complain(hire <= birth, found["date of hire"], "is not after the date of birth. Correct one of them.")
    table.complain(
        hire > 0, found["date of hire"], f"is after the valuation date, {today}. Correct it, or env.valuation_date."
    )
    table.complain(retirement < hire, found["date of retirement"], "is before the date of hire. Correct one of them.")
    table.complain(retirement - birth > 100, found["date of retirement"], "is past the age of 100. Correct it.")
    sex = table.text(found["sex"]).str.upper().map(SEXES)
    table.complain(sex.isna().to_numpy(), found["sex"], "is not a sex. Write M or F.")
    salary = _yearly_salary(table, found["salary"])

    status = _statuses(table)
    retired = _retired(table, status, retirement, today)
    left = _leaving(table, status, hire, today)
    occupation, count = _occupations(table, occupations), np.ones(len(table))
    if (column := table.find(["weight", "count", "lives"])) is not None:
        count = table.numbers(column)
        table.complain(count <= 0, column, "is not above zero. Correct it, or remove the row.")
        source.note(f"{table.label(column)} is the relative number of members")
    table.check()

    table.query(hire - birth < 14, found["date of hire"], "is before the age of 14.")
    table.query(retirement - birth < 35, found["date of retirement"], "is before the age of 35.")
    table.query_qualifiers(found.values(), "If that is right, remove the brackets.")
    table.know(named="(member|employee|participant|record)?(id|number|no)")
    matter = [column for column in table.unused() if _BEARS_ON_VALUE.search(table.header[column])]
    source.reading.date = str(today)
    deferred = ~np.isnan(left) & ~retired
    table.understood(
        f"{len(table):,} rows, {retired.sum():,} retired and {deferred.sum():,} deferred, aged {-birth.max():.0f} to "
        f"{-birth.min():.0f} on {today}",
        {"Rows": len(table), "Members, as weighted": count.sum(), "Sum of the salaries, as weighted": salary @ count},
        queries=dict.fromkeys(matter, "each pension is worked out from dates and salary"),
    )
    service = np.fmin(np.minimum(retirement, 0), left) - hire
    times = {"age": -birth, "service": service, "years_to_retirement": retirement}
    rest = {"salary": salary, "occupation": occupation.astype(int), "count": count}
    return pd.DataFrame({"sex": sex.to_numpy(), **times, **rest, "retired": retired, "deferred": deferred})


def _years_to(table: Table, column: int, today: datetime.date, furthest: int, required: bool = True) -> np.ndarray:
    """From today to each date. A two-digit year is at most `furthest` years ahead."""
    dates = table.dates(column, required, serials=True, last_year=today.year + furthest)
    return (in_months(dates) - in_months(np.array([today], "datetime64[D]"))) / 12


def _yearly_salary(table: Table, column: int) -> np.ndarray:
    salary = table.numbers(column)
    table.complain(salary <= 0, column, "is not above zero. Correct it.")
    periods = time_units_in(table.header[column], initials=False) or ["years"]
    if len(periods) > 1 or periods[0] not in _PAY_PERIODS:
        raise table.source.error(f"column {table.label(column)} has no one period of pay. Give yearly salaries.")
    period, in_a_year = periods[0].removesuffix("s"), _PAY_PERIODS[periods[0]]
    table.describe([column], unit=f"money a {period}")
    if in_a_year > 1:
        table.source.note(f"salaries are by the {period}, and multiplied by {in_a_year}")
    return in_a_year * salary


def _statuses(table: Table) -> tuple[int, np.ndarray] | None:
    """The column, and `active`, `deferred` or `retired` for each row."""
    if (
        column := table.find(["status", "member status", "membership status", "member type", "employment status"])
    ) is None:
        return None
    status = table.text(column).map(simplify).map(_STATUSES)
    problem = "is not a status that can be valued. Write active, deferred or retired, or remove the row."
    table.complain(status.isna().to_numpy(), column, problem)
    return column, status.to_numpy()


def _retired(
    table: Table, status: tuple[int, np.ndarray] | None, retirement: np.ndarray, today: datetime.date
) -> np.ndarray:
    if (column := table.find(["retired"])) is not None:
        stated = table.text(column).str.upper().map(_ANSWERS)
        table.complain(stated.isna().to_numpy(), column, "is neither Y nor N. Correct it.")
        retired = stated.fillna(False).to_numpy(bool)
    elif status is not None:
        column, retired = status[0], status[1] == "retired"
    else:
        return retirement <= 0
    problem = f"marks a retiree who retires after {today}. Correct it, or env.valuation_date."
    table.complain(retired & (retirement > 0), column, problem)
    return retired


def _leaving(table: Table, status: tuple[int, np.ndarray] | None, hire: np.ndarray, today: datetime.date) -> np.ndarray:
    """Years from today to when a member left service, and NaN for one who has not."""
    left = np.full(len(table), np.nan)
    if (column := table.find(_LEAVING)) is not None:
        left = _years_to(table, column, today, furthest=10, required=False)
        table.complain(left < hire, column, "is before the date of hire. Correct one of them.")
        left = np.where(left <= 0, left, np.nan)
    if status is not None:
        problem = "needs a date of termination by the valuation date, at which service stopped. Add it."
        table.complain((status[1] == "deferred") & np.isnan(left), status[0], problem)
        table.complain(
            (status[1] == "active") & (left < 0), status[0], "has a date of termination. Correct one of them."
        )
    return left


def _occupations(table: Table, occupations: int) -> np.ndarray:
    if (column := table.find(["occupation", "occupation type"])) is None:
        table.source.note(f"assumed occupation {min(2, occupations)}")
        return np.full(len(table), min(2, occupations))
    occupation = table.numbers(column)
    unknown = ~np.isin(occupation, np.arange(1, occupations + 1)) & ~np.isnan(occupation)
    problem = f"is not an occupation. Use 1 to {occupations}, or lengthen the plan's lists by occupation."
    table.complain(unknown, column, problem)
    return occupation
