"""Which of a book's columns hold its funds: by their numbers, by the user's mapping, or by a fund map's names."""

import re
from collections.abc import Mapping, Sequence
from itertools import count, takewhile

import numpy as np

from alm_jax.io.tables.header_words import words_of
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

NUMBERED = {"fund": ["fund value", "fund"], "fund_fee": ["fund fee"], "surrender_charge": ["surrender charge"]}
"""The fields that come as FIELD_1, FIELD_2 and so on, with the stems of their headers."""
_BESIDE_A_NAME = {
    "fund": "(av|mv|fv|fund|acct?|account)?(value|val|balance|bal|amount|amt)?",
    "fund_fee": "(fund)?(fee|mer|expense)(bps?|pct)?",
}


def numbered_columns(table: Table, field: str, origin: Mapping[str, int]) -> list[int]:
    """Those of FIELD_1, FIELD_2 and so on. `origin` has any that the user has named."""
    stems = NUMBERED[field]
    found = (origin.get(f"{field}_{n}", table.find([f"{stem} {n}" for stem in stems])) for n in count(1))
    columns = [column for column in takewhile(lambda column: column is not None, found) if column is not None]
    pattern = re.compile(f"(?:{'|'.join(stems).replace(' ', '[ _]?')})[ _]?[0-9]+", re.IGNORECASE)
    named = [column for name, column in origin.items() if re.fullmatch(rf"{field}_\d+", name)]
    headed = [i for i, name in enumerate(table.header) if pattern.fullmatch(name) and i not in origin.values()]
    if stray := [column for column in named + headed if column not in columns]:
        table.source.problem(f"column {table.label(stray[0])} is out of sequence. Number them from 1 without a gap.")
    return columns


def named_columns(table: Table, field: str, funds: Sequence[str], taken: Sequence[int]) -> list[int | None]:
    """For each of a fund map's names its column, as in `AV_SP500`, or None. The list is empty if none has one."""

    def column_of(name: str) -> int | None:
        own, beside = re.escape(simplify(name)), _BESIDE_A_NAME[field]
        matches = [
            column
            for column, header in enumerate(table.header)
            if own and column not in taken and re.fullmatch(f"{beside}{own}|{own}{beside}", simplify(header))
        ]
        option = f"columns.{field}_{funds.index(name) + 1}"
        return table.one_of(matches, f"several columns could hold the fund {name}.", option) if matches else None

    columns = [column_of(name) for name in funds]
    return columns if any(column is not None for column in columns) else []


def refuse_funds_that_are_not_read(table: Table, account: np.ndarray) -> None:
    """Unused columns that add up to the account are its funds. To put it all in the first fund would be wrong."""
    unused = [column for column in table.numeric_columns() if column in table.unused() and table.header[column]]
    # Their headers may begin alike or end alike, or they may just stand together.
    groups: dict[tuple[int, str], list[int]] = {}
    for place, column in enumerate(unused):
        words = words_of(table.header[column]) or [""]
        for key in [(0, words[0]), (1, words[-1]), (2, str(column - place))]:
            groups.setdefault(key, []).append(column)
    for columns in (columns for columns in groups.values() if len(columns) > 1):
        parts = np.nan_to_num([table.peek(column) for column in columns])
        if account.any() and np.isclose(parts.sum(axis=0), account, rtol=1e-3, atol=len(columns) / 2).mean() > 0.9:
            labels = [table.label(column) for column in columns]
            cause = (
                f"columns {table.listed(columns)} add up to the account, and so look like its funds. Give "
                "inputs.fund_map with a row named for each, or number them in the map's order, or put them in "
                "read.book.ignore."
            )
            table.source.problem(table.source.question(cause, "columns.fund_1", labels))
            return
