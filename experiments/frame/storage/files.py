"""Writing files whole or not at all."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow
import pyarrow.csv

from experiments.frame.errors import RunStopped

_MANY_ROWS = 10_000


def write_failure(path: Path, error: Exception) -> RunStopped:
    reason = getattr(error, "strerror", None) or str(error)[:200]
    return RunStopped(f"{path} cannot be written: {reason}. Free some space or allow writing, then add resume=true.")


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """A stream whose content takes the name `path` only once it is all on disk."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(exist_ok=True)
        try:
            with partial.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise write_failure(path, error) from None


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as stream:
        stream.write(text.encode(errors="replace"))


def write_json(path: Path, content: Any) -> None:
    write_text(path, as_json(content))


def as_json(content: Any) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """The frame without its index. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(texts: pd.Series) -> pd.Series:
        texts = texts.astype("str")
        return texts.mask(texts.str.match(r"[-=+@\t\r]") & ~texts.str.fullmatch(r"[-+]?\d*\.?\d+"), "'" + texts)

    safe = frame.copy(deep=False)
    for column in frame.select_dtypes(exclude=["number", "datetime", "bool"]).columns:
        safe[column] = inert(frame[column])
    for column in frame.select_dtypes("float64").columns if len(frame) > _MANY_ROWS else []:
        safe[column] = _as_text(frame[column])
    with whole_file(path) as stream:
        safe.to_csv(stream, index=False, header=list(inert(frame.columns.to_series())), lineterminator="\n")


def _as_text(numbers: pd.Series) -> pd.Series:
    """With every digit, as pandas would write them but several times as fast. A whole number keeps its point."""
    texts = pyarrow.array(numbers, from_pandas=True).cast(pyarrow.string()).to_pandas().set_axis(numbers.index)
    return texts.mask(texts.str.fullmatch(r"-?\d+"), texts + ".0")


def read_csv(path: Path) -> pd.DataFrame:
    """What `write_csv` wrote, with every digit and its text as given. An id that is no plain number stays text."""
    frame = pd.read_csv(path, dtype={"id": "str"}, keep_default_na=False, na_values=[""], float_precision="round_trip")
    for column in frame.select_dtypes("str").columns:
        frame[column] = frame[column].str.replace(r"^'([-=+@\t\r])", r"\1", regex=True)
    if "id" in frame and frame["id"].str.fullmatch("0|[1-9][0-9]{0,17}").all():
        frame["id"] = frame["id"].astype("int64")
    return frame


def write_long_csv(path: Path, frame: pd.DataFrame) -> None:
    """`write_csv` for millions of rows, many times as fast. It is not for a user's text: nothing is quoted."""
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with whole_file(path) as stream:
        stream.write(",".join(frame.columns).encode() + b"\n")
        pyarrow.csv.write_csv(pyarrow.Table.from_pandas(frame, preserve_index=False), stream, options)
