"""A book that is given as arrays or a frame, under the names and checks of a file."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from alm_jax.actuarial.book_fields import (
    ASSUMED,
    FIELDS,
    PRODUCT_NAMES,
    SEXES,
    Problem,
    field_doubts,
    field_problems,
    in_terms_of,
    with_whole_life,
)
from alm_jax.actuarial.products import PRODUCTS, columns_for
from alm_jax.errors import InputError, doubt
from alm_jax.names import simplify

_REQUIRED = ("product", "sex", "age", "term", "account_value", "guarantee")
_NUMBERS = (
    *_REQUIRED[2:], "count", "duration", "base_fee", "rider_charge", "roll_up_rate", "withdrawal_balance",
    "withdrawal_rate", "withdrawn",
)  # fmt: skip
_FOR_THE_USER = ("id", "reference_value")


class Columns:
    """`numbers` has the fields that were given. `product` and `sex` are empty text where they are unknown."""

    def __init__(self, book: Any) -> None:
        given, self._unused = _by_field(book)
        if missing := [name for name in _REQUIRED if name not in given]:
            raise InputError(
                f"The book lacks {', '.join(missing)}. It needs the columns {', '.join(_REQUIRED)}. "
                "alm_jax.io.read_book also takes a DataFrame, and works them out from dates and funds."
            )
        self.product = in_terms_of(given["product"], {code: code for code in PRODUCTS} | PRODUCT_NAMES)
        if self.product.ndim != 1 or not self.product.size:
            raise InputError("The book's product must be a column with an entry for each contract, and at least one.")
        self.sex = self._column("sex", in_terms_of(given["sex"], SEXES))
        self.numbers: dict[str, np.ndarray] = {}
        for field in (field for field in given if field not in ("product", "sex", *_FOR_THE_USER)):
            try:
                self.numbers[field] = self._column(field, np.asarray(given[field], float))
            except (TypeError, ValueError) as error:
                raise InputError(f"The book's {field} is not a number for each contract: {error}") from None
        self.numbers["term"] = with_whole_life(self.numbers["term"])

    def _column(self, field: str, values: np.ndarray) -> np.ndarray:
        if values.shape not in ((), self.product.shape):
            raise InputError(f"The book has {len(self.product)} products, and its {field} has {values.size} entries.")
        return np.broadcast_to(values, self.product.shape)

    def problems(self) -> Iterator[Problem]:
        yield self.sex == "", "sex", "is not a sex. Write M or F."
        for field, values in self.numbers.items():
            yield np.isnan(values), field, "is missing. Fill it in."
        yield from field_problems(self.numbers)

    def warn_of_doubts(self) -> None:
        if self._unused:
            doubt(f"the book's column(s) {', '.join(self._unused)} are not used. Check their spelling, or drop them.")
        needed = {"rider_charge", *columns_for(np.unique(self.product))}
        assumptions = ASSUMED | {"withdrawal_balance": "the guarantee"}
        in_a_file = {field: value for field, value in assumptions.items() if field in needed}
        for field in (field for field in in_a_file if field not in self.numbers):
            doubt(f"the book has no {field}, so 0 is assumed. alm_jax.io.read_book would assume {in_a_file[field]}.")
        for rows, field, text in field_doubts(self.numbers):
            if rows.any():
                doubt(f"the book: in {rows.sum():,} row(s), the first being row {rows.argmax() + 1}, {field} {text}")


def _by_field(book: Any) -> tuple[dict[str, Any], list[str]]:
    """The columns that a valuation reads, and the names of all others."""
    names = list(getattr(getattr(book, "dtype", None), "names", None) or book)
    simple = {simplify(name): name for name in names} | {name: name for name in names if name in FIELDS}
    found = {}
    for field in ("product", "sex", *_NUMBERS, *_FOR_THE_USER):
        spellings = [field, *map(simplify, [field, *FIELDS[field]])]
        if present := [simple[spelling] for spelling in spellings if spelling in simple]:
            found[field] = present[0]
    for spelling, name in simple.items():
        if numbered := re.fullmatch(r"fund(value|fee)?([1-9]\d*)", spelling):
            found[f"fund_fee_{numbered[2]}" if numbered[1] == "fee" else f"fund_{numbered[2]}"] = name
    funds = sorted(int(field[5:]) for field in found if re.fullmatch(r"fund_\d+", field))
    if funds != list(range(1, len(funds) + 1)):
        raise InputError(f"The book has the funds {funds}. Number them from 1 without a gap.")
    unused = [str(name) for name in names if name not in found.values()]
    return {field: book[name] for field, name in found.items()}, unused
