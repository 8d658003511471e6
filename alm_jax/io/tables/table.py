"""The table that every reader works from: named columns, read as numbers or dates, with problems by row."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakMethod

import numpy as np
import pandas as pd

from alm_jax.errors import SHOWN
from alm_jax.io.tables import numbers, units
from alm_jax.io.tables.dates import (
    LAST_YEAR,
    day_and_month_parts,
    day_comes_first,
    excel_date,
    parse_date,
    spell_out_months,
)
from alm_jax.io.tables.grid import read_grid
from alm_jax.io.tables.header_words import YEARS_IN, time_units_in, unknown_qualifier
from alm_jax.io.tables.layout import find_table
from alm_jax.io.tables.source import Source
from alm_jax.io.tables.unused import content_that_may_matter
from alm_jax.names import simplify
from alm_jax.origin import ColumnReading, as_typed

DATE_NAMES = ["date", "observation date", "trade date", "datetime", "timestamp", "time", "day", "data", "datum",
              "fecha", "month", "period", "year", "as of"]  # fmt: skip
_MOST_LISTED = 12
_ROW_NUMBERS = ["", "id", "index", "row", "no", "nr", "n", "num", "number", "obs", "unnamed0", "corner"]


def _has_a_sign(cells: pd.Series) -> np.ndarray:
    return (cells.str.contains("%", regex=False) | cells.str.contains("‰", regex=False)).to_numpy(bool)


class Table:
    """Columns are known by position. Problems gather as cells are read, until `check` raises them together."""

    def __init__(self, source: Source, grid: pd.DataFrame | None = None) -> None:
        self.source = source
        heading, cells, above = find_table(source, read_grid(source) if grid is None else grid)
        self.header, self.groups, self.remarks, self.title = heading
        self._numbers = list(range(1, len(self.header) + 1))
        kept = self._not_ignored()
        self.ignored_cells = {self.label(i): cells.iloc[:, i] for i in self.columns if i not in kept}
        self.header, self.groups, self.remarks = ([own[i] for i in kept] for own in heading[:3])
        self._numbers = [column + 1 for column in kept]
        self.cells, self.above = (part.iloc[:, kept].set_axis(range(len(kept)), axis=1) for part in (cells, above))
        self.used: set[int] = set()
        """The columns that have been read."""
        self.with_failed_lookups: set[int] = set()
        """Those in which `#N/A` was taken for a blank. It may as well stand for a value that was lost."""
        self._known: set[int] = set()
        self._meanings: dict[int, str] = {}
        self._units: dict[int, str] = {}
        self._in_an_open_unit: list[int] = []
        source.before_a_refusal = WeakMethod(self._record_the_columns_so_far)

    def _not_ignored(self) -> list[int]:
        names = [self.source.ignore] if isinstance(self.source.ignore, str) else self.source.ignore or []
        ignored: list[int] = []
        for name in map(str, names):
            exact = [i for i in self.columns if name in (self.label(i), self.header[i])]
            ignored += exact or [i for i in self.columns if simplify(self.label(i)) == simplify(name)]
        if len(set(ignored)) == len(self.header):
            raise self.source.error(f"{self.source.setting('ignore')} names every column. Name fewer.")
        if ignored:
            self.source.note(f"ignored as asked: {self.listed(ignored)}")
        self._ignored = [ColumnReading(self.label(i), "ignored", "") for i in ignored]
        return [i for i in self.columns if i not in ignored]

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
        return (self.full_name(column) if shared else self.header[column]) or str(self._numbers[column])

    def full_name(self, column: int) -> str:
        return f"{self.groups[column]} {self.header[column]}".strip()

    def said_of(self, column: int) -> list[str]:
        """All that the file says of a column, from the nearest to the furthest."""
        return [self.header[column], self.remarks[column], self.title, self.source.sheet or ""]

    def rename(self, header: list[str]) -> None:
        self.header = header
        self.__dict__.pop("_simple_header", None)

    def keep(self, rows: np.ndarray, others: str = "not chosen") -> None:
        """Narrow or reorder the rows. `others` says why any are left out."""
        before, self.cells = self.cells.index, self.cells.iloc[rows]
        self.source.leave_out(before.difference(self.cells.index), others)

    def describe(self, columns: Iterable[int], meaning: str | None = None, unit: str | None = None) -> None:
        """Record what these columns are, and the unit in which the file has them."""
        for column in columns:
            self._meanings |= {column: meaning} if meaning else {}
            self._units |= {column: unit} if unit else {}

    def know(self, columns: Iterable[int] = (), named: str = "(?!)") -> None:
        """Mark columns as part of a known layout, so that they draw no warning. `named` matches simplified headers."""
        self._known |= {*columns, *(i for i in self.columns if re.fullmatch(named, self._simple_header[i]))}

    def find_all(self, names: Sequence[str]) -> list[int]:
        """The columns that go by the earliest of these names, without copies."""
        for name in map(simplify, names):
            if matches := [column for column in self.columns if name and self._simple_header[column] == name]:
                first, *others = matches
                self.know(other for other in others if self.cells[first].equals(self.cells[other]))
                self._meanings = dict.fromkeys(matches, names[0].replace("_", " ")) | self._meanings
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
        if (column := self.named_or_none(name, option)) is None:
            raise self.source.refusal()
        return column

    def named_or_none(self, name: object, option: str) -> int | None:
        """If there is no such column, that is recorded as a problem."""
        labels, wanted = [self.label(column) for column in self.columns], simplify(name)
        with_group = [
            column
            for column, (group, own) in enumerate(zip(self.groups, self.header, strict=True))
            if group and wanted in (simplify(f"{group} {own}"), simplify(f"{own} {group}"))
        ]
        exact = [column for column in self.columns if labels[column] == str(name)]
        matches = exact if len(exact) == 1 else self.find_all([str(name)]) or with_group
        if not matches and str(name).isdecimal():
            matches = [column for column in self.columns if self._numbers[column] == int(str(name))]
        if not matches:
            self.source.problem(self.source.question(f"there is no column {name!r}.", option, labels))
            return None
        return self.one_of(matches, f"several columns are named {name!r}.", option)

    def one_of(self, columns: Sequence[int], cause: str, option: str = "column") -> int:
        """The only one, or else the user is asked."""
        if len(columns) > 1:
            labels = [self.label(column) for column in columns]
            numbers = [self._numbers[column] for column in columns]
            raise self.source.ask(cause, option, labels if len(set(labels)) == len(labels) else numbers)
        return columns[0]

    def candidates(self, what: str, names: Sequence[str], besides: Sequence[int | None]) -> list[int]:
        """The columns that could hold `what`: those with a usual name, or else all those of numbers."""
        found = [column for column in self.find_all(names) if column not in besides] or self.numeric_columns(besides)
        if not found:
            raise self.source.error(f"no column holds {what}. Add one headed {names[0]!r}.")
        return found

    def choose(self, what: str, chosen: object, names: Sequence[str], besides: Sequence[int | None]) -> int:
        """The column of `what`: the user's choice, or the only candidate."""
        if chosen is None:
            column = self.one_of(self.candidates(what, names, besides), f"several columns could hold {what}.")
            self.source.guess("column", self.label(column))
        else:
            column = self.picked(chosen, names, besides)
        self.describe([column], what)
        return column

    def picked(self, name: object, usual: Sequence[str], besides: Sequence[int | None]) -> int:
        """The column that the user names. Unless it was the plain choice, the others are what it was chosen among."""
        column = self.named(name)
        if self.find_all(usual) != [column]:
            self.know(self.numeric_columns(besides))
        return column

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
        self._units.setdefault(column, "number")
        values = numbers.plain_numbers(cells) if self._point_is_safe else None
        if values is not None:
            return values
        values = numbers.parse_numbers(cells, self._decimal_mark(column))
        missing = numbers.is_missing(cells)
        self.complain(np.isnan(values) & ~missing, column, "is not a number. Correct it.")
        self.complain(missing & required, column, "is missing. Fill it in.")
        self.with_failed_lookups |= {column} if numbers.is_a_failed_lookup(cells).any() else set()
        return values

    def peek(self, column: int) -> np.ndarray:
        """Its numbers, without using it or finding fault with it."""
        return numbers.parse_numbers(self.cells[column], self._file_decimal or ".")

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
        for column, own in zip(columns, written, strict=True):
            self._units[column] = "percent" if own.signed.any() else unit or units.stated_unit(*own.said) or "fraction"
        self._in_an_open_unit = list(columns) if fractions is None else self._in_an_open_unit
        return (values, False) if fractions is None else (fractions, True)

    def in_unit(self, values: np.ndarray, unit: str) -> np.ndarray:
        """The last rates whose unit was not settled, as fractions, given the unit that their sizes show."""
        self.describe(self._in_an_open_unit, unit=unit)
        self.source.guess("unit", unit)
        return values * units.size_of(self.source, unit)

    def time_unit(self, column: int, option: str, given: str | None = None, initials: bool = True) -> str | None:
        """That of a column of times: as `option` has `given` it, or else as its header says."""
        stated = [given] if given else time_units_in(self.header[column], initials)
        if len(stated) > 1 or (stated and stated[0] not in YEARS_IN):
            cause = f"column {self.label(column)} may be in {' or in '.join(stated)}."
            raise self.source.ask(cause, option, stated if len(stated) > 1 else YEARS_IN)
        self.describe([column], unit=stated[0] if stated else "years")
        return stated[0] if stated else None

    def unit_of(self, column: int) -> str:
        """That in which it was read."""
        return self._units[column]

    def rounding(self, column: int) -> np.ndarray:
        """Half a unit in each number's last written place."""
        return numbers.rounding_of(self.cells[column], self._file_decimal or ".")

    def dates(
        self, column: int, required: bool | np.ndarray = True, serials: bool = False, last_year: int = LAST_YEAR
    ) -> np.ndarray:
        """Days, with NaT for a problem. With `serials`, a short number is an Excel date and not a year.

        A two-digit year falls in the hundred years that end with `last_year`.
        """
        codes, written = pd.factorize(self.text(column))
        self.describe([column], self._meanings.get(column, "date"), "date")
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
        self.with_failed_lookups |= {column} if numbers.is_a_failed_lookup(pd.Series(written)).any() else set()
        unread = np.isnat(days) & (required | ~numbers.is_missing(self.cells[column]))
        self.complain(unread, column, "is not a date. Write it as YYYY-MM-DD.")
        return days

    def complain(self, where: np.ndarray, column: int, problem: str, alike: int = 0) -> None:
        """Record a problem with each marked cell of a column, and count so many more that are `alike`.

        The text follows the cell's content.
        """
        marked = np.flatnonzero(where)
        for position in marked[:SHOWN]:
            row, cell = int(self.rows[position]), self.cells[column].iloc[position][:60]
            text = f"row {row}, column {self.label(column)}: {repr(cell) if cell else 'the value'} {problem}"
            self.source.problem(text, row, more=alike + max(marked.size - SHOWN, 0) if position == marked[0] else 0)

    def query(self, where: np.ndarray, column: int, doubt: str) -> None:
        """Warn of the marked cells of a column, which are still used. The text follows the first one's content."""
        if (marked := np.flatnonzero(where)).size:
            row, cell = self.rows[marked[0]], self.cells[column].iloc[marked[0]][:60]
            others = f" The same holds in {marked.size - 1:,} more row(s)." if marked.size > 1 else ""
            self.source.warn(f"row {row}, column {self.label(column)}: {cell!r} {doubt}{others}")

    def query_qualifiers(self, columns: Iterable[int], advice: str) -> None:
        """Warn of those that were found by their names, and whose headers say more than was understood."""
        for column in columns:
            if (qualifier := unknown_qualifier(self.header[column])) is not None:
                self.source.warn(
                    f"column {self.label(column)} is taken as the {self._meanings[column]}, though {qualifier!r} is "
                    f"not understood. {advice}"
                )

    def unused(self) -> list[int]:
        """The columns with content that nothing has read, bar one that only numbers the rows."""
        filled = [i for i in self.columns if i not in self.used and (self.cells[i] != "").any()]
        return [i for i in filled if self.header[i] or not self._is_an_index(i)]

    def _is_an_index(self, column: int) -> bool:
        is_named_so = self._simple_header[column] in _ROW_NUMBERS and (column == 0 or bool(self.header[column]))
        if not (is_named_so and self.cells[column].str.fullmatch("[0-9]{1,15}").all()):
            return False
        # Tables that were joined each count from their own start.
        return self.cells[column].is_unique or (np.diff(self.cells[column].astype(int)) == 1).mean() > 0.8

    def listed(self, columns: Iterable[int]) -> str:
        labels = [self.label(column)[:60] for column in columns]
        return ", ".join(labels[:_MOST_LISTED]) + f" and {len(labels) - _MOST_LISTED} more" * (
            len(labels) > _MOST_LISTED
        )

    def understood(
        self, summary: str, totals: Mapping[str, Any] | None = None, queries: Mapping[int, str] | None = None
    ) -> None:
        """Log what was read, and warn of what was not. `queries` gives the reader's own doubts on unused columns."""
        self.account_for_the_columns(queries)
        self.source.understood(summary, totals)

    def account_for_the_columns(self, queries: Mapping[int, str] | None = None) -> None:
        for column in sorted(self.with_failed_lookups):
            is_lost = numbers.is_a_failed_lookup(self.cells[column])
            self.query(is_lost, column, "is taken as blank. Fill it in, or empty the cell.")
        unused, doubts = self.unused(), {}
        for column in (column for column in unused if column not in self._known and not self._is_an_index(column)):
            content = content_that_may_matter(self.cells[column])
            if doubt := (queries or {}).get(column) or (content and f"it holds {content}"):
                doubts[column] = doubt
        if unused:
            self.source.note(f"columns not used: {self.listed(unused)}")
        if doubts:
            labels = [self.label(column) for column in doubts]
            listed = "; ".join([f"{self.label(i)[:60]} ({doubt})" for i, doubt in doubts.items()][:_MOST_LISTED])
            more = f"; and {len(doubts) - _MOST_LISTED} more" * (len(doubts) > _MOST_LISTED)
            ignored = [column.label for column in self._ignored] + labels
            self.source.reading.questions["ignore"] = ignored
            self.source.warn(
                f"these columns are not used: {listed}{more}. If they do not matter, set "
                f"{as_typed(self.source.setting('ignore'), ignored[: 3 * _MOST_LISTED])}"
            )
        self.record_the_columns()
        self.source.reading.rows_read = self.source.reading.rows_read or len(self)

    def record_the_columns(self) -> None:
        def read_as(column: int) -> ColumnReading:
            if column not in self.used:
                return ColumnReading(self.label(column), "not used", "")
            meaning = self._meanings.get(column) or self.label(column)
            return ColumnReading(self.label(column), meaning, self._units.get(column, "text"))

        self.source.reading.columns = [*map(read_as, self.columns), *self._ignored]

    def _record_the_columns_so_far(self) -> None:
        meanings = dict.fromkeys(self.columns, "not read") | dict.fromkeys(self.used, "read") | self._meanings
        so_far = [ColumnReading(self.label(i), meanings[i], self._units.get(i, "")) for i in self.columns]
        self.source.reading.columns = so_far + self._ignored

    def check(self) -> None:
        self.source.check()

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
            self.source.guess("decimal", "comma")
        elif bare.str.contains(",").any():
            self.source.note("commas group thousands")
            self.source.guess("decimal", "point")
        return mark or "."

    @cached_property
    def _dayfirst(self) -> bool:
        """Settled once, from the dates of every column."""
        dated = [column for column in self.columns if day_and_month_parts(self._sample[column])]
        parts = day_and_month_parts(text for column in dated or self.columns for text in self.cells[column].unique())
        return day_comes_first(self.source, parts)
