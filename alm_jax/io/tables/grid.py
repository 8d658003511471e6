"""Any input as one grid of text cells, and the parsing of delimited text."""

import csv
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from alm_jax.io.tables.cells import as_grid, check_shape, from_rows
from alm_jax.io.tables.frames import read_frame, read_parquet
from alm_jax.io.tables.source import Source
from alm_jax.io.tables.workbooks import is_workbook, read_workbook

_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_EDGE_LINES = 200


def read_grid(source: Source) -> pd.DataFrame:
    """The input's cells. A file's format is told from its content, never from its name."""
    if source.frame is not None:
        return read_frame(source, source.frame)
    if source.data.startswith(b"PAR1"):
        return read_parquet(source)
    if is_workbook(source):
        return read_workbook(source)
    if is_xml(source):
        raise source.error("this is XML or a web page, not a table. Save the data as CSV or a workbook.")
    return _delimited(source)


def is_xml(source: Source) -> bool:
    is_text = source.frame is None and not source.data.startswith(b"PAR1") and not is_workbook(source)
    return is_text and bool(re.match(r"\s*<[?!a-zA-Z]", source.text[:5000]))


def _delimited(source: Source) -> pd.DataFrame:
    text = source.text
    check_shape(source, text.count("\n"), 1)
    lines = text.split("\n")
    filled = [line for line in lines[: 2 * _EDGE_LINES] if line.strip()]
    source.delimiter = delimiter = _DELIMITERS.get(source.delimiter or "", source.delimiter) or _detect(filled)
    if len(delimiter) != 1:
        raise source.ask(f"{delimiter!r} is not a delimiter.", "delimiter", _DELIMITERS)
    check_shape(source, 1, max((line.count(delimiter) for line in filled), default=0) * (delimiter != " "))
    if delimiter == " ":
        return as_grid(from_rows(source, _split_aligned(lines)))

    def parse(part: list[str]) -> pd.DataFrame:
        try:
            rows = list(csv.reader((f"{line}\n" for line in part), delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise source.error(f"the text is not a table ({error}). Look for a quote that is not closed.") from None
        return from_rows(source, rows)

    if len(lines) > 20 * _EDGE_LINES:
        middle = _regular(source, lines[_EDGE_LINES:-_EDGE_LINES], delimiter)
        if middle is not None:
            return as_grid(parse(lines[:_EDGE_LINES]), middle, parse(lines[-_EDGE_LINES:]))
    return as_grid(parse(lines))


def _regular(source: Source, lines: list[str], delimiter: str) -> pd.DataFrame | None:
    """The bulk of a long file, by Arrow's parser. None if it is not one row of one width on every line."""
    width = len(next(csv.reader([lines[0][:100_000]], delimiter=delimiter), []))
    check_shape(source, len(lines), width)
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
