"""A user's file as bytes and as text, with the options that say how to read it."""

import codecs
import gzip
import logging
import os
import warnings
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

import charset_normalizer
import pandas as pd

from alm_jax import limits
from alm_jax.errors import InputError, InputWarning

FilePath = str | os.PathLike[str]
Input = FilePath | pd.DataFrame | pd.Series | Mapping[str, Any]
"""What a reader takes: a file's path, or the table itself."""
_LOG = logging.getLogger("alm_jax.io")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class FileOptions(TypedDict, total=False):
    """The keywords that every reader takes. `Source` explains them."""

    sheet: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    dayfirst: bool | None


@dataclass
class Source:
    """One file being read. Options left at None are worked out from the content."""

    path: Any
    """An `Input`. A table is moved to `frame`, and then this is what messages call it."""
    name: str
    """The NAME of `inputs.NAME` and `read.NAME.OPTION`, for messages."""
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    """`comma`, `semicolon`, `tab`, `pipe` or `space`, or the character."""
    decimal: str | None = None
    """`point` or `comma`, or the character."""
    dayfirst: bool | None = None
    notes: list[str] = field(default_factory=list)
    frame: pd.DataFrame | None = field(default=None, init=False)
    first_row: int | None = field(default=None, init=False)
    """The number of the first row of data, where the format says."""
    formats_are_hidden: bool = field(default=False, init=False)
    """True of a kind of workbook whose percent formats cannot be seen."""

    def __post_init__(self) -> None:
        if isinstance(self.path, str | os.PathLike):
            return
        given, self.path = self.path, f"the {self.name} DataFrame"
        try:
            self.frame = pd.DataFrame(given)
        except (ValueError, TypeError) as error:
            raise self.error(f"this is no table ({error}). Give a path, or columns of equal length.") from None

    @property
    def is_a_folder(self) -> bool:
        return self.frame is None and Path(self.path).expanduser().is_dir()

    def setting(self, option: str) -> str:
        return f"read.{self.name}.{option}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def ask(self, cause: str, option: str, choices: Iterable[object]) -> InputError:
        """The error for something that only the user can settle."""
        names = [str(choice) for choice in choices]
        listed = ", ".join(names[:60]) + (f" and {len(names) - 60} more" if len(names) > 60 else "")
        example = names[0] if names else "..."
        setting = f"read.{self.name}.{option}={example}"
        if not example.replace("_", "").replace(".", "").isalnum():
            setting = f"\"read.{self.name}.{option}='{example}'\""
        return self.error(f"{cause} The choices are: {listed}. Set one, as in {setting}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", InputWarning, stacklevel=3)

    def note(self, fact: str) -> None:
        if fact not in self.notes:
            self.notes.append(fact)

    def understood(self, summary: str) -> None:
        """Log what was read, with the notes gathered on the way."""
        _LOG.info("%s (%s): %s.", self.name, Path(self.path).name, "; ".join([summary, *self.notes]))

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
            return encoding
        return "utf-8"


def _code_page(sample: bytes) -> str:
    """Western text has its accents one or two at a time. Longer runs are another script."""
    if b"\x80" * 4 in bytes(byte & 0x80 for byte in sample):
        match = charset_normalizer.from_bytes(sample, cp_isolation=["cp1251", "cp932", "gb18030", "cp949"]).best()
        if match:
            return match.encoding
    return "latin-1" if set(sample) & {0x81, 0x8D, 0x8F, 0x90, 0x9D} else "cp1252"
