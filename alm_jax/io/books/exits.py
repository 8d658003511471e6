"""Why each contract left a book between two valuations."""

from typing import Unpack

import pandas as pd

from alm_jax.actuarial.book_fields import FIELDS
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

_CAUSES = (
    dict.fromkeys(["DEATH", "DIED", "D", "DEATH CLAIM"], "death")
    | dict.fromkeys(["LAPSE", "LAPSED", "L", "SURRENDER", "SURRENDERED", "FULL SURRENDER"], "lapse")
    | dict.fromkeys(["OTHER", "MATURITY", "MATURED", "ANNUITISATION", "ANNUITIZATION"], "other")
)


def read_exits(path: Input, **options: Unpack[FileOptions]) -> pd.Series:
    """`death`, `lapse` or `other`, by the contract's id as text.

    Args:
        path: A file's path, or the table itself, with the columns `id` and `cause`.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(Source(path, "exits", **options))
    contract, cause = table.find(["id", *FIELDS["id"]]), table.find(["cause", "reason", "exit"])
    if contract is None or cause is None:
        raise table.source.error("it needs the columns id and cause, with a row for each contract that left.")
    ids, causes = table.text(contract), table.text(cause).str.upper().map(_CAUSES)
    table.complain(
        (ids.duplicated() | (ids == "")).to_numpy(), contract, "is blank or repeated. Name each contract once."
    )
    table.complain(causes.isna().to_numpy(), cause, "is no cause. Write death, lapse or other.")
    table.check()
    counts = {name: int((causes == name).sum()) for name in ("death", "lapse", "other")}
    table.understood(
        f"{len(table):,} exits, of which {counts['death']:,} are deaths and {counts['lapse']:,} lapses",
        {"Exits": len(table)},
    )
    return pd.Series(causes.to_numpy(), ids.to_numpy(), name="cause")
