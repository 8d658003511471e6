"""The weights of a book's funds on the market's indices."""

from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table


def read_fund_map(path: Input, **options: Unpack[FileOptions]) -> pd.DataFrame:
    """Each fund's weights on the indices: a row for each fund, by its number in `fund` or else in order.

    If the funds have names, `attrs["funds"]` lists them, for `read_book` to find their columns by.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(Source(path, "fund_map", **options))
    label = table.find(["fund", "fund id", "fund number", "fund name"])
    numeric = table.numeric_columns()
    if label is None and not table.header[0] and any(table.header):
        label = 0
    if label in numeric:
        table.keep(np.argsort(table.numbers(label), kind="stable"))
        uneven = np.diff(numbers := table.numbers(label), prepend=min(numbers[0], 1) - 1) != 1
        table.query(uneven, label, "breaks the run of fund numbers. The rows are taken as funds 1, 2, 3 and so on.")
    columns = [column for column in numeric if column != label] or [0]
    weights = np.stack([table.numbers(column) for column in columns], axis=1)
    table.check()
    if is_in_percent := np.allclose(weights.sum(axis=1), 100, atol=0.1):
        table.source.note("unit: percent")
        weights = weights / 100
    wrong = ~np.isclose(weights.sum(axis=1), 1, atol=1e-3) | (weights < 0).any(axis=1)
    table.complain(wrong, label or 0, "is in a row whose weights are negative or do not add up to 1. Correct them.")
    table.check()
    frame = pd.DataFrame(weights / weights.sum(axis=1, keepdims=True), columns=[table.label(i) for i in columns])
    if label is not None and label not in numeric:
        frame.attrs["funds"] = list(table.text(label))
    table.describe(columns, "the weights on an index", "percent" if is_in_percent else "fraction")
    table.understood(
        f"{len(weights)} funds on {len(columns)} indices", {"Funds": len(weights), "Indices": len(columns)}
    )
    return frame
