"""What each cell of a grid is, before anything is known of its column."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.io.tables.dates import parse_date
from alm_jax.io.tables.header_words import TENOR
from alm_jax.io.tables.numbers import is_missing, looks_numeric

ERROR = r"#[A-Z/0_]+[!?]?"
"""As a spreadsheet shows one."""
_NEARLY_A_VALUE = (
    r"(?i)\d[\d/.:–-]*\d|\d+ ?(?:\+|(?:and|or|&) (?:over|older|above|more|under|younger|below))|(?:<=?|>=?|≤|≥) ?\d+"
    f"|{TENOR}|o/n"
)


class CellKinds(NamedTuple):
    """Each by [row, column]. An empty cell is of no kind."""

    value: np.ndarray
    """A number, a term or a date, even an impossible one."""
    gap: np.ndarray
    """A mark that a value is missing, or a spreadsheet's error."""
    text: np.ndarray

    @property
    def filled(self) -> np.ndarray:
        return self.value | self.gap | self.text


def kinds_of(cells: pd.DataFrame) -> CellKinds:
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    value = looks_numeric(flat) | flat.str.fullmatch(_NEARLY_A_VALUE).to_numpy(bool)
    undecided = ~value & flat.str.contains(r"\d").to_numpy(bool)
    value[undecided] = [bool(parse_date(cell) or parse_date(cell, dayfirst=False)) for cell in flat[undecided]]
    filled = (flat != "").to_numpy(bool)
    gap = filled & ~value & (is_missing(flat) | flat.str.fullmatch(ERROR).to_numpy(bool))
    return CellKinds(*(kind.reshape(cells.shape) for kind in (value, gap, filled & ~value & ~gap)))
