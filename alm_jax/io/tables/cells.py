"""The grid that every format becomes: trimmed text cells, indexed by row number."""

from collections.abc import Sequence

import pandas as pd

from alm_jax import limits
from alm_jax.io.tables.source import Source

LIKE_THOUSANDS = r"-?[1-9]\d{0,2}\.\d{3}"
"""A true number of this shape gets an exponent, as in `1.234e0`, so that no decimal mark can make it ambiguous."""


def check_shape(source: Source, rows: int, columns: int) -> None:
    limits.check_limit(str(source.path), "the number of rows", rows, limits.ROWS)
    limits.check_limit(str(source.path), "the number of columns", columns, limits.COLUMNS)
    limits.check_limit(str(source.path), "the number of cells", rows * columns, limits.CELLS)


def from_rows(source: Source, rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    check_shape(source, len(rows), width)
    return pd.DataFrame([[*row, *[""] * (width - len(row))] for row in rows], columns=range(width), dtype="str")


def as_grid(*parts: pd.DataFrame) -> pd.DataFrame:
    """The parts one below another, with rows numbered from 1."""
    cells = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    trimmed = pd.DataFrame({i: cells[i].fillna("").str.strip() for i in cells.columns}, index=cells.index)
    return trimmed.set_axis(trimmed.index + 1)
