"""Finding the table in a grid: its header and its records, among titles, notes, totals and empty rows.

A row that has a record's fields is a record, wherever it stands. It is never dropped: its reader takes or refuses it.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.io.tables.cell_kinds import ERROR, CellKinds, kinds_of
from alm_jax.io.tables.header_words import TENOR
from alm_jax.io.tables.headers import Heading, read_heading
from alm_jax.io.tables.numbers import parse_numbers
from alm_jax.io.tables.source import Source
from alm_jax.io.tables.totals import TOTAL, without_totals

_EDGE_ROWS = 300
_GAPS = 200
_A_NOTE = r"(?i)(?:sources?|notes?|copyright|generated|exported|printed|created|prepared|page|end)\b|[*©†]\s*\w|#\s|.*:"
_A_PARAMETER = r"(?i).*:|coupon.?freq|llp|convergence|ufr|alpha|cra|va|publication date"
"""What heads a row of settings between the names and the records, as in EIOPA's and the central banks' files."""


class Layout(NamedTuple):
    heading: Heading
    body: pd.DataFrame
    above: pd.DataFrame
    """The filled rows above the body, header included."""


def find_table(source: Source, grid: pd.DataFrame) -> Layout:
    """The first table of the grid. Its columns keep the grid's numbers."""
    filled = (grid != "").to_numpy()
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    if grid.empty:
        raise source.error("the file holds no data.")
    first, last = _extent(source, grid) if source.first_row is None else (source.first_row, grid.index[-1])
    body, above = grid.loc[first:last], grid.loc[: first - 1]
    if body.empty:
        raise source.error("it has names, but no rows. Give it data.")
    if (below := grid.index[grid.index > last]).size:
        source.leave_out(below, "a note, or another table")
        source.note(f"{below.size} row(s) of notes or other tables after row {last} left out")
    above = above[~above.replace(f"^(?:{ERROR}|Refresh)$", "", regex=True).eq("").all(axis=1)]
    if len(above) > 1:
        source.note(f"the data start at row {first}")
    names, groups, remarks, title = read_heading(above, int((body.head(_EDGE_ROWS) != "").any().sum()))
    if source.first_row is not None and len(above) == 1:
        names = list(above.iloc[0])
    body = without_totals(source, _without_repeated_headers(source, body, above), names)
    kept = [i for i, column in enumerate(body.columns) if names[i] or (body[column] != "").any()]
    heading = Heading([names[i] for i in kept], [groups[i] for i in kept], [remarks[i] for i in kept], title)
    return Layout(heading, body.iloc[:, kept], above.iloc[:, kept])


def _without_repeated_headers(source: Source, body: pd.DataFrame, above: pd.DataFrame) -> pd.DataFrame:
    """As a printed report has on each page, or as files have that were joined."""
    if above.empty or not (alike := body[body.iloc[:, -1] == above.iloc[-1, -1]]).size:
        return body
    repeats = alike.index[(alike == above.iloc[-1]).all(axis=1)]
    if len(repeats) == len(body):
        return body
    source.leave_out(repeats, "the header again")
    return body.drop(repeats)


def _extent(source: Source, grid: pd.DataFrame) -> tuple[int, int]:
    """The first and last row of the body."""
    after_gap = np.diff(grid.index, prepend=grid.index[0]) > 1
    looked_at = np.arange(len(grid))
    if len(grid) > 10 * _EDGE_ROWS:
        # In a long file, only the two ends and the rows around an empty one can hold anything but records.
        around_gaps = (np.flatnonzero(after_gap)[:_GAPS, None] + np.arange(-5, 5)).ravel()
        ends = np.r_[:_EDGE_ROWS, len(grid) - _EDGE_ROWS : len(grid)]
        looked_at = np.union1d(ends, around_gaps.clip(0, len(grid) - 1))
    edges, after_gap = grid.iloc[looked_at], after_gap[looked_at]
    kinds = kinds_of(edges)
    if not kinds.value.any():
        raise source.error("the file holds no rows of numbers. Check that it is the right file.")
    is_data, value_columns = _data_rows(edges, kinds)
    wordy = ~is_data & (kinds.text[:, value_columns].sum(axis=1) > kinds.value[:, value_columns].sum(axis=1))
    is_a_record = is_data | _has_a_records_fields(edges, kinds, is_data, value_columns, after_gap)

    # A row of units has neither, though its dashes look like missing values.
    has_a_figure_or_label = (kinds.value | (kinds.text & ~value_columns)).any(axis=1)
    # Names under a row of groups may look like a record of words, but they fill what that row leaves empty.
    fills_more = np.diff(kinds.filled.sum(axis=1), prepend=0) > 0
    holds_names = wordy & (~is_a_record | (fills_more & ~(kinds.value | kinds.gap).any(axis=1)))
    start = _first_record(edges, kinds, is_data, is_a_record & has_a_figure_or_label, holds_names)
    is_the_header = (edges == edges.iloc[start - 1]).all(axis=1).to_numpy() & (start > 0)
    stop = len(edges)
    # A second table begins with a gap, and then a row of words over the columns of numbers.
    for position in np.flatnonzero(wordy & after_gap & ~is_a_record & ~is_the_header):
        if position > start and not after_gap[start + 1 : position].all():
            stop = _stop_at_another_table(source, edges, kinds, int(position), is_data, is_the_header, start)
            break
    while stop > start + 1 and not is_a_record[stop - 1] and looked_at[stop - 1] == looked_at[stop - 2] + 1:
        stop -= 1
    return edges.index[start], edges.index[stop - 1]


def _data_rows(cells: pd.DataFrame, kinds: CellKinds) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are plainly records, and the columns that mostly hold values. The first of those is the key."""
    value, text = kinds.value, kinds.text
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
    is_data = is_data if is_data.any() else counts > 0
    # Terms head their columns, and are no data, if they are the only ones and their row has no other value.
    first = int(np.argmax(is_data))
    only_terms = (_match(cells.iloc[[first]], TENOR) == value[first]).all()
    if only_terms and is_data.sum() > 1 and not _match(cells.iloc[first + 1 :], TENOR).any():
        is_data[first] = False
    return is_data, value_columns


def _match(cells: pd.DataFrame, pattern: str) -> np.ndarray:
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    return flat.str.fullmatch(pattern, case=False).to_numpy(bool).reshape(cells.shape)


def _has_a_records_fields(
    cells: pd.DataFrame, kinds: CellKinds, is_data: np.ndarray, value_columns: np.ndarray, after_gap: np.ndarray
) -> np.ndarray:
    """Which rows fill the columns as the plain records do, however damaged their cells are. A total counts."""
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    shapes = flat.str.replace(r"[^\W\d]+", "a", regex=True).str.replace(r"\d+", "9", regex=True)
    shapes = shapes.to_numpy().reshape(cells.shape)
    usual_text = np.stack([np.isin(own, own[is_data & text]) for own, text in zip(shapes.T, kinds.text.T, strict=True)])
    usually_filled = kinds.filled[is_data].mean(axis=0) >= 0.5
    fits = (kinds.value & (value_columns | ~usually_filled)) | kinds.gap | (kinds.text & usual_text.T)

    filled = kinds.filled.sum(axis=1)
    opening = pd.Series(cells.to_numpy()[np.arange(len(cells)), kinds.filled.argmax(axis=1)], dtype="str")
    opens_as_usual = fits[np.arange(len(cells)), kinds.filled.argmax(axis=1)]
    is_a_note = ~opens_as_usual & opening.str.match(_A_NOTE).to_numpy(bool)
    figures, words = ((kind & value_columns).sum(axis=1) for kind in (kinds.value | kinds.gap, kinds.text))

    has_figures = (figures > words) | ((figures > 0) & (filled >= usually_filled.sum()))
    is_wide = (filled >= max(usually_filled.sum(), 3)) & (fits.sum(axis=1) > words) & ~after_gap
    # As cash is among bonds, or the last line of a file that was cut short.
    is_part_of_one = (fits.sum(axis=1) == filled) & ((filled > 1) | opening.str.contains(r"\d").to_numpy(bool))
    is_a_total = _match(cells, TOTAL).any(axis=1) & (figures > 0)
    return is_a_total | (~is_a_note & (has_figures | is_wide | is_part_of_one))


def _first_record(
    cells: pd.DataFrame, kinds: CellKinds, is_data: np.ndarray, is_a_record: np.ndarray, holds_names: np.ndarray
) -> int:
    """Its position. Damaged records may stand between the header and the first plain one."""
    start, fill = int(np.argmax(is_data)), (kinds.value | kinds.text).sum(axis=1)
    is_a_term = _match(cells, TENOR)
    holds_terms = is_a_term.any(axis=1) & (is_a_term == kinds.value).all(axis=1) & ~is_a_term[start].any()
    is_wide = fill >= max(0.6 * fill[start], min(2, cells.shape[1]))
    is_a_header = (holds_names | holds_terms) & is_wide
    if (headers := np.flatnonzero(is_a_header[:start])).size:
        is_a_parameter = cells.iloc[:start, 0].str.fullmatch(_A_PARAMETER).to_numpy(bool)
        records = np.flatnonzero(is_a_record[:start] & ~is_a_parameter)
        records = records[records > max(headers[-1], np.flatnonzero(is_a_parameter).max(initial=-1))]
        return int(records[0]) if records.size else start
    # Without a header of words or terms, numbers head their columns if they are whole or in order.
    while start and is_a_record[start - 1] and not re.fullmatch(_A_PARAMETER, cells.iloc[start - 1, 0]):
        numbers = parse_numbers(cells.iloc[start - 1], ".")
        steps = np.diff(numbers := numbers[~np.isnan(numbers)])
        if (numbers % 1 == 0).all() or (steps.size and ((steps > 0).all() or (steps < 0).all())):
            break
        start -= 1
    return start


def _stop_at_another_table(
    source: Source,
    cells: pd.DataFrame,
    kinds: CellKinds,
    stop: int,
    is_data: np.ndarray,
    is_the_header: np.ndarray,
    start: int,
) -> int:
    """Where the first table ends, given where words break it. What has its fields below them is not dropped unseen."""
    usual = kinds.value[start:stop][is_data[start:stop]].mean(axis=0) >= 0.5
    is_alike = is_data & (kinds.value | kinds.gap)[:, usual].all(axis=1)
    if not (alike := stop + np.flatnonzero(is_alike[stop:])).size:
        return stop
    between, row = slice(stop, alike[0]), cells.index[alike[0]]
    if is_the_header[between].any():
        if cells.iloc[start - 1, 0]:  # Kenneth French's blocks, of which the first is meant, have an empty corner.
            raise source.error(
                f"a second table with the same header starts at row {row}, under a title of its own. Remove that "
                "title to read the two as one, or keep one table in the file."
            )
    elif (kinds.text[between].sum(axis=1) >= usual.sum()).any() and usual.sum() > 1:
        source.warn(f"a second table starts at row {row}, under another header. It is left out.")
    else:
        return len(cells)
    return stop
