"""Books of variable annuities: our own layout, Gan and Valdez's, lifelib's, or any other through a mapping."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any, Unpack

import numpy as np
import pandas as pd

from alm_jax.actuarial.book_fields import (
    FEE_BASES,
    FIELDS,
    FLAGS,
    OWN,
    PRODUCT_NAMES,
    SEXES,
    Problem,
    field_problems,
    field_warnings,
    needs,
    queries_on_unused,
)
from alm_jax.actuarial.clause_columns import ClauseColumns
from alm_jax.actuarial.products import Catalogue, catalogue, whose_product
from alm_jax.io.books.book_columns import BookColumns
from alm_jax.io.books.book_funds import refuse_funds_that_are_not_read
from alm_jax.io.books.book_premiums import products_of, read_premiums
from alm_jax.io.books.book_times import read_times, spouse_ages, valuation_dates, years_in
from alm_jax.io.books.product_table import ProductTable, read_product_table
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table
from alm_jax.io.tables.units import stated_multiple
from alm_jax.io.tables.unused import holds_classes

Check = Callable[[pd.DataFrame], Iterable[Problem]]
_TEXTS = ("id", "product", "sex", "fee_basis", "joint_sex")


def read_book(
    path: Input,
    *,
    columns: Mapping[str, str | None] | None = None,
    assume: Mapping[str, Any] | None = None,
    products: Mapping[str, str] | None = None,
    valuation_date: str | None = None,
    unit: str | None = None,
    check: Check | None = None,
    product_table: ProductTable | Input | None = None,
    funds: Sequence[str] = (),
    units: Mapping[str, str] | None = None,
    own_products: Catalogue | None = None,
    keep: Sequence[str] | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """A DataFrame with a row for each contract, in the file's order. Times are in years, and amounts are for one
    policy. If the book has one valuation date, `attrs["valuation_date"]` holds it.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        columns: The file's header for any field, by the field's name. `term` is what is left to run, and is infinite
            for whole life. Funds are `fund_1`, `fund_2` and so on.
        assume: The value of any field that the file lacks, in place of the reader's own assumption.
        products: The code of each of the file's own product names.
        valuation_date: As `YYYY-MM-DD`, for a file that has dates and no such column.
        unit: That of the fees and other rates, such as `percent`, if the file does not say.
        check: Gives further problems of the book, as (rows, field, text), to be reported with the file's own.
        product_table: What each contract's `spec_id` stands for: from `read_product_table`, or what that takes.
        funds: The names of the funds in order, as a fund map has them, for columns such as `AV_SP500`.
        units: That of any one field, such as `months` or `bp`, by the field's name.
        own_products: Your own, as in `Basis.products`. The columns that their clauses declare are read too.
        keep: With a list, even an empty one, the columns that are not read, the product's and those listed are kept as
            text, each as `own:HEADER`.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    if not isinstance(product_table, ProductTable | None):
        product_table = read_product_table(product_table)
    reader = _Reader(
        Table(Source(path, "book", **options)), columns or {}, assume or {}, unit, units or {}, catalogue(own_products)
    )
    book = reader.read(PRODUCT_NAMES | dict(products or {}), valuation_date, product_table, list(funds))
    table = reader.table
    numbers = {field: book[field].to_numpy() for field in book if field not in _TEXTS}
    filled, own_columns = reader.declared.filled(numbers), {} if keep is None else reader.own_columns(keep)
    reader.complain([*field_problems(numbers), *([] if reader.lacks_a_field else reader.declared.problems(filled))])
    book = book.assign(**{OWN + name: cells for name, cells in own_columns.items()})
    found = (
        check(book)
        if check and not reader.lacks_a_field
        else [(book["term"] <= 0, "term", "puts maturity in the past. Correct it.")]
    )
    reader.complain(problem for problem in found if problem[1] != "product")
    table.check()
    reader.warn_of_odd_values(numbers, book["product"])
    policies, fund_fields = book["count"], [field for field in numbers if re.fullmatch(r"fund_\d+", field)]
    totals = {"Contracts": len(book), "Policies": policies.sum()}
    totals |= {"Sum of the accounts": book["account_value"] @ policies}
    totals |= {f"Of which in {reader.name_of(field)}": book[field] @ policies for field in fund_fields}
    totals |= {"Sum of the guarantees": book["guarantee"] @ policies}
    table.source.reading.date = book.attrs.get("valuation_date")
    table.understood(
        f"{len(book):,} contracts of {book['product'].nunique()} product(s), ages {book['age'].min():.0f} to "
        f"{book['age'].max():.0f}, with accounts of {totals['Sum of the accounts']:,.0f} in all",
        totals,
        reader.queries_on_unused(),
    )
    return book


class _Reader(BookColumns):
    """The fields that each contract's product needs, and the warnings about them."""

    def read(
        self, products: Mapping[str, str], valuation_date: str | None, specs: ProductTable | None, fund_names: list[str]
    ) -> pd.DataFrame:
        table, origin = self.table, self.origin
        book: dict[str, Any] = {"id": self._ids(), "product": self._products(products), "count": self.amount("count")}
        book["sex"] = self.text("sex", SEXES, "is not a sex. Write M or F.")
        codes = book["product"].to_numpy(str)
        for_life = whose_product(codes, lambda product: product.for_life, self.products)
        has_no_base = whose_product(codes, lambda product: not product.needs_a_base, self.products)
        guarantee, own = self._unless(has_no_base, "guarantee", self.amount), products_of(table, origin, specs)
        today = valuation_dates(table, origin, valuation_date)
        book |= read_times(table, origin, today, self.amount, for_life, self.units)
        if own is not None:
            book["term"] = np.where(own.is_whole_life, np.inf, book["term"])

        funds = self.numbered("fund", lambda field: table.numbers(origin[field]), fund_names)
        premiums = read_premiums(table, origin, own, book["duration"] + book["term"], self.optional)
        if funds:
            book["account_value"] = sum(funds)
        else:
            book["account_value"] = self._account(book["duration"], guarantee, premiums, has_specs=own is not None)
        book |= {
            "guarantee": guarantee,
            "base_fee": self.rate("base_fee"),
            "rider_charge": self._unless(has_no_base, "rider_charge", self.rate),
        }
        if "fee_basis" in origin:
            book["fee_basis"] = self.text("fee_basis", FEE_BASES, "is neither account nor base. Write one of them.")
        book |= self._for_some_products(codes, for_life, guarantee)
        optional = ("deferral", "renewal_term", "conversion_rate")
        book |= {field: self.optional(field) for field in optional if field in origin}
        book |= self._second_lives(today) | self._of_the_clauses(codes)
        if premiums:
            book |= {"premium": self._premium(required=premiums["premium_frequency"] > 0)} | premiums
        if "reference_value" in self.origin:
            book["reference_value"] = self.table.numbers(self.origin["reference_value"], required=False)
        fees = self.numbered("fund_fee", self.fraction, fund_names)
        self._check_fund_numbers()
        book |= {f"fund_{number}": values for number, values in enumerate(funds, 1)}
        book |= {f"fund_fee_{number}": values for number, values in enumerate(fees, 1)}
        charges = self.numbered("surrender_charge", lambda field: self.fraction(field, required=False))
        if not charges and own is not None:
            charges = list(own.surrender_charges.T)
        book |= {f"surrender_charge_{year}": values for year, values in enumerate(charges, 1)}
        if not funds:
            refuse_funds_that_are_not_read(table, book["account_value"])
        frame = pd.DataFrame(book, copy=False)
        if today is None and "valuation_date" in table.source.attributes:
            frame.attrs["valuation_date"] = table.source.attributes["valuation_date"]
        elif today is not None and (today == today[0]).all():
            frame.attrs["valuation_date"] = str(today[0])
        return frame

    def _unless(self, exempt: np.ndarray, field: str, read: Callable[..., np.ndarray]) -> np.ndarray:
        """A field that is 0 for the `exempt` contracts, where the file and the settings leave it out."""
        if field in self.origin:
            values = read(field, required=~exempt)
            return np.where(exempt & np.isnan(values), 0, values)
        return read(field) if field in self.stated else np.where(exempt, 0.0, 0.0 if exempt.all() else read(field))

    def _second_lives(self, today: np.ndarray | None) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        if "joint" in self.origin:
            fields["joint"] = (self.text("joint", FLAGS, "is neither yes nor no. Write Y or N.") == "1").to_numpy(float)
        if (ages := spouse_ages(self.table, self.origin, today, self.units.get("joint_age"))) is not None:
            fields["joint_age"] = ages
        if "joint_sex" in self.origin:
            sexes = self.text("joint_sex", SEXES | {"": "blank"}, "is not a sex. Write M or F, or leave it blank.")
            fields["joint_sex"] = sexes.replace("blank", "")
            if fields.keys() == {"joint_sex"}:
                fields["joint"] = (sexes != "blank").to_numpy(float)
        return fields

    def _of_the_clauses(self, codes: np.ndarray) -> dict[str, np.ndarray]:
        """The columns that the clauses of the book's products declare. Their blanks stay blank."""
        table, self.declared = self.table, ClauseColumns(codes, self.products)
        fields: dict[str, np.ndarray] = {}
        for field, declared in self.declared.columns.items():
            if field not in self.origin and (column := table.find([field])) not in (None, *self.origin.values()):
                self.origin[field] = column  # type: ignore[assignment]
            required = self.declared.required(field)
            if (column := self.origin.get(field)) is None:
                fields |= {field: self.amount(field)} if required.any() else {}
                continue
            table.describe([column], field.replace("_", " "), "money" if declared.unit == "money" else None)
            if declared.unit == "rate":
                fields[field] = self.fraction(field, required)
            elif declared.unit == "years":
                fields[field] = years_in(table, column, field, required, self.units.get(field))
            else:
                fields[field] = table.numbers(column, required)
        return fields

    def _for_some_products(self, codes: np.ndarray, for_life: np.ndarray, guarantee: np.ndarray) -> dict[str, Any]:
        """The terms of roll-ups and withdrawals, which may be blank in the rows that do not need them."""
        zero, needed = np.zeros(len(codes)), needs("roll_up_rate", codes, self.products)
        terms = {"roll_up_rate": np.nan_to_num(self.rate("roll_up_rate", needed)) if needed.any() else zero}
        needed = needs("withdrawal_rate", codes, self.products)
        has_a_balance = for_life | needs("withdrawal_balance", codes, self.products)
        if needed.any() or (has_a_balance.any() and "withdrawal_balance" in self.origin):
            balance = self.amount("withdrawal_balance", guarantee, "the guarantee", needed)
            terms["withdrawal_balance"] = np.where(np.isnan(balance), guarantee * for_life, balance)
        if (needed | for_life).any():
            is_given = "withdrawal_rate" in self.origin or "withdrawal_rate" in self.stated
            rates = self.rate("withdrawal_rate", needed) if is_given or needed.any() else zero
            by_age = for_life & (np.isnan(rates) | (not is_given))
            if by_age.any():
                self.table.source.note(f"{by_age.sum():,} lifetime contract(s) take the basis's withdrawal rate by age")
            terms["withdrawal_rate"] = np.where(by_age, np.nan, np.nan_to_num(rates))
        if needed.any() or (for_life.any() and "withdrawn" in self.origin):
            terms["withdrawn"] = np.nan_to_num(self.amount("withdrawn", zero, "0", needed))
        return terms

    def _premium(self, required: np.ndarray) -> np.ndarray:
        if not required.any():
            return self.optional("premium")
        return np.nan_to_num(self.amount("premium", required=required))

    def _products(self, names: Mapping[str, str]) -> pd.Series:
        if unknown := sorted(
            {code for code in [*names.values(), self.assumed["product"]] if code not in self.products}
        ):
            listed = ", ".join(map(repr, unknown))
            raise self.table.source.error(f"{listed}, in the settings, is not one of {', '.join(self.products)}.")
        aliases = {name.upper(): code for name, code in names.items()}
        if "product" in self.origin:
            for name in sorted(aliases.keys() & set(self.table.cells[self.origin["product"]].str.upper().unique())):
                self.table.source.note(f"assumed product {name} = {aliases[name]} (read.book.products)")
            written = self.table.cells[self.origin["product"]].unique()
            for name in [name for name in written if name and name.upper() not in {*aliases, *self.products}][:200]:
                self.table.source.reading.questions[f"products.{name}"] = list(self.products)
        problem = "is not a product. Use a code such as DBRP or MBSU, or map it with read.book.products.NAME=CODE."
        return self.text("product", {code: code for code in self.products} | aliases, problem)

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

    def _check_fund_numbers(self) -> None:
        for number in count(1):
            if (column := self.table.find([f"fund num {number}"])) is None:
                break
            problem = f"is not {number}. Put each fund's value in the column of its own number."
            self.table.complain(self.table.numbers(column) != number, column, problem)
        if self.table.find(["fund index"]) is not None:
            self.table.source.note("assumed that every account follows the first fund: fund_index is not used")

    def _account(
        self, duration: np.ndarray, guarantee: np.ndarray, premiums: Mapping[str, np.ndarray], has_specs: bool
    ) -> np.ndarray:
        """New business with a single premium pays it today. A first regular one is left to the projection."""
        if "premium" not in self.origin:
            return self.amount("account_value")
        table = self.table
        account = self.amount("account_value", np.zeros(len(table)), "0 before the premium")
        new = (account == 0) & (duration == 0) & (premiums.get("premium_frequency", 0) == 0)
        premium = self._premium(required=new)
        if new.any():
            table.source.note("assumed that new business with a single premium pays it today")
        if not premiums:
            table.complain(premium < 0, self.origin["premium"], "is negative. Correct it.")
        if "spec_id" in self.origin and not has_specs:
            level = (
                "is under a tenth of the guarantee, and is taken as single. If it is level, give inputs.product_table."
            )
            table.query(new & (premium < guarantee / 10), self.origin["premium"], level)
        return np.where(new, premium * (1 - premiums.get("premium_load", 0)), account)

    def warn_of_odd_values(self, numbers: dict[str, np.ndarray], codes: pd.Series) -> None:
        table, for_life = self.table, whose_product(codes, lambda product: product.for_life, self.products)
        if "account_value" in self.origin and "fund_1" in numbers:
            numbers = numbers | {"account_value": table.numbers(self.origin["account_value"], required=False)}
        for rows, field, text in [*field_warnings(numbers, for_life), *self.declared.warnings(numbers)]:
            if field in self.origin:
                table.query(rows, self.origin[field], text)
        for column in sorted(table.used):
            if scale := stated_multiple(table.header[column]):
                table.source.warn(f"column {table.label(column)} is said to be in {scale}, and is used as written.")
        found = {field: column for field, column in self.found.items() if column in table.used}
        table.query_qualifiers(found.values(), "If that is right, name it in read.book.columns.")
        for field, column in found.items():
            if table.label(column) != field:
                table.source.guess(f"columns.{field}", table.label(column))

    def queries_on_unused(self) -> dict[int, str]:
        """By column, what its name suggests. A field that no product reads is in doubt only if the user named it."""
        named = [column for field, column in self.origin.items() if field not in self.found and "date" not in field]
        idle = [i for i in named if i not in self.table.used and np.nan_to_num(self.table.peek(i)).any()]
        self.table.know(column for column in self.origin.values() if column not in idle)
        unused = {self.table.label(i): i for i in self.table.unused() if i not in self.origin.values()}
        queries = queries_on_unused(unused, (FIELDS | self.declared.columns).keys() - self.origin.keys())
        if "product" not in {*self.origin, *self.stated}:
            doubt = f"is it the product? Every contract is taken as {self.assumed['product']}"
            queries |= {name: doubt for name, i in unused.items() if holds_classes(self.table.cells[i])}
        of_no_product = dict.fromkeys(idle, "no product of this book reads it")
        return {unused[name]: query for name, query in queries.items()} | of_no_product
