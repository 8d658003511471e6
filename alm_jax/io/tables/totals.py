"""Rows of totals among the records. One is left out only if it adds up."""

import re

import numpy as np
import pandas as pd

from alm_jax.io.tables.numbers import is_missing, looks_numeric, parse_numbers, rounding_of
from alm_jax.io.tables.source import Source

_WORD = r"(?i)(?:grand |sub[ -]?)?(?:totals?|sum|summe|average|mean)"
TOTAL = rf"{_WORD}(?:$|[ :(].*)"
_LABEL_COLUMNS = 4
"""A total's label is in one of the first so many columns."""
_MOST_TOTALS = 2000


def without_totals(source: Source, body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The records. A row with every field of a record stays among them, whatever its first words are."""
    first_columns = body.iloc[:, :_LABEL_COLUMNS]
    is_a_label = np.stack([first_columns[i].str.match(TOTAL).to_numpy(bool) for i in first_columns], axis=1)
    candidates = np.flatnonzero(is_a_label.any(axis=1))
    if not 0 < len(candidates) <= min(_MOST_TOTALS, len(body) - 1):
        return body
    others = body.drop(body.index[candidates])
    always_filled = (others != "").all().to_numpy()
    holds_figures = np.array([others[i].head(300).str.match(r"\W*\d").any() for i in others])

    is_a_total = np.zeros(len(body), bool)
    for position in candidates:
        row, place = body.iloc[position], is_a_label[position].argmax()
        lacks_a_field = bool((is_missing(row) & always_filled).any() or holds_figures[place])
        is_the_only_one = (first_columns.iloc[:, place] == row.iloc[place]).sum() == 1
        is_called_a_total = bool(re.fullmatch(rf"{_WORD}:?", row.iloc[place])) and (lacks_a_field or is_the_only_one)
        if not (is_called_a_total or (lacks_a_field and looks_numeric(row).any())):
            continue
        # It may be of all the records above it, or of those since the last total.
        above = np.flatnonzero(~is_a_total[:position])
        since = above[above > np.flatnonzero(is_a_total).max(initial=-1)]
        faults = [_fault(body.iloc[rows], row, place, names) for rows in (since, above) if rows.size]
        if not faults or None in faults:
            is_a_total[position] = bool(faults) or is_called_a_total
            if not faults and is_called_a_total:  # It stands over its records.
                faults = [_fault(others, row, place, names)]
        if faults and None not in faults and (is_called_a_total or holds_figures[place]):
            is_a_total[position] = True
            source.problem(
                f"row {row.name} is headed {row.iloc[place][:60]!r}, and {faults[0]} Check that no row is missing, and "
                "correct or remove the total.",
                row.name,
            )
    source.check()
    if is_a_total.any():
        source.leave_out(body.index[is_a_total], "a total that adds up")
        source.note(f"{is_a_total.sum()} row(s) of totals add up, and are left out")
    return body[~is_a_total]


def _fault(records: pd.DataFrame, total: pd.Series, label: int, names: list[str]) -> str | None:
    """What does not add up, with either decimal mark. None if all does."""
    is_an_average = bool(re.fullmatch("(?i)(?:average|mean):?", total.iloc[label]))
    columns = [i for i in np.flatnonzero(looks_numeric(total)).tolist() if _can_be_added_up(records.iloc[:, i])]
    faults = []
    for mark in ".,":
        stated = parse_numbers(total, mark)
        values = {i: parse_numbers(records.iloc[:, i], mark) for i in columns}
        sums = [i for i in columns if _is_the_sum(records, total, i, mark, total.iloc[label])]
        # Beside a true sum, a figure among its column's own is an average.
        is_an_average_row = is_an_average or any(stated[i] for i in sums)
        wrong = [
            i
            for i in columns
            if i not in sums
            and not (is_an_average_row and (values[i] <= stated[i]).any() & (values[i] >= stated[i]).any())
        ]
        if not wrong:
            return None
        name, true_sum = names[wrong[0]] or wrong[0] + 1, np.nansum(values[wrong[0]])
        readable = sum(np.isfinite(own).sum() for own in values.values())
        faults.append(
            (-readable, mark != ".", f"column {name} adds up to {true_sum:,.12g}, not {total.iloc[wrong[0]]}.")
        )
    return min(faults)[-1]


def _can_be_added_up(cells: pd.Series) -> bool:
    """Where a cell is no number, it is that cell which its reader must refuse."""
    is_a_number = looks_numeric(cells)
    return bool(is_a_number.any() and (is_a_number | is_missing(cells)).all())


def _is_the_sum(records: pd.DataFrame, total: pd.Series, column: int, mark: str, label: str) -> bool:
    """To within rounding. It may also count the rows, be their mean, or be weighted by a column of counts."""
    cells, stated = records.iloc[:, column], parse_numbers(total.iloc[[column]], mark)[0]
    values = parse_numbers(cells, mark)
    if np.isnan(stated) or np.isnan(values).all():
        return False
    of_the_rows = 2.4 * len(values) ** 0.5 * rounding_of(cells.head(300), mark).min()  # Four standard deviations.
    rounding = rounding_of(total.iloc[[column]], mark)[0] + min(of_the_rows, np.nanmedian(np.abs(values)) / 2)
    tolerance = rounding + 1e-12 * abs(stated)
    if abs(np.nansum(values) - stated) <= tolerance or stated == len(values):
        return True
    if re.match("(?i)average|mean", label):
        return bool(
            abs(np.nanmean(values) - stated) <= rounding_of(total.iloc[[column]], mark)[0] + 1e-12 * abs(stated)
        )
    others = (parse_numbers(records.iloc[:, i], mark) for i in range(records.shape[1]) if i != column)
    return any(abs(np.nansum(weights * values) - stated) <= tolerance for weights in others if (weights >= 1).all())
