"""A history of returns, or of the prices that give them."""

import re
from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.market.prices import ADJUSTED_NAMES, CLOSE_NAMES, know_a_download, warn_of_jumps
from alm_jax.io.tables.header_words import tenor_years
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

_KINDS = ["simple", "percent", "gross", "log", "prices"]
_MISSING_CODES = [-99.99, -999, -999.99, -9999]


def read_returns(
    path: Input,
    *,
    kind: str | None = None,
    columns: Sequence[str] | None = None,
    date_column: str | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """Simple returns as fractions, in a DataFrame with a row for each period, oldest first, and a column for each
    series.

    Args:
        path: A file's path, or the table itself. Its dates become the index. Periods before every series has begun, or
            after one has ended, are left out with a warning.
        kind: `simple` (0.05), `percent` (5), `gross` (1.05), `log` or `prices`.
        columns: The headers of the series to keep.
        date_column: The header of the dates.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(source := Source(path, "returns", **options))
    if sum(tenor_years(name) > 0 for name in table.header) >= 3 or table.find_all(["age", "tenor", "term"]):
        raise source.error("this is a yield curve or a table by age. Give inputs.returns returns or prices by period.")
    if kind not in (None, *_KINDS):
        raise source.ask(f"{kind!r} is no kind of return.", "kind", _KINDS)
    when = table.date_column(date_column)
    when = 0 if when is None and table.numbers_its_rows(0) else when
    closes = _closes(table)
    chosen = [_named(table, name, closes) for name in columns] if columns else closes or table.numeric_columns([when])
    kind = kind or ("prices" if closes and set(chosen) <= set(closes) else None)
    names = [table.groups[i] if len(closes) > 1 and i in closes else table.label(i) for i in chosen]
    if closes and not columns:
        source.note(f"returns from {table.header[closes[0]]}")
        # One ticker's series goes by its plain close's name, whichever column gives its returns.
        names = names if len(closes) > 1 else [table.label(table.find_all(CLOSE_NAMES)[0])]
    if not chosen or len(set(names)) < len(names):
        raise source.error("give each series a column of numbers, with a name of its own.")

    periods = _periods(table, when)
    table.check()
    table.keep(order := np.argsort(periods, kind="stable"))
    periods = periods[order][_keep_shared_periods(table, chosen, kind)]
    values, kind = _values(table, chosen, kind)
    with np.errstate(over="ignore"):
        gross = {"simple": 1 + values, "percent": 1 + values / 100, "log": np.exp(values)}.get(kind, values)
    for position, column in enumerate(chosen):
        problem = f"loses everything or more, read as {kind}. Correct it, or set read.returns.kind."
        table.complain((gross[:, position] <= 0) | np.isinf(gross[:, position]), column, problem)
    table.check()
    frame = pd.DataFrame(gross, periods, names)
    returns = (frame / frame.shift()).iloc[1:] - 1 if kind == "prices" else frame - 1
    if len(returns) < 2:
        raise source.error("there are fewer than two periods. Give a longer history.")
    _warn_of_odd_values(source, returns, kind)
    span = " to ".join(str(period).removesuffix(" 00:00:00") for period in returns.index[[0, -1]])
    table.know(table.numeric_columns() if columns else [])
    know_a_download(table)
    table.describe(chosen, f"{kind} returns".replace("prices returns", "prices"), {"percent": "percent"}.get(kind))
    table.understood(
        f"{len(returns):,} periods of {', '.join(names)}, {span}; values are {kind} (read.returns.kind)",
        {"Periods": len(returns)} | {f"Mean return of {name}": mean for name, mean in returns.mean().head(6).items()},
    )
    return returns


def _closes(table: Table) -> list[int]:
    """In a download of prices, each ticker's column: the one with dividends reinvested, if there is one."""
    if not table.find_all(["open", "high", "volume", "otwarcie", *ADJUSTED_NAMES]):
        return []
    return table.find_all([*ADJUSTED_NAMES, *CLOSE_NAMES])


def _named(table: Table, name: str, closes: list[int]) -> int:
    by_ticker = [column for column in closes if table.groups[column].casefold() == str(name).casefold()]
    return by_ticker[0] if by_ticker else table.named(name, "columns")


def _periods(table: Table, when: int | None) -> pd.Index:
    if when is None:
        return pd.RangeIndex(1, len(table) + 1)
    counted = table.cells[when].str.fullmatch("[0-9]{1,3}").all() or (
        not table.header[when] and table.cells[when].iloc[0] in "01"
    )
    periods = pd.Index(np.nan_to_num(table.numbers(when)).astype(int) if counted else table.dates(when))
    table.complain(periods.duplicated() & ~periods.isna(), when, "comes twice. Remove one row.")
    return periods


def _keep_shared_periods(table: Table, chosen: list[int], kind: str | None) -> np.ndarray:
    """Narrow the table to the periods that all the series have, and mark them. A gap within those is refused."""
    values = np.stack([table.numbers(column, required=False) for column in chosen], axis=1)
    table.check()
    missing = np.isnan(values) | np.isin(values, _MISSING_CODES)
    whole = ~missing.any(axis=1)
    kept = np.maximum.accumulate(whole) & np.maximum.accumulate(whole[::-1])[::-1]
    if kind == "prices":  # A day without a price, such as a holiday, joins its move to the next day's.
        kept = whole
    for position, column in enumerate(chosen):
        gap = missing[:, position] & (kept | ~whole.any())
        table.complain(gap, column, "is missing. Fill it in, or keep other series with read.returns.columns.")
    table.check()
    # Returns that were worked out from prices have nothing in their first row.
    if not kept[int(missing[0].all()) :].all():
        short = table.listed(np.compress(missing.any(axis=0), chosen))
        table.source.warn(f"{(~kept).sum():,} period(s) are left out, in which values are missing for {short}.")
    table.keep(kept, "a missing value")
    return kept


def _values(table: Table, chosen: list[int], kind: str | None) -> tuple[np.ndarray, str]:
    """The numbers, and their kind. Percent that the file states comes back as fractions."""
    if kind == "prices":
        return np.stack([table.numbers(column) for column in chosen], axis=1), kind
    said = [" ".join(table.said_of(column)).casefold().replace("_", " ") for column in chosen]
    is_log = kind == "log" or (kind is None and all(re.search(r"\b(log|ln) ?ret", text) for text in said))
    unit = {"percent": "percent", "simple": "fraction", "gross": "fraction"}.get(kind or "")
    values, settled = table.rates(chosen, unit, required=True, option="kind")
    if is_log or settled:
        return values, "log" if is_log else "gross" if kind == "gross" else "simple"
    table.source.guess("kind", detected := _detect(table.source, values))
    return values, detected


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


def _warn_of_odd_values(source: Source, returns: pd.DataFrame, kind: str) -> None:
    logs = np.log1p(returns)
    for name in logs:
        warn_of_jumps(source, logs[name], usual=kind == "prices")
    if not isinstance(returns.index, pd.DatetimeIndex):
        return
    days = returns.index.to_series().diff().dt.days
    if kind != "prices" and days.median() > 20 and (gaps := days[days > 1.6 * days.median()]).size:
        source.warn(f"{gaps.size} gap(s) in the periods, the first before {gaps.index[0]:%Y-%m-%d}. Add their returns.")
    yearly = logs.mean() * 365.25 / days.mean()
    if len(returns) * days.mean() > 360 and (steep := yearly[yearly.abs() > np.log(3)]).size:
        source.warn(
            f"read as {kind}, {steep.index[0]} changes by {np.expm1(min(steep.iloc[0], 9)):+,.0%} a year on average. "
            "Check read.returns.kind."
        )
