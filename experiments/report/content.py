"""The parts of a report. A study builds these, and the run folder writes them in every format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.report.digits import decimals_for, is_material, to_common_decimals, to_decimals
from experiments.report.names import Names

ERROR_SUFFIXES = ("_se", "_stderr")
_MAIN_COLUMNS = ("net_liability", "value", "ratio", "amount")
"""A bare `stderr`, `low` or `high` belongs to whichever of these a table has."""


class Cell(NamedTuple):
    figure: str
    error: str = ""
    decimals: int = 0

    def __str__(self) -> str:
        return f"{self.figure} ± {self.error}" if self.error else self.figure


class Shown(NamedTuple):
    """A table as its reader sees it. The first heading is over the rows' names."""

    headings: list[str]
    rows: list[tuple[str, list[Cell]]]


@dataclass(frozen=True)
class Table:
    """Numbers by row and column. A NaN is a figure that does not exist, and is left out everywhere.

    A column `X_se` or `X_stderr` is the standard error of `X`, and is shown beside it.
    """

    name: str
    frame: pd.DataFrame
    title: str
    caption: str
    names: Names
    short: Sequence[str] = ()
    """The columns, if any, that are shown under the finding and printed at the end of a run."""
    short_rows: Sequence[str] | None = None
    """The rows that are shown there, if not all."""
    row_name: str = "strategy"
    """The first heading of its CSV."""
    errors: pd.DataFrame | None = None
    """Columns of standard errors, where another table stores them."""
    shown: bool = True
    """False for a table that is only stored."""
    leads: bool = False
    """True for a short table of what to do today, which comes before the results."""
    rest: pd.DataFrame | None = None
    """A row that stands for all those that `short_rows` leave out, so that the short table adds up."""
    is_saved: bool = True
    """False for a table on a further page, which has no CSV of its own."""

    @classmethod
    def from_rows(cls, name: str, rows: Mapping[str, Mapping[str, Any]], *details: Any, **options: Any) -> "Table":
        return cls(name, pd.DataFrame(list(rows.values()), index=list(rows)), *details, **options)

    def numbers(self) -> dict[str, dict[str, float]]:
        return {
            str(name): {str(column): value for column, value in row.items() if np.isfinite(value)}
            for name, row in self.frame.to_dict("index").items()
        }

    def labels(self) -> dict[str, Any]:
        """Its plain names, by key."""
        return {
            "title": self.title,
            "heading": self.names.heading,
            "rows": {str(key): self.names.row(key) for key in self.frame.index},
            "columns": {str(key): self.names.column(key)._asdict() for key in self.figure_columns},
            "short": [] if self.leads else list(self.short),
            "shown": self.shown,
        }

    @property
    def figure_columns(self) -> list[str]:
        errors = {self._error_column(column) for column in self.frame.columns}
        return [column for column in self.frame.columns if column not in errors]

    def as_text(self, short: bool = False) -> Shown:
        if short and self.rest is not None:
            frame, shown = pd.concat([self.frame, self.rest]), [*(self.short_rows or ()), *self.rest.index]
            return replace(self, frame=frame, short_rows=shown, rest=None).as_text(short)
        columns = [name for name in (self.short if short else self.figure_columns) if self.frame[name].notna().any()]
        keys = self.short_rows if short and self.short_rows is not None else self.frame.index
        cells = [self._cells(column) for column in columns]
        rows = [(self.names.row(key), [column[key] for column in cells]) for key in keys]
        return Shown([self.names.heading, *(self.names.column(column).label for column in columns)], rows)

    def text(self, row: str, column: str) -> str:
        """One figure as the table shows it, without its error, for a sentence."""
        return self._cells(column)[row].figure

    def pair(self, row: str, other: str, column: str) -> tuple[str, str]:
        """Two rows' figures for a sentence that compares them, to the same decimal place."""
        scale, sign = (100, "%") if self.names.column(column).share else (1, "")
        values = [scale * float(self.frame.loc[key, column]) for key in (row, other)]
        places = sorted(self._cells(column)[key].decimals for key in (row, other))
        first, second = to_common_decimals(values[0], values[1], places[0], places[1])
        return first + sign, second + sign

    def error(self, row: str, column: str) -> float:
        own_error = self._error_column(column)
        return np.nan if own_error is None else float(self._with_errors.loc[row, own_error])

    @property
    def _with_errors(self) -> pd.DataFrame:
        return self.frame if self.errors is None else self.frame.join(self.errors)

    def _error_column(self, column: str) -> str | None:
        candidates = [f"{column}{suffix}" for suffix in ERROR_SUFFIXES] + ["stderr"] * (column in _MAIN_COLUMNS)
        return next((name for name in candidates if name in self._with_errors), None)

    def _cells(self, column: str) -> dict[str, Cell]:
        frame, kind, own_error = self._with_errors, self.names.column(column), self._error_column(column)
        scale, sign = (100, "%") if kind.share else (1, "")
        values = scale * frame[column].astype(float)
        errors = np.nan * values
        if own_error is not None:
            errors = scale * frame[own_error].astype(float)
        elif column in (*_MAIN_COLUMNS, "low", "high") and {"low", "high"} <= set(frame.columns):
            errors = scale * (frame["high"] - frame["low"]) / (2 * 1.96)

        # Without an error, the column's largest figure sets the decimals, and whole numbers need none.
        known = values[np.isfinite(values)]
        plain = 2 if kind.digits is None else decimals_for(known.abs().max(), np.nan, kind.digits)
        plain = min(plain, 0) if (known % 1 == 0).all() else plain

        def cell(value: float, error: float) -> Cell:
            if not np.isfinite(value):
                return Cell("")
            if not is_material(value, error):
                return Cell(to_decimals(value, plain if value else 0) + sign, "", plain)
            decimals = decimals_for(value, error)
            shown_error = to_decimals(error, decimals) + sign if own_error else ""
            return Cell(to_decimals(value, decimals) + sign, shown_error, decimals)

        return dict(zip(frame.index, map(cell, values, errors), strict=True))


@dataclass(frozen=True)
class Figure:
    png: bytes
    caption: str
    narrow_png: bytes | None = None
    """The same, drawn for a phone."""


Item = str | Table | Figure


@dataclass(frozen=True)
class Section:
    """Paragraphs, full tables and figures, in order."""

    title: str
    items: Sequence[Item]
    folded: bool = True
    """Whether the report folds them away under the title, at its end."""


@dataclass(frozen=True)
class Report:
    title: str
    finding: Sequence[str]
    """Paragraphs of plain words, computed from the numbers."""
    picture: Figure | None
    """The one that shows the finding."""
    sections: Sequence[Section]
    assumptions: Sequence[str] = ()
    strategies: Mapping[str, str] = field(default_factory=dict)
    """What each one does, by its plain name."""
    objective: float | None = None
    """The main learner's score on validation scenarios. Higher is better."""
    date: str | None = None
    """The valuation date, if a setting gives it."""

    @property
    def tables(self) -> list[Table]:
        return [item for section in self.sections for item in section.items if isinstance(item, Table)]

    @property
    def short_tables(self) -> list[Table]:
        """Of the results."""
        return [table for table in self.tables if table.short and not table.leads]

    @property
    def leading_tables(self) -> list[Table]:
        return [table for table in self.tables if table.leads]


def estimate_columns(estimates: Mapping[str, tuple[float, float]]) -> dict[str, float]:
    """A table's row from each (value, standard error): the values, and then the errors."""
    values = {name: value for name, (value, _) in estimates.items()}
    return values | {f"{name}_se": error for name, (_, error) in estimates.items()}


def defaults_in_use(inputs: Any, defaults: Mapping[str, str]) -> list[str]:
    """For each input that was not given, the sentence on what took its place, and the setting that would replace it."""
    return [
        f"{text} Give inputs.{name} to use your own."
        for name, text in defaults.items()
        if getattr(inputs, name) is None
    ]
