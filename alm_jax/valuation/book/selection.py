"""Choosing and grouping contracts by any columns of their book."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from alm_jax.actuarial.book_fields import OWN
from alm_jax.errors import InputError
from alm_jax.valuation.book.columns import names_in

_MOST_GROUPS = 1000


def column_of(book: Any, name: str, asked_by: str) -> np.ndarray:
    """A field, or a user's own column."""
    names = names_in(book)
    for spelling in (name, OWN + name):
        if spelling in names:
            return np.asarray(book[spelling])
    shown = ", ".join(str(own).removeprefix(OWN) for own in names)
    raise InputError(f"{asked_by} names the column {name}, which the book lacks. It has {shown}.")


def meeting(book: Any, where: Mapping[str, Any], contracts: int) -> np.ndarray:
    """Whether each contract meets all the conditions of an `Override`."""
    rows = np.ones(contracts, bool)
    for name, wanted in where.items():
        values, places = np.unique(column_of(book, name, "An override").astype(str), return_inverse=True)
        numbers = np.array([_as_a_number(value) for value in values])
        if isinstance(wanted, Mapping):
            if not wanted or wanted.keys() - {"low", "high"} or np.isnan(numbers).all():
                raise InputError(f"An override's range needs a low or a high, and {name} must hold numbers.")
            meets = (numbers >= wanted.get("low", -np.inf)) & (numbers <= wanted.get("high", np.inf))
        else:
            choices = [str(own).strip().upper() for own in np.atleast_1d(np.asarray(wanted, object))]
            meets = np.isin(np.char.upper(np.char.strip(values)), choices)
            meets |= np.isin(numbers, [_as_a_number(choice) for choice in choices])
        rows &= meets[places]
    return rows


def _as_a_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


class Groups(NamedTuple):
    """A book's contracts, by the values of some of its columns. A blank is a value like any other.

    Attributes:
        labels: Each group's value in each of those columns, by the column's name.
        numbers: Each contract's group, from 0.
    """

    labels: dict[str, np.ndarray]
    numbers: np.ndarray

    @classmethod
    def of(cls, book: Any, by: Sequence[str]) -> "Groups":
        """The groups that have any contract, in the order of their labels.

        Args:
            book: A DataFrame or a dict of arrays, with a row for each contract.
            by: The names of one or more of its columns.
        """
        columns = {name: column_of(book, name, "group_by") for name in ([by] if isinstance(by, str) else by)}
        numbers = np.zeros(1, int)
        for values in columns.values():
            kinds, kind = np.unique(values if values.dtype.kind in "iuf" else values.astype(str), return_inverse=True)
            _, firsts, numbers = np.unique(numbers * len(kinds) + kind, return_index=True, return_inverse=True)
        if len(firsts) > _MOST_GROUPS:
            raise InputError(
                f"group_by makes {len(firsts):,} groups, and there may be {_MOST_GROUPS:,}. Group by fewer columns, or "
                "add one that puts the values in bands."
            )
        return cls({name: values[firsts] for name, values in columns.items()}, numbers)

    @property
    def size(self) -> int:
        """The number of groups."""
        return len(next(iter(self.labels.values())))


def by_id(name: str, ids: np.ndarray, books: Sequence[tuple[np.ndarray, Any]]) -> np.ndarray:
    """A column for these ids, as text. Each is from the first of the (ids, book) that has it, and otherwise blank."""
    found = np.full(len(ids), "", object)
    for own_ids, book in reversed(books):
        if {name, OWN + name} & set(names_in(book)):
            _, here, there = np.intersect1d(ids, own_ids, assume_unique=True, return_indices=True)
            found[here] = column_of(book, name, "")[there]
    return found.astype(str)
