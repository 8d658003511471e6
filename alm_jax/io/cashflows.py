"""Payments by year."""

from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.source import FileOptions, Input, Source
from alm_jax.io.table import Table
from alm_jax.io.units import stated_multiple
from alm_jax.names import simplify

_YEAR_NAMES = ["year offset", "projection year", "year", "t", "jahr", "date", "payment date", "quarter"]
_AMOUNT_NAMES = ["benefits", "benefit", "benefit payments", "payment", "payments", "cash flow", "cash flows", "amount",
                 "outflow", "pensions"]  # fmt: skip
_LONGEST = 200


def read_cashflows(
    path: Input,
    *,
    column: str | None = None,
    date_column: str | None = None,
    group: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.Series:
    """Amounts of money by year, the first year being 1. Dated payments are added up by twelve months from the first.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        column: The header of the amounts.
        date_column: The header of the years or the dates.
        group: Where classes are stacked, the name of one, or `all` for their sum.
        **options: `sheet`, `encoding`, `delimiter`, `decimal` and `dayfirst`, where the file alone cannot say.
    """
    table = Table(source := Source(path, "cashflows", **options))
    if table.find_all(["age", "close", "tenor", "zero spot", "spot"]):
        raise source.error("this is a census, prices or a curve, not payments. Give a year and an amount on each row.")
    when = table.find(_YEAR_NAMES) if date_column is None else None
    when = table.date_column(date_column) if when is None else when
    if when is None and len(table.numeric_columns()) > 1 and not table.header[0]:
        when = 0
    amount = table.choose("the payments", column, _AMOUNT_NAMES, besides=[when])
    classes = _keep_group(table, when, amount, group)
    amounts = table.numbers(amount)
    if scale := stated_multiple(" ".join(table.said_of(amount))):
        source.warn(f"its amounts are said to be in {scale[0]}, and are used as written. Give assets in the same unit.")
    table.complain(amounts < 0, amount, "is negative. Give payments as positive amounts.")
    years = _years(table, when, classes)
    table.check()

    if years.max() > _LONGEST:
        raise source.error(
            f"the payments run for {years.max()} years. Give at most {_LONGEST}, with a column of years."
        )
    if years.min() > 1:
        source.warn(f"its first year is {years.min()}. The years before it are taken to have no payment.")
    payments = pd.Series(amounts, name=table.label(amount)).groupby(years).sum()
    if (gaps := np.flatnonzero(np.diff(payments.index) > 1)).size:
        row = table.rows[years == payments.index[gaps[0]]][-1]
        raise source.error(f"the payment for the year after row {row} is missing. Add it, as 0 if none is due.")
    if not payments.any():
        raise source.error(
            f"column {payments.name} holds no payment above 0. Choose another with read.cashflows.column."
        )
    table.understood(f"{years.max()} years of column {payments.name}, {payments.sum():,.0f} in all")
    return payments.reindex(pd.RangeIndex(1, years.max() + 1, name="year"), fill_value=0.0)


def _keep_group(table: Table, when: int | None, amount: int, group: str | None) -> np.ndarray:
    """Narrow stacked classes to the chosen one, and give each remaining row's class."""
    others = [i for i in table.columns if i not in (when, amount, *table.numeric_columns())]
    label = next((i for i in others if table.cells[i].nunique() > 1), None)
    if when is None or label is None or (group is None and table.cells[when].is_unique):
        return np.zeros(len(table))
    names = list(table.cells[label].unique())
    chosen = [name for name in names if simplify(name) == simplify(group)] or (names if group == "all" else [])
    if not chosen:
        raise table.source.ask(f"column {table.label(label)} stacks several classes by year.", "group", ["all", *names])
    table.keep(table.text(label).isin(chosen).to_numpy())
    table.source.note(f"class {' + '.join(chosen)}")
    return table.cells[label].to_numpy()


def _rows_a_year(header: str) -> int:
    return next((count for unit, count in [("month", 12), ("quarter", 4)] if unit in header.casefold()), 1)


def _years(table: Table, when: int | None, classes: np.ndarray) -> np.ndarray:
    if when is None:
        table.source.note("no column of years, so a row is a year")
        return np.arange(1, len(table) + 1)
    if table.cells[when].str.fullmatch(r"[0-9]{1,3}(\.0+)?").all():
        times = table.numbers(when).astype(int)
        years = (times - (times.min() > 0)) // _rows_a_year(table.header[when]) + 1
    else:
        times = table.dates(when)
        table.check()
        months = times.astype("datetime64[M]").astype(int)
        years = (months - months.min()) // 12 + 1
        table.source.note(f"year 1 starts in {times.min().astype('datetime64[M]')}")
    table.complain(
        pd.DataFrame({"class": classes, "time": times}).duplicated().to_numpy(), when, "comes twice. Add the rows up."
    )
    return years
