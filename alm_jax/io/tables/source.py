"""A user's file as bytes and as text, with the options that say how to read it."""

import codecs
import gzip
import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import charset_normalizer
import pandas as pd

from alm_jax import limits
from alm_jax.origin import Origin

FilePath = str | os.PathLike[str]
Input: TypeAlias = FilePath | pd.DataFrame | pd.Series | Mapping[str, Any]
"""What a reader takes: a file's path, or the table itself."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class NamedTable(str):
    """A table that stands where settings expect a path. As text, it is what messages call it."""

    table: pd.DataFrame

    @classmethod
    def of(cls, name: str, table: Input) -> "NamedTable":
        source = Source(table, name)
        named = cls(source.path)
        named.table = source.frame
        named.table.attrs = dict(source.attributes)
        return named


class FileOptions(TypedDict, total=False):
    """The keywords that every reader takes. `Source` explains them."""

    sheet: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    dayfirst: bool | None
    ignore: Sequence[str] | str | None


@dataclass
class Source(Origin):
    """One file being read. Options left at None are worked out from the content.

    `path` is an `Input`. A table is moved to `frame`, and `path` is then what messages call it.
    """

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    """`comma`, `semicolon`, `tab`, `pipe` or `space`, or the character."""
    decimal: str | None = None
    """`point` or `comma`, or the character."""
    dayfirst: bool | None = None
    ignore: Sequence[str] | str | None = None
    """The headers of columns that are known not to matter. The file is read as if it had none of them."""
    frame: pd.DataFrame | None = field(default=None, init=False)
    first_row: int | None = field(default=None, init=False)
    """The number of the first row of data, where the format says."""
    formats_are_hidden: bool = field(default=False, init=False)
    """True of a kind of workbook whose percent formats cannot be seen."""

    attributes: Mapping[Any, Any] = field(default_factory=dict, init=False)
    """The `attrs` of a DataFrame, which a Parquet file keeps too."""

    def __post_init__(self) -> None:
        if isinstance(self.path, NamedTable):
            self.path = self.path.table
        given = self.path
        self.path = given if isinstance(given, str | os.PathLike) else f"the {self.name} DataFrame"
        super().__post_init__()
        if given is self.path:
            return
        try:
            self.frame, self.attributes = pd.DataFrame(given), getattr(given, "attrs", {})
        except (ValueError, TypeError) as error:
            raise self.error(f"this is no table ({error}). Give a path, or columns of equal length.") from None

    @property
    def is_a_folder(self) -> bool:
        return self.frame is None and Path(self.path).expanduser().is_dir()

    @cached_property
    def data(self) -> bytes:
        """The content, unpacked if it is gzip."""
        try:
            path = Path(self.path).expanduser()
            if not path.is_file():
                problem = "this is not a plain file" if path.exists() else "there is no such file"
                raise self.error(f"{problem}. Give inputs.{self.name} a file's path, relative to {Path.cwd()}.")
            self.check_size(path.stat().st_size)
            data = path.read_bytes()
            if data.startswith(b"\x1f\x8b"):
                data = self._unpack(path)
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(f"the file cannot be read ({error}). Check its permissions, or copy it again.") from None
        if not data.strip():
            raise self.error(f"the file is empty. Give inputs.{self.name} a file with data.")
        return data

    def check_size(self, size: int) -> None:
        limits.check_limit(str(self.path), "the unpacked size in bytes", size, limits.FILE_BYTES)

    def _unpack(self, path: Path) -> bytes:
        # The first pass only counts, so that a file which unpacks to too much never takes the memory.
        with gzip.open(path) as stream:
            while stream.read(2**24):
                self.check_size(stream.tell())
        return gzip.decompress(path.read_bytes())

    @cached_property
    def text(self) -> str:
        """The decoded content, with plain line feeds."""
        encoding = self.encoding or self._detect_encoding()
        try:
            text = self.data.decode(encoding)
        except (ValueError, LookupError):
            choices = ["cp1252", "utf8", "utf16", "cp1250", "cp1251"]
            raise self.ask(f"the file is not text in {encoding}.", "encoding", choices) from None
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("the file is neither text, a workbook nor Parquet. Save it as one of them.")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def _detect_encoding(self) -> str:
        data = self.data
        for mark, encoding in _MARKS.items():
            if data.startswith(mark):
                return encoding
        head = data[:4096]
        if head.count(0) > len(head) / 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = _code_page(data[:100_000])
            self.note(f"text taken as {encoding} (read.{self.name}.encoding)")
            self.guess("encoding", encoding)
            return encoding
        return "utf-8"


def _code_page(sample: bytes) -> str:
    """Western text has its accents one or two at a time. Longer runs are another script."""
    if b"\x80" * 4 in bytes(byte & 0x80 for byte in sample):
        match = charset_normalizer.from_bytes(sample, cp_isolation=["cp1251", "cp932", "gb18030", "cp949"]).best()
        if match:
            return match.encoding
    return "latin-1" if set(sample) & {0x81, 0x8D, 0x8F, 0x90, 0x9D} else "cp1252"
