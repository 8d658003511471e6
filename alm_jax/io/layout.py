"""Finding the table in a grid: its header and body, among titles, notes, totals and empty rows."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.io.dates import parse_date
from alm_jax.io.headers import Heading, read_heading
from alm_jax.io.numbers import is_missing, looks_numeric
from alm_jax.io.source import Source

_EDGE_ROWS = 300
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|average|mean)\b", re.IGNORECASE)
_TERM = r"\d+(?:\.\d+)? ?(?:d|w|m|mo|y|yr|days?|weeks?|months?|years?|yrs)"
_NEARLY_A_VALUE = (
    r"(?i)\d[\d/.:–-]*\d|\d+ ?(?:\+|(?:and|or|&) (?:over|older|above|more|under|younger|below))|(?:<=?|>=?|≤|≥) ?\d+"
    f"|{_TERM}"
)
_GAPS = 200
_ERROR = r"^#[A-Z/0]+[!?]?$"
"""As a spreadsheet shows one. Above the table it says nothing."""


class Layout(NamedTuple):
    heading: Heading
    body: pd.DataFrame
    above: pd.DataFrame
    """The filled rows above the body, header included."""


def find_table(source: Source, grid: pd.DataFrame) -> Layout:
    """The first table of the grid. A row inside it is never dropped, however damaged: its reader refuses it."""
    filled = (grid != "").to_numpy()
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    if grid.empty:
        raise source.error("the file holds no data.")
    first, last = _extent(source, grid) if source.first_row is None else _known_extent(source, grid)
    body, above = grid.loc[first:last], grid.loc[: first - 1]
    if below := len(grid) - len(body) - len(above):
        source.note(f"{below} row(s) of notes, totals or other tables after row {last} left out")
    above = above[~above.replace(_ERROR, "", regex=True).eq("").all(axis=1)]
    if len(above) > 1:
        source.note(f"the data start at row {first}")
    names, groups, remarks, title = read_heading(above, int((body.head(_EDGE_ROWS) != "").any().sum()))
    if source.first_row is not None and len(above) == 1:
        names = list(above.iloc[0])
    kept = [i for i, column in enumerate(body.columns) if names[i] or (body[column] != "").any()]
    heading = Heading([names[i] for i in kept], [groups[i] for i in kept], [remarks[i] for i in kept], title)
    return Layout(heading, _renumber(body.iloc[:, kept]), _renumber(above.iloc[:, kept]))


def _known_extent(source: Source, grid: pd.DataFrame) -> tuple[int, int]:
    """The first and last row of a body whose start the format gives."""
    body = grid.loc[source.first_row :]
    if body.empty:
        raise source.error("it has names, but no rows. Give it data.")
    stop = len(body)
    while stop > 1 and _is_total(body.iloc[stop - 1]):
        stop -= 1
    return body.index[0], body.index[stop - 1]


def _extent(source: Source, grid: pd.DataFrame) -> tuple[int, int]:
    """The first and last row of the body."""
    after_gap = np.diff(grid.index, prepend=grid.index[0]) > 1
    edges = grid
    if len(grid) > 10 * _EDGE_ROWS:
        # In a long file, only the two ends and the rows around an empty one can hold anything but data.
        around_gaps = (np.flatnonzero(after_gap)[:_GAPS, None] + np.arange(-5, 5)).ravel()
        ends = np.r_[:_EDGE_ROWS, len(grid) - _EDGE_ROWS : len(grid)]
        looked_at = np.union1d(ends, around_gaps.clip(0, len(grid) - 1))
        edges, after_gap = grid.iloc[looked_at], after_gap[looked_at]
    value, text = _classify(edges)
    if not value.any():
        raise source.error("the file holds no rows of numbers. Check that it is the right file.")
    is_data, value_columns, key = _data_rows(value, text)
    # Terms head their columns, and are no data, if they are the only ones and their row has no other value.
    first = int(np.argmax(is_data))
    only_terms = (_are_terms(edges.iloc[first]) == value[first]).all()
    if only_terms and is_data.sum() > 1 and not _are_terms(edges.iloc[first + 1 :]).any():
        is_data[first] = False
    start, stop = int(np.argmax(is_data)), len(edges)

    # A second table begins with a gap, and then a row of words over the columns of numbers.
    wordy = ~is_data & (text[:, value_columns].sum(axis=1) > value[:, value_columns].sum(axis=1))
    for position in np.flatnonzero(wordy & after_gap):
        if position > start and not after_gap[start + 1 : position].all():
            stop = int(position)
            break
    has_figures = is_data | (value[:, value_columns].sum(axis=1) > text[:, value_columns].sum(axis=1))
    # A row may fill other columns than most do, as cash does among bonds.
    rarely_filled = (value | text)[is_data].mean(axis=0) < 0.5
    has_figures |= value[:, rarely_filled].any(axis=1) & ~text[:, value_columns].any(axis=1) & ~after_gap
    while stop > start + 1 and (not has_figures[stop - 1] or _is_total(edges.iloc[stop - 1])):
        stop -= 1
    # Rows of figures that lack the key, or one with a damaged key, belong to the body if a full header stands above.
    fill = (value | text).sum(axis=1)
    headers = np.flatnonzero(wordy[:start] & (fill[:start] >= max(0.6 * fill[start], 2)))
    if headers.size:
        first = start
        while first > headers[-1] + 1 and value[first - 1].any():
            first -= 1
        if not text[first:start, key].any() or start - 1 == first == headers[-1] + 1:
            start = first
    return edges.index[start], edges.index[stop - 1]


def _are_terms(cells: pd.Series | pd.DataFrame) -> np.ndarray:
    return pd.Series(cells.to_numpy().ravel(), dtype="str").str.fullmatch(_TERM, case=False).to_numpy(bool)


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
