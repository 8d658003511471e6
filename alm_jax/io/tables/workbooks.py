"""A workbook's sheets as grids, with each cell as its user sees it: a percentage with its sign, an error as such."""

import datetime
import io
import posixpath
import re
import zipfile
from decimal import Decimal
from typing import Any

import pandas as pd
import python_calamine
from defusedxml import ElementTree

from alm_jax.errors import InputError
from alm_jax.io.tables.cells import LIKE_THOUSANDS, as_grid, check_shape, from_rows
from alm_jax.io.tables.source import Source

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*(?<!/))>(.{0,9000}?)</(?:\w+:)?c>', re.DOTALL)


def is_workbook(source: Source) -> bool:
    return source.frame is None and source.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(source: Source) -> pd.DataFrame:
    """The sheet that the `sheet` option names, or else the only one with figures."""
    sheets, uncalculated = _read_sheets(source)
    if len(sheets) > 1:
        # A cover or a page of notes holds no table of figures.
        figures = {name: cells for name, cells in sheets.items() if _count_numbers(cells.head(500)) > 3}
        if len(figures) != 1:
            raise source.ask("the workbook has several sheets.", "sheet", figures or sheets)
        sheets = figures
    if not sheets:
        raise source.error("the workbook or sheet is empty. Choose one with data.")
    [(source.sheet, cells)] = sheets.items()
    source.note(f"sheet {source.sheet!r}")
    source.guess("sheet", source.sheet)
    if source.sheet in uncalculated:
        source.warn(
            f"the formulas on sheet {source.sheet!r} are marked as not yet calculated, so the results that are stored "
            "with them may be stale. Open the workbook in a spreadsheet program, and save it again."
        )
    return cells


def _read_sheets(source: Source) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """By name, and the names of those whose formulas await calculation."""
    uncalculated: list[str] = []
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data)) if source.data.startswith(b"PK") else None
        if archive is not None:
            _check_archive(source, archive)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        names = book.sheet_names
        if source.sheet is not None:
            names = [name for name in names if name.casefold() == str(source.sheet).casefold()]
            if not names:
                raise source.ask(f"there is no sheet {source.sheet!r}.", "sheet", book.sheet_names)
        contents = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
        if archive is not None and "xl/workbook.xml" in archive.namelist():
            _show_as_formatted(archive, contents)
            uncalculated = _with_uncalculated_formulas(archive, names)
        else:
            source.formats_are_hidden = True
    except InputError:
        raise
    except Exception as error:  # The zip and workbook parsers raise many unrelated types on damaged bytes.
        raise source.error(f"the workbook cannot be opened ({error}). Save it again as xlsx or CSV.") from None
    return {
        name: as_grid(from_rows(source, [[_cell_text(cell) for cell in row] for row in rows]))
        for name, rows in contents.items()
        if rows
    }, uncalculated


def _with_uncalculated_formulas(archive: zipfile.ZipFile, names: list[str]) -> list[str]:
    """A program that writes formulas and cannot work them out asks for a full calculation on loading."""
    if not re.search(rb'\bfullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")):
        return []
    parts = _sheet_parts(archive)
    return [name for name in names if re.search(rb"<(\w+:)?f[ >]", archive.read(parts[name]))]


def _check_archive(source: Source, archive: zipfile.ZipFile) -> None:
    """A sheet is laid out densely in memory, so one far-off cell can cost more than the file's size shows."""
    source.check_size(sum(entry.file_size for entry in archive.infolist()))
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            content = archive.read(name)
            letters = max(set(re.findall(rb'\br="([A-Z]{1,4})\d', content)), key=lambda x: (len(x), x), default=b"")
            rows = max(map(int, set(re.findall(rb'\br="[A-Z]*(\d{1,10})"', content))), default=0)
            check_shape(source, rows, _column_number(letters))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _show_as_formatted(archive: zipfile.ZipFile, contents: dict[str, list[list[Any]]]) -> None:
    """Put back what calamine leaves out: it gives a percentage as a bare fraction, and an error as an empty cell."""
    shifts, parts = _percent_styles(archive), _sheet_parts(archive)
    percent_cell = re.compile(rb'<(?:\w+:)?c\b([^>]*\bs="(%s)"[^>]*)>' % b"|".join(shifts))
    for name, rows in contents.items():
        sheet = archive.read(parts[name])
        for attributes, style in percent_cell.findall(sheet) if shifts else []:
            row, column = _place(attributes)
            if row < len(rows) and column < len(rows[row]) and isinstance(number := rows[row][column], float):
                rows[row][column] = _number_text(f"{Decimal(repr(number)).scaleb(shifts[style]).normalize():f}") + "%"
        for attributes, inside in _ERROR_CELL.findall(sheet) if b't="e"' in sheet else []:
            (row, column), shown = _place(attributes), re.search(rb">(#[^<]+)<", inside)
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = shown[1].decode(errors="replace") if shown else "#VALUE!"


def _place(attributes: bytes) -> tuple[int, int]:
    """A cell's row and column from 0. One without an address is placed beyond any sheet."""
    address = re.search(rb'\br="([A-Z]+)(\d+)"', attributes)
    return (int(address[2]) - 1, _column_number(address[1]) - 1) if address else (2**31, 0)


def _percent_styles(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """By style number, the places that the format moves the decimal point. A quoted percent sign moves it none."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {item.get("numFmtId"): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = [(_BUILT_IN_FORMATS | own).get(item.get("numFmtId"), "") for item in styles.iterfind("{*}cellXfs/{*}xf")]
    # `_%` only leaves a space as wide as the sign.
    shown = {number: re.sub(r"[_*].", "", code) for number, code in enumerate(codes)}
    return {
        b"%d" % number: 2 if "%" in re.sub(r'"[^"]*"|\\.', "", code) else 0
        for number, code in shown.items()
        if "%" in code
    }


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """By a sheet's name, its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.normpath(posixpath.join("xl", link.get("Target", ""))) for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    return {
        sheet.get("name", ""): targets[link].lstrip("/")
        for sheet in sheets
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    }


def _count_numbers(cells: pd.DataFrame) -> int:
    return sum(int(cells[i].str.fullmatch(r"[-+\d.,e]+%?").sum()) for i in cells.columns)


def _number_text(text: str) -> str:
    return text.removesuffix(".0") + ("e0" if re.fullmatch(LIKE_THOUSANDS, text) else "")


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return _number_text(repr(cell))
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
