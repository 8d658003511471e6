"""Where some data came from, so that every message about it can name the place and the setting to change."""

import logging
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakMethod

from alm_jax.errors import InputError, InputWarning, refusal

_LOG = logging.getLogger("alm_jax.io")


class ColumnReading(NamedTuple):
    label: str
    meaning: str
    unit: str
    """As the file has it."""


@dataclass
class Reading:
    """What a reader has made of one file so far. `alm-jax inspect` and the reports show it."""

    name: str
    path: str
    summary: str = ""
    """Empty until the file is understood."""
    notes: list[str] = field(default_factory=list)
    columns: list[ColumnReading] = field(default_factory=list)
    rows_read: int | None = None
    rows_left_out: dict[str, list[int]] = field(default_factory=dict)
    """The file's row numbers, by the reason."""
    totals: dict[str, float] = field(default_factory=dict)
    """Control totals, by their plain names."""
    date: str | None = None
    """The day that the data are for, as YYYY-MM-DD."""
    guesses: dict[str, Any] = field(default_factory=dict)
    """By option, the value that the reader took without being told."""
    questions: dict[str, list[str]] = field(default_factory=dict)
    """By option, the choices that only the user can settle."""


_WATCHED: ContextVar[list[Reading] | None] = ContextVar("readings", default=None)


@contextmanager
def recording(readings: list[Reading]) -> Iterator[list[Reading]]:
    """Add to this list the reading of each file that is opened in_background, whether or not it is refused."""
    token = _WATCHED.set(readings)
    try:
        yield readings
    finally:
        _WATCHED.reset(token)


def as_typed(key: str, value: object) -> str:
    """A setting as a shell needs it.

    Examples:
        >>> as_typed("read.curve.kind", "par"), as_typed("read.book.ignore", ["A", "B"])
        ('read.curve.kind=par', '"read.book.ignore=[A,B]"')
    """

    def word(item: object) -> str:
        text = str(item).lower() if isinstance(item, bool) else str(item)
        return text if re.fullmatch(r"[A-Za-z0-9_.-]+", text) else "'" + text.replace("'", r"\'") + "'"

    setting = f"{key}=[{','.join(map(word, value))}]" if isinstance(value, list) else f"{key}={word(value)}"
    return setting if re.fullmatch(r"[\w.=+-]+", setting) else '"' + re.sub(r'(["$`])', r"\\\1", setting) + '"'


@dataclass
class Origin:
    """Problems gather here as they are found. Whatever then ends the reading reports them all."""

    path: Any
    """A file's path, or what messages call data that is in no file."""
    name: str
    """The NAME of `inputs.NAME` and `read.NAME.OPTION`, for messages."""
    notes: list[str] = field(default_factory=list, kw_only=True)

    def __post_init__(self) -> None:
        self.reading = Reading(self.name, str(self.path), notes=self.notes)
        self.forget_problems()
        self.before_a_refusal: WeakMethod[Callable[[], None]] | None = None
        """What completes the reading, if it ends early."""
        if (watched := _WATCHED.get()) is not None:
            watched.append(self.reading)

    def setting(self, option: str) -> str:
        return f"read.{self.name}.{option}"

    def problem(self, text: str, row: int = 0, more: int = 0) -> None:
        """Record one, and count so many `more` of its kind. Those of the whole file have no row."""
        if (row, text) not in self._problems:
            self._problems.append((row, text))
            self._problem_count += 1 + more

    def forget_problems(self) -> None:
        self._problems: list[tuple[int, str]] = []
        self._problem_count = 0

    def check(self) -> None:
        if self._problems:
            raise self.refusal()

    def error(self, message: str) -> InputError:
        self.problem(message)
        return self.refusal()

    def refusal(self) -> InputError:
        if self.before_a_refusal is not None and (complete := self.before_a_refusal()) is not None:
            complete()
        in_order = [text for _, text in sorted(self._problems, key=lambda problem: problem[0])]
        error = refusal(str(self.path), in_order, self._problem_count)
        self.forget_problems()
        return error

    def question(self, cause: str, option: str, choices: Iterable[object]) -> str:
        """The words for something that only the user can settle."""
        names = self.reading.questions[option] = [str(choice) for choice in choices]
        listed = ", ".join(names[:60]) + (f" and {len(names) - 60} more" if len(names) > 60 else "")
        example = as_typed(self.setting(option), names[0] if names else "...")
        return f"{cause} The choices are: {listed}. Set one, as in {example}"

    def ask(self, cause: str, option: str, choices: Iterable[object]) -> InputError:
        return self.error(self.question(cause, option, choices))

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", InputWarning, stacklevel=3)

    def note(self, fact: str) -> None:
        if fact not in self.notes:
            self.notes.append(fact)

    def guess(self, option: str, value: Any) -> None:
        """Record the setting that would confirm what the reader has taken."""
        self.reading.guesses[option] = value

    def leave_out(self, rows: Iterable[int], reason: str) -> None:
        if numbers := [int(row) for row in rows]:
            self.reading.rows_left_out.setdefault(reason, []).extend(numbers)

    def understood(self, summary: str, totals: Mapping[str, Any] | None = None) -> None:
        """Log what was read, with the notes gathered on the way, and record its control totals."""
        self.reading.summary = summary
        self.reading.totals |= {name: float(total) for name, total in (totals or {}).items()}
        _LOG.info("%s (%s): %s.", self.name, Path(self.path).name, "; ".join([summary, *self.notes]))
