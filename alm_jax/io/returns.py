"""A history of returns, or of the prices that give them."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.curves import tenor_years
from alm_jax.io.prices import CLOSE_NAMES
from alm_jax.io.source import FileOptions, FilePath, Source
from alm_jax.io.table import Table

_KINDS = ["simple", "percent", "gross", "log", "prices"]


def read_returns(
    path: FilePath,
    *,
    kind: str | None = None,
    columns: Sequence[str] | None = None,
    date_column: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """Simple returns by period, oldest first, with a column for each series.

    `kind` is `simple` (0.05), `percent` (5), `gross` (1.05), `log` or `prices`. The index is dates, or without any
    the periods' numbers.
    """
    table = Table(source := Source(path, "returns", **options))
    if sum(tenor_years(name) > 0 for name in table.header) >= 3 or table.find(["age", "tenor", "term"]) is not None:
        raise source.error("this is a yield curve or a table by age. Give inputs.returns returns or prices by period.")
    when = table.date_column(date_column)
    if columns:
        chosen = [table.named(name, "columns") for name in columns]
    elif table.find(["open", "high", "otwarcie"]) is not None and (close := table.find(CLOSE_NAMES)) is not None:
        chosen, kind = [close], kind or "prices"
    else:
        chosen = table.numeric_columns(besides=[when])
    names = [table.label(column) for column in chosen]
    if not chosen or len(set(names)) < len(names):
        raise source.error("give each series a column of numbers, with a name of its own.")
    values = np.stack([table.numbers(column) for column in chosen], axis=1)
    periods = _periods(table, when)
    table.check()

    order = np.argsort(periods, kind="stable")
    if any(table.cells[column].str.contains("%").any() for column in chosen):
        kind = "simple"
    elif kind is None:
        marked = all("%" in name for name in names)
        kind = "percent" if marked else _detect(source, values[order])
    if kind not in _KINDS:
        raise source.ask(f"{kind!r} is no kind of return.", "kind", _KINDS)
    with np.errstate(over="ignore"):
        gross = {"simple": 1 + values, "percent": 1 + values / 100, "log": np.exp(values)}.get(kind, values)
    for position, column in enumerate(chosen):
        problem = f"loses everything or more, read as {kind}. Correct it, or set read.returns.kind."
        table.complain((gross[:, position] <= 0) | np.isinf(gross[:, position]), column, problem)
    table.check()
    frame = pd.DataFrame(gross[order], periods[order], names)
    returns = (frame / frame.shift()).iloc[1:] - 1 if kind == "prices" else frame - 1
    if len(returns) < 2:
        raise source.error("there are fewer than two periods. Give a longer history.")
    span = " to ".join(str(period).removesuffix(" 00:00:00") for period in returns.index[[0, -1]])
    source.understood(f"{len(returns):,} periods of {', '.join(names)}, {span}; values are {kind} (read.returns.kind)")
    return returns


def _periods(table: Table, when: int | None) -> pd.Index:
    if when is None:
        return pd.RangeIndex(1, len(table) + 1)
    counted = table.cells[when].str.fullmatch("[0-9]{1,3}").all()
    periods = pd.Index(table.numbers(when).astype(int) if counted else table.dates(when))
    table.complain(periods.duplicated() & ~periods.isna(), when, "comes twice. Remove one row.")
    return periods


def _detect(source: Source, values: np.ndarray) -> str:
    """The one kind that the values can be."""
    size = np.quantile(np.abs(values), 0.75)
    if (values < -1).sum() > max(1, 0.02 * values.size):
        return "percent"
    if values.min() > -1 and size < 0.3 and np.abs(values).max() < 2:
        return "simple"
    if values.min() > 0 and len(values) > 2:
        # A price stays near its last value, and a return does not.
        logs = np.log(values)
        sticky = np.diff(logs, axis=0).std(axis=0) < 0.6 * logs.std(axis=0)
        near_one = np.abs(np.median(logs, axis=0)) < 0.25
        if near_one.all() and sticky.mean() < 0.5:
            return "gross"
        if (np.median(values, axis=0) > 30).all() or (sticky.all() and values.max() > 30):
            return "prices"
    cause = f"values from {values.min():g} to {values.max():g} could be percent, simple or gross returns, or prices."
    raise source.ask(cause, "kind", _KINDS)
