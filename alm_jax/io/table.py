"""The table that every reader works from: named columns, read as numbers or dates, with problems by row."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from alm_jax.errors import SHOWN, refuse
from alm_jax.io import numbers
from alm_jax.io.dates import day_and_month_parts, excel_date, parse_date
from alm_jax.io.grid import read_grid
from alm_jax.io.layout import find_table
from alm_jax.io.source import Source

UNITS = {"fraction": 1.0, "percent": 0.01, "permille": 0.001, "bp": 0.0001}
DATE_NAMES = ["date", "observation date", "trade date", "datetime", "timestamp", "time", "day", "data", "datum",
              "fecha", "month", "period", "year", "as of"]  # fmt: skip


def simplify(name: object) -> str:
    """A name without case, accents, spacing, punctuation or a unit in brackets."""
    text = re.sub(r"(?<=\S)\s*[(\[][^)\]]*[)\]]\s*$", "", str(name)[:200]).casefold()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if c.isalnum())


class Table:
    """Columns are known by position. Problems gather as cells are read, until `check` raises them together."""

    def __init__(self, source: Source, grid: pd.DataFrame | None = None) -> None:
        self.source = source
        self.header, self.cells, self.above = find_table(source, read_grid(source) if grid is None else grid)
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
        return self.header[column] or str(column + 1)

    def rename(self, header: list[str]) -> None:
        self.header = header
        self.__dict__.pop("_simple_header", None)

    def keep(self, rows: np.ndarray) -> None:
        self.cells = self.cells.iloc[rows]

    def find(self, names: Sequence[str]) -> int | None:
        """The column that goes by the earliest of these names."""
        for name in map(simplify, names):
            matches = [column for column in self.columns if name and self._simple_header[column] == name]
            if any(not self.cells[matches[0]].equals(self.cells[other]) for other in matches[1:]):
                raise self.source.error(f"several columns are named {self.label(matches[0])!r}. Rename one.")
            if matches:
                return matches[0]
        return None

    def named(self, name: object, option: str = "column") -> int:
        """The column that an option names, by its header or by its number from 1."""
        labels = [self.label(column) for column in self.columns]
        found = labels.index(str(name)) if labels.count(str(name)) == 1 else self.find([str(name)])
        if found is None and str(name).isdecimal() and 1 <= int(str(name)) <= len(labels):
            found = int(str(name)) - 1
        if found is None:
            raise self.source.ask(f"there is no column {name!r}.", option, labels)
        return found

    def choose(self, what: str, chosen: object, names: Sequence[str], besides: Sequence[int | None]) -> int:
        """The column of `what`: the user's choice, one with a usual name, or the only one of numbers."""
        if chosen is not None:
            return self.named(chosen)
        if (found := self.find(names)) is not None and found not in besides:
            return found
        candidates = self.numeric_columns(besides)
        if not candidates:
            raise self.source.error(f"no column holds {what}. Add one headed {names[0]!r}.")
        if len(candidates) > 1:
            raise self.source.ask(f"several columns could hold {what}.", "column", map(self.label, candidates))
        return candidates[0]

    def numeric_columns(self, besides: Sequence[int | None] = ()) -> list[int]:
        """The columns whose filled cells are mostly numbers."""

        def numeric(cells: pd.Series) -> bool:
            if numbers.plain_numbers(cells) is not None:
                return True
            return numbers.looks_numeric(cells).sum() > (~numbers.is_missing(cells)).sum() / 2

        return [i for i in self.columns if i not in besides and numeric(self._sample[i])]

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

    def numbers(self, column: int, required: bool | np.ndarray = True) -> np.ndarray:
        """Floats, with NaN for a missing or unreadable cell. Those are problems, bar a missing optional one."""
        cells = self.cells[column]
        values = numbers.plain_numbers(cells) if self._point_is_safe else None
        if values is not None:
            return values
        values = numbers.parse_numbers(cells, self._decimal_mark(column))
        missing = numbers.is_missing(cells)
        self.complain(np.isnan(values) & ~missing, column, "is not a number. Correct it.")
        self.complain(missing & required, column, "is missing. Fill it in.")
        return values

    def rates(self, columns: Sequence[int], unit: str | None) -> tuple[np.ndarray, bool]:
        """Numbers by row and column, and whether the option, the cells or a header settled their unit."""
        values = np.stack([self.numbers(column, required=False) for column in columns], axis=1)
        if any(self.cells[column].str.contains("[%‰]").any() for column in columns):
            self.source.note("units from the signs in the cells")
            return values, True
        if unit is None:
            titles = " ".join(self.header[column] for column in columns).casefold()
            marks = {"percent": r"%|percent|\bpct\b", "permille": r"‰|mille|1,?000|thousand", "bp": r"\bbps?\b"}
            unit = next((name for name, mark in marks.items() if re.search(mark, titles.replace("_", " "))), None)
        return (values, False) if unit is None else (self.in_unit(values, unit), True)

    def in_unit(self, values: np.ndarray, unit: str) -> np.ndarray:
        if unit not in UNITS:
            raise self.source.ask(f"{unit!r} is not a unit.", "unit", UNITS)
        self.source.note(f"unit: {unit}")
        return values * UNITS[unit]

    def dates(self, column: int, required: bool = True, serials: bool = False) -> np.ndarray:
        """Days, with NaT for a problem. With `serials`, a short number is an Excel date and not a year."""
        codes, texts = pd.factorize(self.cells[column])
        dayfirst = self._dayfirst if day_and_month_parts(texts) else True
        parsed = [
            excel_date(int(text)) if serials and re.fullmatch("[0-9]{1,4}", text) else parse_date(text, dayfirst)
            for text in texts
        ]
        days = np.array(parsed, "datetime64[D]")[codes]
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
        firsts, seconds, separators, years = (set(part) for part in zip(*parts, strict=True))
        lead = sum(part[0] > 12 for part in parts) - sum(part[1] > 12 for part in parts)
        if self.source.dayfirst is not None:
            dayfirst = self.source.dayfirst
        elif lead or separators == {"."} or all(part[0] == part[1] for part in parts):
            dayfirst = lead >= 0
        elif len(years) > 1 and {1} in (firsts, seconds) and len(firsts | seconds) >= 4:
            dayfirst = firsts == {1}
            self.source.warn(
                "no date shows whether day or month comes first. They are taken as firsts of the month, since "
                f"otherwise all fall in early January. Set read.{self.source.name}.dayfirst to confirm or change that."
            )
        else:
            first, second, separator, year = next(part for part in parts if part[0] != part[1])
            example = separator.join([str(first), str(second), year])
            cause = f"dates such as {example} may have the day or the month first."
            raise self.source.ask(cause, "dayfirst", ["true", "false"])
        self.source.note(f"dates {'day' if dayfirst else 'month'} first")
        if any(len(year) == 2 for year in years):
            self.source.note("two-digit years taken as 1969 to 2068")
        return dayfirst
