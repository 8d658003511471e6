"""A book that is given as arrays or a frame, under the names and checks of a file."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from alm_jax.actuarial.book_fields import (
    ASSUMED,
    FEE_BASES,
    FIELDS,
    FLAGS,
    FOR_SOME_PRODUCTS,
    OPTIONAL,
    OWN,
    PRODUCT_NAMES,
    SEXES,
    SURRENDER_CHARGE,
    Problem,
    field_problems,
    field_warnings,
    in_terms_of,
    needs,
    with_whole_life,
)
from alm_jax.actuarial.clause_columns import ClauseColumns
from alm_jax.actuarial.products import Catalogue, whose_product
from alm_jax.errors import InputError, warn
from alm_jax.names import simplify

_REQUIRED = ("product", "sex", "age", "term", "account_value", "guarantee")
_TEXTS = ("product", "sex", "fee_basis", "joint_sex")
NUMBERS = (*_REQUIRED[2:], "count", "duration", "base_fee", "rider_charge", *FOR_SOME_PRODUCTS, *OPTIONAL)
_FOR_THE_USER = ("id", "reference_value")


class Columns:
    """`numbers` has the fields that were given. Those of text are empty where they are unknown.

    A blank that has a meaning is filled in with it. One that is left to the basis stays NaN.
    """

    def __init__(self, book: Any, products: Catalogue) -> None:
        given, _ = _by_field(book)
        self._products, codes = products, {code: code for code in products} | PRODUCT_NAMES
        self.product = in_terms_of(given.get("product", ()), codes)
        has_a_base = whose_product(self.product, lambda product: product.needs_a_base, products)
        is_known = self.product != ""
        required = _REQUIRED if has_a_base.any() or not is_known.any() else _REQUIRED[:-1]
        if missing := [name for name in required if name not in given]:
            raise InputError(
                f"The book lacks {', '.join(missing)}. It needs the columns {', '.join(required)}. "
                "alm_jax.io.read_book also takes a DataFrame, and works them out from dates and funds."
            )
        if self.product.ndim != 1 or not self.product.size:
            raise InputError("The book's product must be a column with an entry for each contract, and at least one.")
        self.declared = ClauseColumns(self.product, products)
        given, self._unused = _by_field(book, self.declared.columns)
        self.ids = np.asarray(given["id"]) if "id" in given else np.arange(1, len(self.product) + 1)
        spouses = SEXES | dict.fromkeys(["", "NAN", "NONE", "<NA>"], "BLANK")
        self.joint_sex = self._column("joint_sex", in_terms_of(given.get("joint_sex", ""), spouses))
        if "joint" in given:
            flags = in_terms_of(given["joint"], FLAGS)
            given["joint"] = np.select([flags == "1", flags == "0"], [1.0, 0.0], -1.0)
        self.sex = self._column("sex", in_terms_of(given["sex"], SEXES))
        blanks = dict.fromkeys(["NAN", "NONE", "<NA>"], "account")
        self.fee_basis = self._column("fee_basis", in_terms_of(given.get("fee_basis", ""), FEE_BASES | blanks))
        self.for_life = whose_product(self.product, lambda product: product.for_life, products)
        self.numbers: dict[str, np.ndarray] = {}
        for field in (field for field in given if field not in (*_TEXTS, *_FOR_THE_USER)):
            try:
                self.numbers[field] = self._column(field, np.asarray(given[field], float))
            except (TypeError, ValueError) as error:
                raise InputError(f"The book's {field} is not a number for each contract: {error}") from None
        self.numbers["term"] = with_whole_life(self.numbers["term"])
        guarantee = self.numbers.get("guarantee", np.full(len(has_a_base), np.nan))
        self.numbers["guarantee"] = np.where(np.isnan(guarantee) & ~has_a_base, 0.0, guarantee)
        self._fill_blanks()
        self.numbers = self.declared.filled(self.numbers)

    def _fill_blanks(self) -> None:
        numbers, every = self.numbers, np.ones(len(self.product), bool)
        pays_premiums = numbers.get("premium_frequency", 0 * every) > 0
        if pays_premiums.any():
            numbers.setdefault("premium", np.full(len(every), np.nan))
        for field in [field for field, values in numbers.items() if np.isnan(values).any()]:
            if field in OPTIONAL:
                rows, meaning = ~pays_premiums if field == "premium" else every, OPTIONAL[field]
            elif field in FOR_SOME_PRODUCTS:
                rows, meaning = ~needs(field, self.product, self._products) & ~self._left_to_the_basis(field), 0.0
            else:
                rows, meaning = self.for_life & (field == "term"), np.inf
            numbers[field] = np.where(rows & np.isnan(numbers[field]), meaning, numbers[field])

    def _left_to_the_basis(self, field: str) -> np.ndarray:
        """The rows in which this field may stay blank."""
        is_a_charge = bool(SURRENDER_CHARGE.fullmatch(field))
        return (self.for_life & (field in ("withdrawal_rate", "withdrawal_balance"))) | is_a_charge

    def _column(self, field: str, values: np.ndarray) -> np.ndarray:
        if values.shape not in ((), self.product.shape):
            raise InputError(f"The book has {len(self.product)} products, and its {field} has {values.size} entries.")
        return np.broadcast_to(values, self.product.shape)

    def problems(self) -> Iterator[Problem]:
        yield self.sex == "", "sex", "is not a sex. Write M or F."
        yield self.fee_basis == "", "fee_basis", "is neither account nor base. Write one of them."
        yield self.joint_sex == "", "joint_sex", "is not a sex. Write M or F, or leave it blank."
        for field, values in self.numbers.items():
            if field not in self.declared.columns:
                yield np.isnan(values) & ~self._left_to_the_basis(field), field, "is missing. Fill it in."
        if "joint" in self.numbers:
            yield self.numbers["joint"] < 0, "joint", "is neither yes nor no. Write Y or N."
        yield from field_problems(self.numbers)
        yield from self.declared.problems(self.numbers)

    def warn_of_odd_values(self, named: Collection[str]) -> None:
        """Columns that are `named` elsewhere count as used."""
        if unused := [name for name in self._unused if name not in named]:
            warn(f"the book's column(s) {', '.join(unused)} are not used. Check their spelling, or drop them.")
        if "premium" in self.numbers and "premium_frequency" not in self.numbers:
            warn("the book's premium is not used without a premium_frequency. A single one belongs in account_value.")
        needed = {field for field in FOR_SOME_PRODUCTS if needs(field, self.product, self._products).any()}
        needed |= {"rider_charge"} if self.numbers["guarantee"].any() else set()
        assumptions = ASSUMED | {"withdrawal_balance": "the guarantee"}
        in_a_file = {field: value for field, value in assumptions.items() if field in needed}
        for field in (field for field in in_a_file if field not in self.numbers):
            warn(f"the book has no {field}, so 0 is assumed. alm_jax.io.read_book would assume {in_a_file[field]}.")
        for rows, field, text in [*field_warnings(self.numbers, self.for_life), *self.declared.warnings(self.numbers)]:
            if rows.any():
                warn(f"the book: in {rows.sum():,} row(s), the first being row {rows.argmax() + 1}, {field} {text}")


def names_in(book: Any) -> list[Any]:
    """Of the columns of a DataFrame, a dict or a record array."""
    return list(getattr(getattr(book, "dtype", None), "names", None) or book)


def goes_by(field: str, name: Any) -> bool:
    return simplify(name) in map(simplify, [field, *FIELDS[field]])


def _by_field(book: Any, declared: Iterable[str] = ()) -> tuple[dict[str, Any], list[str]]:
    """The columns that a valuation reads, and the names of all others."""
    names = [name for name in names_in(book) if not str(name).startswith(OWN)]
    simple = {simplify(name): name for name in names} | {name: name for name in names if name in FIELDS}
    found = {}
    for field in (*_TEXTS, *NUMBERS, *_FOR_THE_USER, *declared):
        spellings = [field, *map(simplify, [field, *FIELDS.get(field, ())])]
        if present := [simple[spelling] for spelling in spellings if spelling in simple]:
            found[field] = present[0]
    for spelling, name in simple.items():
        if numbered := re.fullmatch(r"fund(value|fee)?([1-9]\d*)", spelling):
            found[f"fund_fee_{numbered[2]}" if numbered[1] == "fee" else f"fund_{numbered[2]}"] = name
        elif numbered := re.fullmatch(r"surrendercharge([1-9]\d*)", spelling):
            found[f"surrender_charge_{numbered[1]}"] = name
    for stem, things in {"fund": "funds", "surrender_charge": "surrender charges"}.items():
        numbers = sorted(int(match[1]) for field in found if (match := re.fullmatch(rf"{stem}_(\d+)", field)))
        if numbers != list(range(1, len(numbers) + 1)):
            raise InputError(f"The book has the {things} {numbers}. Number them from 1 without a gap.")
    if "deferral" in found and "months" in simplify(found["deferral"]):  # Arrays are in years, whatever their names.
        del found["deferral"]
    unused = [str(name) for name in names if name not in found.values()]
    return {field: book[name] for field, name in found.items()}, unused
