"""The columns that a book's clauses declare: their defaults and their checks, for a file and an array alike."""

from collections.abc import Iterator, Mapping

import numpy as np

from alm_jax.actuarial.book_fields import FIELDS
from alm_jax.actuarial.products import Catalogue
from alm_jax.actuarial.riders import Clause, Column
from alm_jax.actuarial.riders.clause import Problem
from alm_jax.errors import InputError


def declared_by(clause: type[Clause]) -> list[Column]:
    """Its columns, without those that every book has."""
    if isinstance(clause.columns, str):
        raise InputError(f"{clause.__name__}.columns must be a tuple. After a single column, write a comma.")
    own = [name for name in clause.columns if name not in FIELDS]
    return [name if isinstance(name, Column) else Column(name) for name in own]


class ClauseColumns:
    """Those of the products in a book.

    Args:
        codes: Each contract's product.
        products: What the codes stand for.
    """

    def __init__(self, codes: np.ndarray, products: Catalogue) -> None:
        present, places = np.unique(codes, return_inverse=True)
        possible = [products[code].possible_clauses if code in products else [] for code in present.tolist()]
        kinds = dict.fromkeys(clause for own in possible for clause in own)
        self._holders = {clause: np.array([clause in own for own in possible])[places] for clause in kinds}
        self.columns = {str(column): column for clause in kinds for column in declared_by(clause)}
        self._nobody = np.zeros(len(codes), bool)

    def _each(self) -> Iterator[tuple[Column, np.ndarray]]:
        return ((column, rows) for clause, rows in self._holders.items() for column in declared_by(clause))

    def readers(self, name: str) -> np.ndarray:
        """Whether each contract has a clause that reads this column."""
        return np.any([self._nobody, *(rows for column, rows in self._each() if column == name)], axis=0)

    def required(self, name: str) -> np.ndarray:
        """Whether each contract must fill it in."""
        needing = (rows for column, rows in self._each() if column == name and column.default is None)
        return np.any([self._nobody, *needing], axis=0)

    def filled(self, numbers: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The book's numbers, with each default in its place."""
        book = dict(numbers)
        for column, rows in self._each():
            if not column.may_be_absent:
                default = book.get(column.default, np.nan) if isinstance(column.default, str) else column.default
                given = book.get(column, np.full(len(rows), np.nan))
                book[str(column)] = np.where(rows & np.isnan(given), np.nan if default is None else default, given)
        return book

    def problems(self, book: Mapping[str, np.ndarray]) -> Iterator[Problem]:
        """Of a book that has been `filled`."""
        for column, rows in self._each():
            if column in book:
                values, (low, high) = book[column], column.within
                advice = "Write 5% as 0.05." if column.unit == "rate" else "Correct it."
                is_outside = (values < low - 1e-9) | (values > high) | np.isinf(values)
                yield rows & np.isnan(values) & (not column.may_be_absent), column, "is missing. Fill it in."
                yield rows & is_outside, column, f"is not from {low:.4g} to {high:g}. {advice}"
        for clause, rows in self._holders.items():
            yield from ((rows & wrong, field, text) for wrong, field, text in clause.problems(book))

    def warnings(self, book: Mapping[str, np.ndarray]) -> Iterator[Problem]:
        for name, column in self.columns.items():
            if name in book:
                is_idle = ~self.readers(name) & (np.nan_to_num(book[name]) != 0)
                yield is_idle, name, "is not read by this contract's product."
                if column.unit == "rate" and name != "participation":
                    yield book[name] > 3, name, "is over 300%. If it is in percent, write 5% as 0.05."
