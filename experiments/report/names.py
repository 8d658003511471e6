"""The plain names that readers see, for the keys that files and results.json keep."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")


class Column(NamedTuple):
    label: str
    share: bool = False
    """A fraction, which is shown as a percentage."""
    digits: int | None = 3
    """Significant digits, where no standard error decides them. None is for an exact amount or a count."""
    of_a_whole: bool = False
    """A chance or a weight, which lies from 0 to 1."""


@dataclass(frozen=True)
class Names:
    """A key with no name here, such as the name of a user's asset, is shown as it is."""

    rows: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, Column] = field(default_factory=dict)
    heading: str = "Strategy"
    """Of the column that holds the rows' names."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """What a row stands for, by its plain name."""

    def row(self, key: object) -> str:
        return self.rows.get(str(key), str(key))

    def quoted(self, key: str) -> str:
        """For a sentence, in which a name's own commas would otherwise mislead."""
        return f"“{self.row(key)}”"

    def column(self, key: object) -> Column:
        return self.columns.get(str(key), Column(str(key)))

    def named(self, by_key: Mapping[str, Value]) -> dict[str, Value]:
        """The same values under their rows' names, as for a legend."""
        return {self.row(key): value for key, value in by_key.items()}

    def explained(self, keys: Iterable[str]) -> dict[str, str]:
        """What each of these rows stands for, where that is known."""
        return {name: self.meanings[name] for name in map(self.row, keys) if name in self.meanings}

    def plus(
        self, rows: Mapping[str, str] | None = None, columns: Mapping[str, Column] | None = None, heading: str = ""
    ) -> "Names":
        rows, columns = {**self.rows, **(rows or {})}, {**self.columns, **(columns or {})}
        return Names(rows, columns, heading or self.heading, self.meanings)


INTERVAL = {"low": Column("95% interval, from"), "high": Column("95% interval, to")}


def listed(phrases: Iterable[str]) -> str:
    """As in a sentence.

    Examples:
        >>> listed(["cash", "equity", "bonds"])
        'cash, equity and bonds'
    """
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last
