"""Finding the table in a grid: its header and body, among titles, notes, totals and empty rows."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.io.dates import parse_date
from alm_jax.io.numbers import is_missing, looks_numeric
from alm_jax.io.source import Source

_EDGE_ROWS = 300
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|average|mean)\b", re.IGNORECASE)
_NEARLY_A_VALUE = r"(?i)\d[\d/.:-]*\d|\d+\+|\d+(?:\.\d+)? ?(?:d|w|m|mo|y|yr|days?|weeks?|months?|years?|yrs)"


class Layout(NamedTuple):
    header: list[str]
    """Empty text for a column without a name."""
    body: pd.DataFrame
    above: pd.DataFrame
    """The filled rows above the body, header included."""


def find_table(source: Source, grid: pd.DataFrame) -> Layout:
    """The first table of the grid. A row inside it is never dropped, however damaged: its reader refuses it."""
    filled = (grid != "").to_numpy()
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    if grid.empty:
        raise source.error("the file holds no data.")
    # Only the two ends of a long file can hold anything but data.
    edges = grid if len(grid) <= 10 * _EDGE_ROWS else pd.concat([grid.head(_EDGE_ROWS), grid.tail(_EDGE_ROWS)])
    value, text = _classify(edges)
    if not value.any():
        raise source.error("the file holds no rows of numbers. Check that it is the right file.")
    is_data, value_columns, key = _data_rows(value, text)
    rows = edges.index.to_numpy()
    start, stop = int(np.argmax(is_data)), len(edges)

    # A second table begins with a gap, and then a row of words over the columns of numbers.
    wordy = ~is_data & (text[:, value_columns].sum(axis=1) > value[:, value_columns].sum(axis=1))
    after_gap = np.diff(rows, prepend=rows[0]) > 1
    for position in np.flatnonzero(wordy & after_gap):
        if position > start and not after_gap[start + 1 : position].all():
            stop = int(position)
            break
    has_figures = is_data | (value[:, value_columns].sum(axis=1) > text[:, value_columns].sum(axis=1))
    while stop > start + 1 and (not has_figures[stop - 1] or _is_total(edges.iloc[stop - 1])):
        stop -= 1
    # Rows of figures that lack the key, or one with a damaged key, belong to the body if a full header stands above.
    fill = (value | text).sum(axis=1)
    headers = np.flatnonzero(wordy[:start] & (fill[:start] >= max(0.6 * fill[start], 2)))
    if headers.size:
        between = slice(headers[-1] + 1, start)
        damaged = text[between, key].sum()
        if value[between][:, value_columns].any(axis=1).all() and (damaged == 0 or start - between.start == 1):
            start = int(between.start)

    body, above = grid.loc[rows[start] : rows[stop - 1]], grid.loc[: rows[start] - 1]
    if below := len(grid) - len(body) - len(above):
        source.note(f"{below} row(s) of notes, totals or other tables after row {rows[stop - 1]} left out")
    if len(above) > 1:
        source.note(f"the data start at row {rows[start]}")
    header = _header(above, int((body.head(_EDGE_ROWS) != "").any().sum()))
    kept = [i for i, column in enumerate(body.columns) if header[i] or (body[column] != "").any()]
    return Layout([header[i] for i in kept], _renumber(body.iloc[:, kept]), _renumber(above.iloc[:, kept]))


def _renumber(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.set_axis(range(cells.shape[1]), axis=1)


def _classify(cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are numbers, terms or dates, even impossible ones, and which are other text."""
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    value = looks_numeric(flat) | flat.str.fullmatch(_NEARLY_A_VALUE).to_numpy(bool)
    undecided = ~value & flat.str.contains(r"\d").to_numpy(bool)
    value[undecided] = [bool(parse_date(cell) or parse_date(cell, dayfirst=False)) for cell in flat[undecided]]
    return value.reshape(cells.shape), (~value & ~is_missing(flat)).reshape(cells.shape)


def _data_rows(value: np.ndarray, text: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The rows that look like data, the columns that mostly hold values, and the first of those: the key."""
    counts = value.sum(axis=1)
    typical = counts >= np.quantile(counts[counts > 0], 0.75, method="higher") / 2
    value_columns = value[typical].sum(axis=0) >= np.maximum(text[typical].sum(axis=0), 1)
    key = np.argmax(value_columns & (value[typical].mean(axis=0) >= 0.5))
    is_data = value[:, key].copy()
    # A title such as "Exported, 2024-01-31" has a value too, but a full row of words follows it.
    width = np.median((value | text)[typical].sum(axis=1))
    header_like = (text.sum(axis=1) >= max(0.6 * width, 2)) & (counts == 0)
    for position in np.flatnonzero(header_like):
        above = is_data[:position]
        if above.sum() <= 3 and is_data[position:].any() and (counts[:position] < np.median(counts[typical])).all():
            is_data[:position] = False
    return (is_data if is_data.any() else counts > 0), value_columns, int(key)


def _is_total(row: pd.Series) -> bool:
    return bool(_TOTAL.match(next(cell for cell in row if cell)))


def _header(above: pd.DataFrame, width: int) -> list[str]:
    """The row nearest the body that names most columns. Of a stacked header, the row that tells them apart."""
    rows = [list(row) for row in above.tail(12).to_numpy()]
    full = [row for row in rows if len({cell for cell in row if cell}) >= max(0.6 * width, min(2, width - 1), 1)]
    words = [row for row in full if looks_numeric(pd.Series(row, dtype="str")).mean() < 0.5]
    if not full:
        return [""] * above.shape[1]
    # Rows of parameters may stand between the names and the body.
    header = full[-1] if not words or len(full) - full.index(words[-1]) <= 2 else words[0]
    if len(full) > 1 and header[0].casefold() in ("ticker", "symbol"):
        header = [
            name if len(set(header)) <= 2 else f"{name} {ticker}" for name, ticker in zip(full[-2], header, strict=True)
        ]
    if rows[-1] is not header and rows[-1][0] and not any(rows[-1][1:]) and len(rows[-1][0].split()) == 1:
        header = [rows[-1][0], *header[1:]] if parse_date(rows[-1][0]) is None else header
    return header
