"""What the rows above a table say: each column's name, the group over it, and the title."""

from typing import NamedTuple

import pandas as pd

from alm_jax.io.tables.dates import parse_date
from alm_jax.io.tables.numbers import looks_numeric

Row = list[str]
_ROWS = 12


class Heading(NamedTuple):
    names: list[str]
    """Empty text for a column without a name."""
    groups: list[str]
    """What stands over each name, as `Males` does over `qx`, or a ticker by `Close`."""
    remarks: list[str]
    """For each column, the words of the other rows that span the table, such as a row of units."""
    title: str


def read_heading(above: pd.DataFrame, width: int) -> Heading:
    """`above` has the filled rows over the body, and `width` counts the body's filled columns."""
    rows: list[Row] = [list(row) for row in above.tail(_ROWS).to_numpy()]
    blank = [""] * above.shape[1]
    chosen = _row_of_names(rows, width)
    titles = [list(row) for row in above.head(50).to_numpy() if chosen is None or list(row) != rows[chosen]]
    title = " | ".join(",".join(filter(None, row)) for row in titles if _is_a_title(row))
    if chosen is None:
        return Heading(blank, blank, blank, title)

    names, groups = list(rows[chosen]), blank
    if (tickers := _row_of_tickers(rows)) is not None:
        groups = ["", *rows[tickers][1:]]
    else:
        over = [row for row in rows[max(chosen - 2, 0) : chosen] if _is_a_group_row(row)]
        spread = [_spread(row) for row in over]
        groups = [" ".join(filter(None, parts)) for parts in zip(blank, *spread, strict=True)]
        # A name that is merged over both rows is only in the upper one.
        for column in range(len(names)) if over else []:
            if not names[column] and over[-1][column]:
                names[column], groups[column] = over[-1][column], ""
    last = rows[-1]
    if last is not rows[chosen] and len(last[0].split()) == 1 and not any(last[1:]) and parse_date(last[0]) is None:
        names[0] = last[0]
    others = [_spread(_words(row)) for row in rows if row is not rows[chosen] and not _is_a_title(row)]
    return Heading(
        names, groups, [" | ".join(filter(None, parts)) for parts in zip(blank, *others, strict=True)], title
    )


def _words(row: Row) -> Row:
    return [("" if numeric else cell) for cell, numeric in zip(row, _numeric(row), strict=True)]


def _numeric(row: Row) -> list[bool]:
    return list(looks_numeric(pd.Series(row, dtype="str")))


def _is_a_title(row: Row) -> bool:
    """One cell, a sentence that its commas have cut up, or a cell at each end of a wide table."""
    filled = sum(map(bool, row))
    is_a_sentence = len(row[0].split()) > 2 and all(row[:filled]) and filled <= 3
    return filled == 1 or is_a_sentence or (filled == 2 and len(row) > 8 and bool(row[0]))


def _is_a_group_row(row: Row) -> bool:
    return len(set(filter(None, _words(row)))) > 1 and not row[0].endswith(":")


def _spread(row: Row) -> Row:
    """A merged cell has its text in its first column alone."""
    filled = [row[0]]
    for cell in row[1:]:
        filled.append(cell or filled[-1])
    return filled


def _row_of_tickers(rows: list[Row]) -> int | None:
    """yfinance writes one beside a row of fields, in either order."""
    spanning = [position for position, row in enumerate(rows) if all(row[1:])]
    marked = [position for position in spanning if rows[position][0].casefold() in ("ticker", "symbol")]
    return marked[0] if marked and len(spanning) > 1 else None


def _row_of_names(rows: list[Row], width: int) -> int | None:
    """The row nearest the body that names most columns. Of a stacked header, the row that tells them apart."""
    if (tickers := _row_of_tickers(rows)) is not None:
        return [position for position, row in enumerate(rows) if all(row[1:]) and position != tickers][-1]
    enough = max(0.6 * width, min(2, width - 1), 1)
    full = [position for position, row in enumerate(rows) if len(set(filter(None, row))) >= enough]
    words = [position for position, row in enumerate(rows) if sum(_numeric(row)) < len(row) / 2]
    named = [position for position in full if position in words]
    # Rows of parameters may stand between the names and the body.
    chosen = (full[-1] if not named or len(full) - full.index(named[-1]) <= 2 else named[0]) if full else None
    # Under groups the same few names come again and again, in a row that has fewer gaps than the groups' own.
    repeating = [position for position in words if len(set(filter(None, rows[position]))) > 1]
    if repeating and (lowest := repeating[-1]) > (-1 if chosen is None else chosen):
        filled = sum(map(bool, rows[lowest]))
        if filled >= enough and (chosen is None or filled > sum(map(bool, rows[chosen]))):
            return lowest
        if chosen is not None and len(set(filter(None, rows[chosen]))) < sum(map(bool, rows[chosen])) <= filled + 1:
            return lowest
    return chosen
