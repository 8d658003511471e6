"""The table that every reader works from: named columns, read as numbers or dates, with problems by row."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from alm_jax.errors import SHOWN, refuse
from alm_jax.io import numbers, units
from alm_jax.io.dates import LAST_YEAR, day_and_month_parts, day_comes_first, excel_date, parse_date, spell_out_months
from alm_jax.io.grid import read_grid
from alm_jax.io.layout import find_table
from alm_jax.io.source import Source
from alm_jax.names import simplify

DATE_NAMES = ["date", "observation date", "trade date", "datetime", "timestamp", "time", "day", "data", "datum",
              "fecha", "month", "period", "year", "as of"]  # fmt: skip
_MOST_LISTED = 12


def _has_a_sign(cells: pd.Series) -> np.ndarray:
    return (cells.str.contains("%", regex=False) | cells.str.contains("‰", regex=False)).to_numpy(bool)


class Table:
    """Columns are known by position. Problems gather as cells are read, until `check` raises them together."""

    def __init__(self, source: Source, grid: pd.DataFrame | None = None) -> None:
        self.source = source
        heading, self.cells, self.above = find_table(source, read_grid(source) if grid is None else grid)
        self.header, self.groups, self.remarks, self.title = heading
        self.used: set[int] = set()
        """The columns that have been read."""
        self._problems: list[tuple[int, str]] = []
        self._problem_count = 0

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> range:
        return range(len(self.header))

    @property
    def rows(self) -> np.ndarray:
        """The file's own row numbers, counted from 1."""
        return self.cells.index.to_numpy()

    def label(self, column: int) -> str:
        """Its name, with its group's if others have the same."""
        shared = self.header.count(self.header[column]) > 1
        return (self.full_name(column) if shared else self.header[column]) or str(column + 1)

    def full_name(self, column: int) -> str:
        return f"{self.groups[column]} {self.header[column]}".strip()

    def said_of(self, column: int) -> list[str]:
        """All that the file says of a column, from the nearest to the furthest."""
        return [self.header[column], self.remarks[column], self.title, self.source.sheet or ""]

    def rename(self, header: list[str]) -> None:
        self.header = header
        self.__dict__.pop("_simple_header", None)

    def keep(self, rows: np.ndarray) -> None:
        self.cells = self.cells.iloc[rows]

    def find_all(self, names: Sequence[str]) -> list[int]:
        """The columns that go by the earliest of these names, without copies."""
        for name in map(simplify, names):
            if matches := [column for column in self.columns if name and self._simple_header[column] == name]:
                first, *others = matches
                return [first, *(other for other in others if not self.cells[first].equals(self.cells[other]))]
        return []

    def find(self, names: Sequence[str]) -> int | None:
        """The one column that goes by the earliest of these names."""
        matches = self.find_all(names)
        if len(matches) > 1:
            raise self.source.error(f"several columns are named {self.header[matches[0]]!r}. Rename one.")
        return matches[0] if matches else None

    def named(self, name: object, option: str = "column") -> int:
        """The column that an option names: by its header, with its group's before or after, or by its number from 1."""
        labels, wanted = [self.label(column) for column in self.columns], simplify(name)
        with_group = [
            column
            for column, (group, own) in enumerate(zip(self.groups, self.header, strict=True))
            if group and wanted in (simplify(f"{group} {own}"), simplify(f"{own} {group}"))
        ]
        exact = [column for column in self.columns if labels[column] == str(name)]
        matches = exact if len(exact) == 1 else self.find_all([str(name)]) or with_group
        if not matches and str(name).isdecimal() and 1 <= int(str(name)) <= len(labels):
            matches = [int(str(name)) - 1]
        if not matches:
            raise self.source.ask(f"there is no column {name!r}.", option, labels)
        return self.one_of(matches, f"several columns are named {name!r}.", option)

    def one_of(self, columns: Sequence[int], cause: str, option: str = "column") -> int:
        """The only one, or else the user is asked."""
        if len(columns) > 1:
            labels = [self.label(column) for column in columns]
            raise self.source.ask(cause, option, labels if len(set(labels)) == len(labels) else np.add(columns, 1))
        return columns[0]

    def candidates(self, what: str, names: Sequence[str], besides: Sequence[int | None]) -> list[int]:
        """The columns that could hold `what`: those with a usual name, or else all those of numbers."""
        found = [column for column in self.find_all(names) if column not in besides] or self.numeric_columns(besides)
        if not found:
            raise self.source.error(f"no column holds {what}. Add one headed {names[0]!r}.")
        return found

    def choose(self, what: str, chosen: object, names: Sequence[str], besides: Sequence[int | None]) -> int:
        """The column of `what`: the user's choice, or the only candidate."""
        if chosen is not None:
            return self.named(chosen)
        return self.one_of(self.candidates(what, names, besides), f"several columns could hold {what}.")

    def numeric_columns(self, besides: Sequence[int | None] = ()) -> list[int]:
        """The columns whose filled cells are mostly numbers."""

        def numeric(cells: pd.Series) -> bool:
            if numbers.plain_numbers(cells) is not None:
                return True
            return numbers.looks_numeric(cells).sum() > (~numbers.is_missing(cells)).sum() / 2

        return [i for i in self.columns if i not in besides and numeric(self._sample[i])]

    def numbers_its_rows(self, column: int) -> bool:
        """Whether it is an index as pandas and R write one: rising whole numbers, alone in having no name."""
        if self.header[column] or not any(self.header) or not self.cells[column].str.fullmatch("[0-9]{1,9}").all():
            return False
        return bool((np.diff(self.cells[column].astype(int)) > 0).all())

    def date_column(self, chosen: object = None) -> int | None:
        """The user's choice, a column with a usual name, or the first that reads as dates."""
        if chosen is not None:
            return self.named(chosen, "date_column")
        if (found := self.find(DATE_NAMES)) is not None:
            return found
        dated = [
            column
            for column in self.columns
            if np.mean([bool(parse_date(x) or parse_date(x, False)) for x in self._sample[column]]) > 0.8
        ]
        numeric = self.numeric_columns()
        return next((column for column in dated if column not in numeric), 0 if 0 in dated else None)

    def text(self, column: int) -> pd.Series:
        self.used.add(column)
        return self.cells[column]

    def numbers(self, column: int, required: bool | np.ndarray = True) -> np.ndarray:
        """Floats, with NaN for a missing or unreadable cell. Those are problems, bar a missing optional one."""
        cells = self.text(column)
        values = numbers.plain_numbers(cells) if self._point_is_safe else None
        if values is not None:
            return values
        values = numbers.parse_numbers(cells, self._decimal_mark(column))
        missing = numbers.is_missing(cells)
        self.complain(np.isnan(values) & ~missing, column, "is not a number. Correct it.")
        self.complain(missing & required, column, "is missing. Fill it in.")
        return values

    def rates(
        self, columns: Sequence[int], unit: str | None, required: bool | np.ndarray = False, option: str = "unit"
    ) -> tuple[np.ndarray, bool]:
        """Numbers by row and column, and whether their unit is settled, in which case they are fractions.

        `option` is the one that the user is asked to set, where the file leaves a doubt.
        """
        values = np.stack([self.numbers(column, required) for column in columns], axis=1)
        written = [
            units.Written(self.label(column), values[:, i], _has_a_sign(self.cells[column]), self.said_of(column))
            for i, column in enumerate(columns)
        ]
        fractions = units.as_fractions(self.source, written, unit, option)
        return (values, False) if fractions is None else (fractions, True)

    def in_unit(self, values: np.ndarray, unit: str) -> np.ndarray:
        return values * units.size_of(self.source, unit)

    def dates(
        self, column: int, required: bool | np.ndarray = True, serials: bool = False, last_year: int = LAST_YEAR
    ) -> np.ndarray:
        """Days, with NaT for a problem. With `serials`, a short number is an Excel date and not a year.

        A two-digit year falls in the hundred years that end with `last_year`.
        """
        codes, written = pd.factorize(self.text(column))
        texts, remark = spell_out_months(written)
        parts = day_and_month_parts(texts)
        if any(len(year) == 2 for *_, year in parts):
            remark = f"two-digit years in column {self.label(column)} taken as {last_year - 99} to {last_year}"
        if remark:
            self.source.note(remark)
        dayfirst = self._dayfirst if parts else True

        def parse(text: str) -> object:
            is_serial = serials and re.fullmatch("[0-9]{1,4}", text)
            return excel_date(int(text)) if is_serial else parse_date(text, dayfirst, last_year)

        days = np.array(list(map(parse, texts)), "datetime64[D]")[codes]
        unread = np.isnat(days) & (required | ~numbers.is_missing(self.cells[column]))
        self.complain(unread, column, "is not a date. Write it as YYYY-MM-DD.")
        return days

    def complain(self, where: np.ndarray, column: int, problem: str) -> None:
        """Record a problem with each marked cell of a column. The text follows the cell's content."""
        marked = np.flatnonzero(where)
        self._problem_count += marked.size
        for position in marked[:SHOWN]:
            row, cell = int(self.rows[position]), self.cells[column].iloc[position][:60]
            content = repr(cell) if cell else "the value"
            self._problems.append((row, f"row {row}, column {self.label(column)}: {content} {problem}"))

    def query(self, where: np.ndarray, column: int, doubt: str) -> None:
        """Warn of the marked cells of a column, which are still used. The text follows the first one's content."""
        if (marked := np.flatnonzero(where)).size:
            row, cell = self.rows[marked[0]], self.cells[column].iloc[marked[0]][:60]
            others = f" The same holds in {marked.size - 1:,} more row(s)." if marked.size > 1 else ""
            self.source.warn(f"row {row}, column {self.label(column)}: {cell!r} {doubt}{others}")

    def unused(self) -> list[int]:
        """The named columns with content that nothing has read."""
        return [i for i in self.columns if i not in self.used and self.header[i] and (self._sample[i] != "").any()]

    def listed(self, columns: Iterable[int]) -> str:
        labels = [self.label(column)[:60] for column in columns]
        return ", ".join(labels[:_MOST_LISTED]) + f" and {len(labels) - _MOST_LISTED} more" * (
            len(labels) > _MOST_LISTED
        )

    def understood(self, summary: str) -> None:
        """Log what was read, and which columns were not."""
        if unused := self.unused():
            self.source.note(f"columns not used: {self.listed(unused)}")
        self.source.understood(summary)

    def forget_problems(self) -> None:
        self._problems, self._problem_count = [], 0

    def check(self) -> None:
        refuse(str(self.source.path), [problem for _, problem in sorted(self._problems)], self._problem_count)

    @cached_property
    def _simple_header(self) -> list[str]:
        return [simplify(name) for name in self.header]

    @cached_property
    def _sample(self) -> pd.DataFrame:
        return self.cells.iloc[:: max(1, len(self) // 300)]

    @cached_property
    def _file_decimal(self) -> str | None:
        """The decimal mark that the option gives, or that the cells of any column show."""
        marks = {"point": ".", "comma": ",", ".": ".", ",": ","}
        if self.source.decimal is not None:
            if self.source.decimal not in marks:
                raise self.source.ask(f"{self.source.decimal!r} is no decimal mark.", "decimal", ["point", "comma"])
            return marks[self.source.decimal]
        return numbers.decimal_evidence(
            numbers.undecorate(pd.Series(self._sample.to_numpy().ravel()[:50_000], dtype="str"))
        )

    @property
    def _point_is_safe(self) -> bool:
        return self._file_decimal == "." or (self._file_decimal is None and self.source.delimiter != ";")

    def _decimal_mark(self, column: int) -> str:
        bare = numbers.undecorate(self.cells[column])
        mark = (None if self.source.decimal else numbers.decimal_evidence(bare)) or self._file_decimal
        if mark is None:
            doubtful = {",": "", ";": "[.,]"}.get(self.source.delimiter or "", ",")
            if doubtful and (found := bare[bare.str.contains(doubtful) & numbers.looks_numeric(bare)]).size:
                cause = f"row {found.index[0]}, column {self.label(column)}: the mark in {found.iloc[0]!r}"
                raise self.source.ask(f"{cause} may be decimal or for thousands.", "decimal", ["comma", "point"])
        if mark == ",":
            self.source.note("decimal commas")
        elif bare.str.contains(",").any():
            self.source.note("commas group thousands")
        return mark or "."

    @cached_property
    def _dayfirst(self) -> bool:
        """Settled once, from the dates of every column."""
        dated = [column for column in self.columns if day_and_month_parts(self._sample[column])]
        parts = day_and_month_parts(text for column in dated or self.columns for text in self.cells[column].unique())
        return day_comes_first(self.source, parts)
