"""Why each contract left a book between two valuations."""

from typing import Unpack

import pandas as pd

from alm_jax.actuarial.book_fields import FIELDS
from alm_jax.io.tables.cell_kinds import ERROR
from alm_jax.io.tables.grid import read_grid
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

_CAUSES = (
    dict.fromkeys(["DEATH", "DIED", "D", "DEATH CLAIM"], "death")
    | dict.fromkeys(["LAPSE", "LAPSED", "L", "SURRENDER", "SURRENDERED", "FULL SURRENDER"], "lapse")
    | dict.fromkeys(["OTHER", "MATURITY", "MATURED", "ANNUITISATION", "ANNUITIZATION"], "other")
)
_HEADERS = ["cause", "reason", "exit"]


def _table_of_words(source: Source) -> Table:
    """The file may have no figure by which to find its rows, so they start below the header of the causes."""
    grid = read_grid(source)
    headers = grid.index[grid.map(simplify).isin(_HEADERS).any(axis=1) & ((grid != "").sum(axis=1) > 1)]
    if source.first_row is None and len(headers):
        source.first_row = headers[0] + 1
    return Table(source, grid)


def read_exits(path: Input, **options: Unpack[FileOptions]) -> pd.Series:
    """`death`, `lapse` or `other`, by the contract's id as text.

    Args:
        path: A file's path, or the table itself, with the columns `id` and `cause`.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = _table_of_words(Source(path, "exits", **options))
    contract, cause = table.find(["id", *FIELDS["id"]]), table.find(_HEADERS)
    if contract is None or cause is None:
        raise table.source.error("it needs the columns id and cause, with a row for each contract that left.")
    ids, causes = table.text(contract), table.text(cause).str.upper().map(_CAUSES)
    table.complain(
        (ids.duplicated() | (ids == "")).to_numpy(), contract, "is blank or repeated. Name each contract once."
    )
    table.complain(ids.str.fullmatch(ERROR).to_numpy(), contract, "is a spreadsheet's error. Give the contract's id.")
    table.complain(causes.isna().to_numpy(), cause, "is no cause. Write death, lapse or other.")
    table.check()
    counts = {name: int((causes == name).sum()) for name in ("death", "lapse", "other")}
    table.understood(
        f"{len(table):,} exits, of which {counts['death']:,} are deaths and {counts['lapse']:,} lapses",
        {"Exits": len(table)},
    )
    return pd.Series(causes.to_numpy(), ids.to_numpy(), name="cause")
