"""Books of variable annuities: our own layout, Gan and Valdez's, lifelib's, or any other through a mapping."""

import re
from collections.abc import Callable, Iterable, Mapping
from itertools import count, takewhile
from typing import Any, Unpack

import numpy as np
import pandas as pd

from alm_jax.actuarial.book_fields import (
    ASSUMED,
    FIELDS,
    PRODUCT_NAMES,
    SEXES,
    Problem,
    field_doubts,
    field_problems,
    queries_on_unused,
)
from alm_jax.actuarial.products import PRODUCTS, columns_for
from alm_jax.io.book_times import read_times
from alm_jax.io.source import FileOptions, Input, Source
from alm_jax.io.table import Table
from alm_jax.io.units import stated_multiple

Check = Callable[[pd.DataFrame], Iterable[Problem]]
_PREMIUM_KINDS = ["premium type", "premium frequency", "premium mode", "payment frequency", "payment mode"]
_SINGLE = ["", "SINGLE", "S", "SP", "SINGLE PREMIUM", "0", "NONE"]


def read_book(
    path: Input,
    *,
    columns: Mapping[str, str | None] | None = None,
    assume: Mapping[str, Any] | None = None,
    products: Mapping[str, str] | None = None,
    valuation_date: str | None = None,
    unit: str | None = None,
    check: Check | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """A DataFrame with a row for each contract, in the file's order. Times are in years, and amounts are for one
    policy.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        columns: The file's header for any field, by the field's name. `term` is what is left to run, and is infinite
            for whole life.
        assume: The value of any field that the file lacks, in place of the reader's own assumption.
        products: The code of each of the file's own product names.
        valuation_date: As `YYYY-MM-DD`, for a file that has dates and no such column.
        unit: That of the fees and other rates, such as `percent`, if the file does not say.
        check: Gives further problems of the book, as (rows, field, text), to be reported with the file's own.
        **options: `sheet`, `encoding`, `delimiter`, `decimal` and `dayfirst`, where the file alone cannot say.
    """
    reader = _Reader(Table(Source(path, "book", **options)), columns or {}, ASSUMED | dict(assume or {}), unit)
    book = reader.read(PRODUCT_NAMES | dict(products or {}), valuation_date)
    table = reader.table
    numbers = {field: book[field].to_numpy() for field in book if field not in ("id", "product", "sex")}
    reader.complain(field_problems(numbers))
    found = check(book) if check else [(book["term"] <= 0, "term", "puts maturity in the past. Correct it.")]
    reader.complain(problem for problem in found if problem[1] != "product")
    table.check()
    reader.warn_of_doubts(numbers)
    table.understood(
        f"{len(book):,} contracts of {book['product'].nunique()} product(s), ages {book['age'].min():.0f} to "
        f"{book['age'].max():.0f}, with accounts of {book['account_value'] @ book['count']:,.0f} in all"
    )
    return book


class _Reader:
    def __init__(
        self, table: Table, columns: Mapping[str, str | None], assumed: Mapping[str, Any], unit: str | None
    ) -> None:
        self.table, self.assumed, self.unit = table, assumed, unit
        if unknown := sorted(columns.keys() - FIELDS.keys()):
            raise table.source.error(
                f"read.book.columns has no field {unknown[0]!r}. The fields are {', '.join(FIELDS)}."
            )
        chosen = {field: table.named(name, f"columns.{field}") for field, name in columns.items() if name is not None}
        found = {field: table.find([field, *names]) for field, names in FIELDS.items() if field not in chosen}
        self.origin: dict[str, int] = {
            f: i for f, i in found.items() if i is not None and i not in chosen.values()
        } | chosen
        """The file's column behind each field."""

    def read(self, products: Mapping[str, str], valuation_date: str | None) -> pd.DataFrame:
        guarantee = self._amount("guarantee")
        book: dict[str, Any] = {"id": self._ids(), "product": self._products(products), "count": self._amount("count")}
        book["sex"] = self._text("sex", SEXES, "is not a sex. Write M or F.")
        book |= read_times(self.table, self.origin, valuation_date, self._amount)
        funds = self._numbered("fund value|fund", "fund", self.table.numbers)
        book["account_value"] = sum(funds) if funds else self._account(book["duration"])
        book |= {"guarantee": guarantee, "base_fee": self._rate("base_fee"), "rider_charge": self._rate("rider_charge")}
        needed = columns_for(book["product"].unique())
        zero = np.zeros(len(self.table))
        book["roll_up_rate"] = self._rate("roll_up_rate") if "roll_up_rate" in needed else zero
        if "withdrawal_rate" in needed:
            book["withdrawal_balance"] = self._amount("withdrawal_balance", guarantee, "the guarantee")
            book["withdrawal_rate"] = self._rate("withdrawal_rate")
            book["withdrawn"] = self._amount("withdrawn", zero, "0")
        if "reference_value" in self.origin:
            book["reference_value"] = self.table.numbers(self.origin["reference_value"], required=False)
        fees = self._numbered("fund fee", "fund_fee", self._fraction)
        self._check_fund_numbers()
        book |= {f"fund_{number}": values for number, values in enumerate(funds, 1)}
        book |= {f"fund_fee_{number}": values for number, values in enumerate(fees, 1)}
        return pd.DataFrame(book, copy=False)

    def _missing(self, field: str) -> Exception:
        labels = map(self.table.label, self.table.columns)
        return self.table.source.ask(
            f"no column holds the {field.replace('_', ' ')} of a contract.", f"columns.{field}", labels
        )

    def _assume(self, field: str) -> Any:
        if field not in self.assumed:
            raise self._missing(field)
        self.table.source.note(f"assumed {field} = {self.assumed[field]} (read.book.assume.{field})")
        return self.assumed[field]

    def _fraction(self, column: int) -> np.ndarray:
        return self.table.rates([column], self.unit, required=True)[0][:, 0]

    def _amount(self, field: str, otherwise: np.ndarray | None = None, described: str = "") -> np.ndarray:
        if field in self.origin:
            return self.table.numbers(self.origin[field])
        if otherwise is None:
            return np.full(len(self.table), float(self._assume(field)))
        self.table.source.note(f"assumed {field} = {described}")
        return otherwise

    def _rate(self, field: str) -> np.ndarray:
        return self._fraction(self.origin[field]) if field in self.origin else self._amount(field)

    def _text(self, field: str, meanings: Mapping[str, str], problem: str) -> pd.Series:
        if field not in self.origin:
            return pd.Series(self._assume(field), range(len(self.table)), dtype="str")
        codes, names = pd.factorize(self.table.text(self.origin[field]).str.upper())
        values = pd.Series([meanings.get(name, "") for name in names], dtype="str").take(codes).reset_index(drop=True)
        self.table.complain((values == "").to_numpy(), self.origin[field], problem)
        return values

    def _products(self, names: Mapping[str, str]) -> pd.Series:
        if unknown := [code for code in [*names.values(), self.assumed["product"]] if code not in PRODUCTS]:
            raise self.table.source.error(f"{unknown[0]!r}, in the settings, is not one of {', '.join(PRODUCTS)}.")
        aliases = {name.upper(): code for name, code in names.items()}
        if "product" in self.origin:
            for name in sorted(aliases.keys() & set(self.table.cells[self.origin["product"]].str.upper().unique())):
                self.table.source.note(f"assumed product {name} = {aliases[name]} (read.book.products)")
        problem = "is not a product. Use a code such as DBRP or MBSU, or map it with +read.book.products.NAME=CODE."
        return self._text("product", {code: code for code in PRODUCTS} | aliases, problem)

    def _ids(self) -> Any:
        if "id" not in self.origin:
            self.table.source.note("assumed id = the contract's position, from 1")
            return np.arange(1, len(self.table) + 1)
        ids = self.table.text(self.origin["id"]).reset_index(drop=True)
        self.table.complain((ids == "").to_numpy(), self.origin["id"], "is missing. Give each contract an id.")
        self.table.complain(
            (ids.duplicated() & (ids != "")).to_numpy(),
            self.origin["id"],
            "is a duplicate id. Give each contract its own.",
        )
        return ids.astype("int64[pyarrow]").astype("int64") if ids.str.fullmatch("0|[1-9][0-9]{0,17}").all() else ids

    def _numbered(self, stems: str, field: str, read: Callable[[int], np.ndarray]) -> list[np.ndarray]:
        found = (self.table.find([f"{stem} {number}" for stem in stems.split("|")]) for number in count(1))
        columns = [column for column in takewhile(lambda column: column is not None, found) if column is not None]
        pattern = re.compile(f"(?:{stems.replace(' ', '[ _]?')})[ _]?[0-9]+", re.IGNORECASE)
        if stray := [name for i, name in enumerate(self.table.header) if pattern.fullmatch(name) and i not in columns]:
            raise self.table.source.error(
                f"column {stray[0]} is out of sequence. Number the funds from 1 without a gap."
            )
        self.origin |= {f"{field}_{number}": column for number, column in enumerate(columns, 1)}
        return [read(column) for column in columns]

    def _check_fund_numbers(self) -> None:
        for number in count(1):
            if (column := self.table.find([f"fund num {number}"])) is None:
                break
            problem = f"is not {number}. Put each fund's value in the column of its own number."
            self.table.complain(self.table.numbers(column) != number, column, problem)
        if self.table.find(["fund index"]) is not None:
            self.table.source.note("assumed that every account follows the first fund: fund_index is not used")

    def _account(self, duration: np.ndarray) -> np.ndarray:
        if "premium" not in self.origin:
            return self._amount("account_value")
        account = self._amount("account_value", np.zeros(len(self.table)), "0 before the premium")
        new = (account == 0) & (duration == 0)
        if new.any():
            self.table.source.note("assumed that new business pays its premium once, today, with no load")
        premium = self._amount("premium")
        self.table.complain(premium < 0, self.origin["premium"], "is negative. Correct it.")
        return np.where(new, premium, account)

    def complain(self, problems: Iterable[Problem]) -> None:
        for rows, field, text in problems:
            if field in self.origin:
                self.table.complain(np.asarray(rows), self.origin[field], text)
            elif field in self.assumed and np.any(rows):
                raise self.table.source.error(f"read.book.assume.{field}={self.assumed[field]} {text}")

    def warn_of_doubts(self, numbers: dict[str, np.ndarray]) -> None:
        table = self.table
        if "account_value" in self.origin and "fund_1" in numbers:
            numbers = numbers | {"account_value": table.numbers(self.origin["account_value"], required=False)}
        for rows, field, text in field_doubts(numbers):
            if field in self.origin:
                table.query(rows, self.origin[field], text)
        for column in sorted(table.used):
            if scale := stated_multiple(table.header[column]):
                table.source.warn(f"column {table.label(column)} is said to be in {scale}, and is used as written.")
        if (kind := table.find(_PREMIUM_KINDS)) is not None:
            recurring = ~table.text(kind).str.upper().isin(_SINGLE).to_numpy()
            table.query(recurring, kind, "means further premiums. None is projected, so these values are not right.")
        unused = [table.label(column) for column in table.unused()]
        if queries := queries_on_unused(unused, FIELDS.keys() - self.origin.keys()):
            listed = "; ".join(f"{name} ({query})" for name, query in queries.items())
            table.source.warn(
                f"these columns are not used: {listed}. read.book.columns.FIELD names a field's column, and lapses and "
                "surrender charges are set under env."
            )
