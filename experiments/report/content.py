"""The parts of a report. A study builds these, and the run folder writes them in every format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Table:
    """Numbers by row and column. A NaN is a figure that does not exist, and is left out everywhere."""

    name: str
    frame: pd.DataFrame
    caption: str
    headline: bool = False
    """Printed at the end of a run."""
    row_name: str = "strategy"

    @classmethod
    def from_rows(cls, name: str, rows: Mapping[str, Mapping[str, Any]], caption: str, **options: Any) -> "Table":
        return cls(name, pd.DataFrame(list(rows.values()), index=list(rows)), caption, **options)

    def numbers(self) -> dict[str, dict[str, float]]:
        return {
            str(name): {str(column): value for column, value in row.items() if np.isfinite(value)}
            for name, row in self.frame.to_dict("index").items()
        }

    def formatted(self) -> pd.DataFrame:
        """Text, with each column to the decimals that suit its largest figure."""

        def column_text(values: pd.Series) -> pd.Series:
            known = values.dropna().astype(float)
            size = known.abs().max()
            decimals = 0 if size >= 1e4 or (known % 1 == 0).all() else 2 if size >= 100 else 3 if size >= 0.1 else 4
            return values.map(lambda value: "" if pd.isna(value) else f"{value:z,.{decimals}f}")

        return self.frame.apply(column_text)


@dataclass(frozen=True)
class Figure:
    png: bytes
    caption: str


Item = str | Table | Figure


@dataclass(frozen=True)
class Section:
    """Paragraphs, tables and figures, in order."""

    title: str
    items: Sequence[Item]


@dataclass(frozen=True)
class Report:
    title: str
    finding: Sequence[str]
    """Paragraphs of plain words, computed from the numbers."""
    sections: Sequence[Section]
    objective: float | None = None
    """The main learner's score on validation scenarios. Higher is better."""

    @property
    def tables(self) -> list[Table]:
        return [item for section in self.sections for item in section.items if isinstance(item, Table)]
