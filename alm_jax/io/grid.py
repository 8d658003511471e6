"""Delimited text, a workbook or Parquet, as one grid of trimmed text cells indexed by row number."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import python_calamine

from alm_jax import limits
from alm_jax.errors import InputError
from alm_jax.io.source import Source

_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_EDGE_LINES = 200


def read_grid(source: Source) -> pd.DataFrame:
    """The file's cells. The format is told from the content, never from the name."""
    if source.data.startswith(b"PAR1"):
        return _parquet(source)
    if is_workbook(source):
        return _one_sheet(source)
    if source.text.lstrip().startswith("<"):
        raise source.error("this is XML or a web page, not a table. Save the data as CSV or a workbook.")
    return _delimited(source)


def is_workbook(source: Source) -> bool:
    return source.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_shape(source: Source, rows: int, columns: int) -> None:
    limits.check_limit(str(source.path), "the number of rows", rows, limits.ROWS)
    limits.check_limit(str(source.path), "the number of columns", columns, limits.COLUMNS)
    limits.check_limit(str(source.path), "the number of cells", rows * columns, limits.CELLS)


def _frame(source: Source, rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    _check_shape(source, len(rows), width)
    return pd.DataFrame([[*row, *[""] * (width - len(row))] for row in rows], columns=range(width), dtype="str")


def _tidy(*parts: pd.DataFrame) -> pd.DataFrame:
    cells = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    trimmed = pd.DataFrame({i: cells[i].fillna("").str.strip() for i in cells.columns}, index=cells.index)
    return trimmed.set_axis(trimmed.index + 1)


def _delimited(source: Source) -> pd.DataFrame:
    text = source.text
    _check_shape(source, text.count("\n"), 1)
    lines = text.split("\n")
    filled = [line for line in lines[: 2 * _EDGE_LINES] if line.strip()]
    source.delimiter = delimiter = _DELIMITERS.get(source.delimiter or "", source.delimiter) or _detect(filled)
    if len(delimiter) != 1:
        raise source.ask(f"{delimiter!r} is not a delimiter.", "delimiter", _DELIMITERS)
    _check_shape(source, 1, max((line.count(delimiter) for line in filled), default=0) * (delimiter != " "))
    if delimiter == " ":
        return _tidy(_frame(source, _split_aligned(lines)))

    def parse(part: list[str]) -> pd.DataFrame:
        try:
            rows = list(csv.reader((f"{line}\n" for line in part), delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise source.error(f"the text is not a table ({error}). Look for a quote that is not closed.") from None
        return _frame(source, rows)

    if len(lines) > 20 * _EDGE_LINES:
        middle = _regular(source, lines[_EDGE_LINES:-_EDGE_LINES], delimiter)
        if middle is not None:
            return _tidy(parse(lines[:_EDGE_LINES]), middle, parse(lines[-_EDGE_LINES:]))
    return _tidy(parse(lines))


def _regular(source: Source, lines: list[str], delimiter: str) -> pd.DataFrame | None:
    """The bulk of a long file, by Arrow's parser. None if it is not one row of one width on every line."""
    width = len(next(csv.reader([lines[0][:100_000]], delimiter=delimiter), []))
    _check_shape(source, len(lines), width)
    names = [str(i) for i in range(width)]
    body = "\n".join(lines).encode()
    if not width or body.count(b'"') % 2 or f'{delimiter} "'.encode() in body:
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except ValueError:
        return None
    return table.to_pandas().set_axis(range(width), axis=1) if len(table) == len(lines) else None


def _detect(lines: list[str]) -> str:
    """The first delimiter that most lines hold outside quotes. Commas come last: they may be decimal marks."""
    bare = [re.sub(r'"[^"]*"', "x", line[:5000]) for line in lines]
    # Titles and notes are prose, so lines that are mostly digits get the say where there are any.
    bare = [line for line in bare if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))] or bare
    for pattern, delimiter in [("\t", "\t"), (";", ";"), (r"\|", "|"), (r"[^\s,] {2,}[^\s,]", " "), (",", ",")]:
        if sum(bool(re.search(pattern, line)) for line in bare) > len(bare) / 2:
            return delimiter
    return " "


def _split_aligned(lines: list[str]) -> list[list[str]]:
    """Columns apart by two spaces or more, where that gives rows of one width; otherwise by any space."""
    wide = [re.split(r"\s{2,}", line.strip()) for line in lines]
    widths = np.array([len(row) for row in wide if row != [""]])
    regular = widths.size and np.median(widths) > 1 and np.mean(widths == np.median(widths)) > 0.5
    if not regular:
        return [line.split() for line in lines]
    usual = np.median(widths)
    return [
        line.split() if len(row) < usual == len(line.split()) else row for line, row in zip(lines, wide, strict=True)
    ]


def _parquet(source: Source) -> pd.DataFrame:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data))
        facts = file.metadata
        _check_shape(source, facts.num_rows, facts.num_columns)
        source.check_size(sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups)))
        table = file.read()
        body = pd.DataFrame({i: column.cast(pa.large_string()).to_pandas() for i, column in enumerate(table.columns)})
        names = [re.sub(r"__index_level_\d+__", "", name) for name in table.column_names]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise source.error(f"the Parquet file cannot be read as a flat table ({error}). Write it again.") from None
    return _tidy(_frame(source, [names]), body)


def read_sheets(source: Source) -> dict[str, pd.DataFrame]:
    """Each sheet of a workbook that has content, or only the one that the `sheet` option names."""
    try:
        if source.data.startswith(b"PK"):
            _check_archive(source)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        names = book.sheet_names
        if source.sheet is not None:
            names = [name for name in names if name.casefold() == str(source.sheet).casefold()]
            if not names:
                raise source.ask(f"there is no sheet {source.sheet!r}.", "sheet", book.sheet_names)
        contents = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except InputError:
        raise
    except Exception as error:  # The zip and workbook parsers raise many unrelated types on damaged bytes.
        raise source.error(f"the workbook cannot be opened ({error}). Save it again as xlsx or CSV.") from None
    return {
        name: _tidy(_frame(source, [[_cell_text(cell) for cell in row] for row in rows]))
        for name, rows in contents.items()
        if rows
    }


def _check_archive(source: Source) -> None:
    """A sheet is laid out densely in memory, so one far-off cell can cost more than the file's size shows."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        source.check_size(sum(entry.file_size for entry in archive.infolist()))
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                content = archive.read(name)
                letters = max(set(re.findall(rb'\br="([A-Z]{1,4})\d', content)), key=lambda x: (len(x), x), default=b"")
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                rows = max(map(int, set(re.findall(rb'\br="[A-Z]*(\d{1,10})"', content))), default=0)
                _check_shape(source, rows, columns)


def _one_sheet(source: Source) -> pd.DataFrame:
    sheets = read_sheets(source)
    if len(sheets) > 1:
        # A cover or a page of notes holds no table of figures.
        figures = {name: cells for name, cells in sheets.items() if _count_numbers(cells.head(500)) > 3}
        if len(figures) != 1:
            raise source.ask("the workbook has several sheets.", "sheet", figures or sheets)
        sheets = figures
    if not sheets:
        raise source.error("the workbook or sheet is empty. Choose one with data.")
    [(name, cells)] = sheets.items()
    source.note(f"sheet {name!r}")
    return cells


def _count_numbers(cells: pd.DataFrame) -> int:
    return sum(int(cells[i].str.fullmatch(r"[-+\d.,e]+").sum()) for i in cells.columns)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        # An exponent marks the value as a true number, which no decimal mark can make ambiguous.
        text = repr(cell)
        return text.removesuffix(".0") + ("e0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else "")
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
