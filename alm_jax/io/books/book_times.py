"""A contract's age, duration and term: each from dates if it can be, else as stated, else from the facts at issue."""

from collections.abc import Callable, Mapping

import numpy as np

from alm_jax.actuarial.book_fields import WHOLE_LIFE, with_whole_life
from alm_jax.io.tables.dates import in_months, parse_date
from alm_jax.io.tables.header_words import YEARS_IN
from alm_jax.io.tables.table import Table

_YEARS_AHEAD = {"birth_date": 0, "issue_date": 10, "maturity_date": 89}
"""A two-digit year is at most so far after the valuation date."""
_ROUNDING = 1.01
"""Two accounts of one time may differ by so many years, since ages and terms are often whole."""


def read_times(
    table: Table,
    origin: dict[str, int],
    today: np.ndarray | None,
    amount: Callable[[str], np.ndarray],
    for_life: np.ndarray,
    units: Mapping[str, str],
) -> dict[str, np.ndarray]:
    """In years. `origin` has the column of each field, and gains those of these three.

    `amount` reads a field, assumes it or asks for it. Where the file tells a time twice, the two must agree. A
    contract that is `for_life` may leave its term blank. `units` has those that the user has given, by field.
    """

    def since(field: str, required: bool | np.ndarray = True) -> np.ndarray:
        assert today is not None
        year = 1970 + int(np.nan_to_num(in_months(today[:1]))[0] // 12)
        dates = table.dates(origin[field], required, serials=True, last_year=year + _YEARS_AHEAD[field])
        return (in_months(today) - in_months(dates)) / 12

    def years(field: str, required: bool | np.ndarray) -> np.ndarray:
        return years_in(table, origin[field], field, required, units.get(field))

    def settle(time: str, accounts: dict[str, Callable[[bool], np.ndarray]]) -> np.ndarray:
        """From the first field that the file has."""
        fields = [field for field in accounts if field in origin and (today is not None or "date" not in field)]
        if not fields:
            return np.full(len(table), np.inf) if time == "term" and for_life.all() else amount(time)
        first = accounts[fields[0]](True)
        for field in fields[1:]:
            second = accounts[field](False)
            with np.errstate(invalid="ignore"):
                # A column of zeros is a placeholder, as lifelib's duration is beside its entry date.
                differs = (np.abs(second - first) > _ROUNDING) & second.any()
            used = table.label(origin[fields[0]])
            table.query(differs, origin[field], f"gives another {time} than column {used} does, which is the one used.")
        table.describe([origin[field] for field in fields[1:]], f"a check on the {time}")
        origin[time] = origin[fields[0]]
        return first

    duration = settle(
        "duration",
        {
            "issue_date": lambda _: since("issue_date"),
            "duration": lambda required: years("duration", required),
            "duration_months": lambda required: years("duration_months", required),
        },
    )
    if "issue_date" in origin and today is None:
        table.know([origin["issue_date"]])
        table.source.warn(
            "issue dates are not used without a valuation date. Set read.book.valuation_date to use them."
        )
    elif "issue_date" in origin:
        table.complain(duration < -1 / 12, origin["duration"], "is after the valuation date. Correct one of them.")
        duration = np.maximum(duration, 0)
    age = settle(
        "age",
        {
            "birth_date": lambda _: since("birth_date"),
            "age": lambda required: years("age", required),
            "issue_age": lambda required: years("issue_age", required) + duration,
        },
    )
    term = settle(
        "term",
        {
            "maturity_date": lambda _: -since("maturity_date", ~for_life),
            "term": lambda required: years("term", required & ~for_life),
            "policy_term": lambda required: years("policy_term", required & ~for_life) - duration,
        },
    )
    term = np.where(for_life & (np.isnan(term) | (term > WHOLE_LIFE * 3)), np.inf, term)  # As from 9999-12-31.
    if np.isinf(term).any():
        table.source.note(f"assumed that a term of {WHOLE_LIFE} or more runs to the end of the mortality table")
    return {"age": age, "duration": duration, "term": term}


def years_in(table: Table, column: int, field: str, required: bool | np.ndarray, unit: str | None) -> np.ndarray:
    """A column of times, in the `unit` that is given or that its header says. A term of 999 or more is infinite."""
    table.cells[column] = table.cells[column].str.replace(r"(?i)^inf(inity)?$", str(WHOLE_LIFE), regex=True)
    # The M of AGE_M may be for men.
    unit = table.time_unit(column, f"units.{field}", unit, initials="age" not in field)
    table.describe([column], unit=(unit := unit or ("months" if field == "duration_months" else "years")))
    stated = table.numbers(column, required)
    if field.endswith("term") and field != "renewal_term" and unit != "days":
        stated = with_whole_life(stated)
    return stated / (1 / YEARS_IN[unit])


def valuation_dates(table: Table, origin: dict[str, int], given: str | None) -> np.ndarray | None:
    """One for the whole book, one for each contract, or None."""
    if given is not None:
        if (today := parse_date(str(given))) is None:
            raise table.source.error(f"read.book.valuation_date={given} is not a date. Write it as YYYY-MM-DD.")
        if (column := origin.get("valuation_date")) is not None:
            own = table.dates(column, required=False, serials=True)
            other = f"is not read.book.valuation_date={today}, which is the one used."
            table.query(np.abs(own - np.datetime64(today)) > np.timedelta64(1, "D"), column, other)
        return np.array([today], "datetime64[D]")
    if "valuation_date" in origin:
        return table.dates(origin["valuation_date"], serials=True)
    for field, date, other in [("age", "birth_date", "issue_age"), ("term", "maturity_date", "policy_term")]:
        if date in origin and not {field, other} & origin.keys():
            table.source.problem(
                f"its {date} needs a valuation date. Set read.book.valuation_date=YYYY-MM-DD, or name a column of them "
                "in read.book.columns.valuation_date."
            )
            return np.array(["NaT"], "datetime64[D]")
    return None


def spouse_ages(table: Table, origin: dict[str, int], today: np.ndarray | None, unit: str | None) -> np.ndarray | None:
    """In years, with 0 for a blank, or None if the file has no such column."""
    if "joint_birth_date" in origin and today is not None:
        year = 1970 + int(np.nan_to_num(in_months(today[:1]))[0] // 12)
        born = table.dates(origin["joint_birth_date"], required=False, serials=True, last_year=year)
        origin["joint_age"] = origin["joint_birth_date"]
        return np.nan_to_num((in_months(today) - in_months(born)) / 12)
    if "joint_age" in origin:
        return np.nan_to_num(years_in(table, origin["joint_age"], "joint_age", False, unit))
    if "joint_birth_date" in origin:
        table.source.problem("its joint_birth_date needs a valuation date. Set read.book.valuation_date=YYYY-MM-DD.")
    return None
