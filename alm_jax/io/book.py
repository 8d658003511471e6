"""Books of variable annuities: our own layout, Gan and Valdez's, lifelib's, or any other through a mapping."""

import re
from collections.abc import Callable, Iterable, Mapping
from itertools import count, takewhile
from typing import Any, Unpack

import numpy as np
import pandas as pd

from alm_jax.actuarial.products import PRODUCTS
from alm_jax.io.dates import in_months, parse_date
from alm_jax.io.source import FileOptions, FilePath, Source
from alm_jax.io.table import Table

FIELDS = {
    "id": ["record id", "policy id", "point id", "contract id", "policy number", "policy no", "policy", "contract"],
    "product": ["product type", "product id", "product code", "rider"],
    "count": ["policy count", "policies", "survivorship"],
    "sex": ["gender"],
    "age": ["attained age", "current age"],
    "term": ["ttm", "remaining term", "time to maturity", "years to maturity"],
    "duration": ["years in force"],
    "account_value": ["av pp init", "account", "fund value", "av"],
    "guarantee": ["gb amt", "sum assured", "benefit base", "guaranteed amount"],
    "base_fee": ["fee"],
    "rider_charge": ["rider fee"],
    "roll_up_rate": ["roll up"],
    "withdrawal_balance": ["gmwb balance"],
    "withdrawal_rate": ["wb withdrawal rate"],
    "withdrawn": ["withdrawal"],
    "reference_value": ["fmv"],
    "valuation_date": ["current date"],
    "birth_date": ["date of birth", "dob"],
    "issue_date": ["entry date"],
    "maturity_date": ["mat date"],
    "issue_age": ["age at entry"],
    "policy_term": ["original term"],
    "duration_months": ["duration mth"],
    "premium": ["premium pp"],
}
"""Each field, and the other headers that it goes by."""

ASSUMED: dict[str, Any] = {
    "product": "DBMBRP",
    "count": 1.0,
    "sex": "M",
    "duration": 0.0,
    "base_fee": 0.0,
    "rider_charge": 0.01,
    "roll_up_rate": 0.05,
    "withdrawal_rate": 0.05,
}
"""What stands in for a column that the file lacks."""

PRODUCT_NAMES = {"GMDB": "DBRP", "GMMB": "MBRP", "GMAB": "MBRP"}
"""lifelib's GMAB pays once, at maturity."""

SEXES = {"M": "M", "MALE": "M", "MAN": "M", "F": "F", "FEMALE": "F", "WOMAN": "F"}
_WHOLE_LIFE = 999
Check = Callable[[pd.DataFrame], Iterable[tuple[np.ndarray, str, str]]]


def read_book(
    path: FilePath,
    *,
    columns: Mapping[str, str | None] | None = None,
    assume: Mapping[str, Any] | None = None,
    products: Mapping[str, str] | None = None,
    valuation_date: str | None = None,
    check: Check | None = None,
    **options: Unpack[FileOptions],
) -> pd.DataFrame:
    """A row for each contract, in the file's order. Times are in years, and amounts are for one policy.

    `columns` maps fields to the file's headers, `assume` overrides `ASSUMED`, and `products` maps the file's product
    names to codes. `check` gives further problems, to be reported with the file's own as (rows, field, text).
    `term` is what is left to run, and infinite for whole life.
    """
    reader = _Reader(Table(Source(path, "book", **options)), columns or {}, ASSUMED | dict(assume or {}))
    book = reader.read(PRODUCT_NAMES | dict(products or {}), valuation_date)
    table = reader.table
    found = check(book) if check else [(book["term"] <= 0, "term", "puts maturity in the past. Correct it.")]
    for rows, field, text in found:
        if field != "product":
            table.complain(np.asarray(rows), reader.origin[field], text)
    table.check()
    table.source.understood(
        f"{len(book):,} contracts of {book['product'].nunique()} product(s), ages {book['age'].min():.0f} to "
        f"{book['age'].max():.0f}, with accounts of {book['account_value'] @ book['count']:,.0f} in all"
    )
    return book


class _Reader:
    def __init__(self, table: Table, columns: Mapping[str, str | None], assumed: Mapping[str, Any]) -> None:
        self.table, self.assumed = table, assumed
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
        book |= self._times(valuation_date)
        funds = self._numbered("fund value|fund", self._positive)
        book["account_value"] = sum(funds) if funds else self._account(book["duration"])
        book |= {"guarantee": guarantee, "base_fee": self._rate("base_fee"), "rider_charge": self._rate("rider_charge")}
        kinds = [PRODUCTS[code] for code in book["product"].unique() if code in PRODUCTS]
        zero = np.zeros(len(self.table))
        book["roll_up_rate"] = self._rate("roll_up_rate") if any(kind.rule == "RU" for kind in kinds) else zero
        if any(kind.living == "WB" for kind in kinds):
            book["withdrawal_balance"] = self._amount("withdrawal_balance", guarantee, "the guarantee")
            book["withdrawal_rate"] = self._rate("withdrawal_rate")
            book["withdrawn"] = self._amount("withdrawn", zero, "0")
        if "reference_value" in self.origin:
            book["reference_value"] = self.table.numbers(self.origin["reference_value"], required=False)
        fees = self._numbered("fund fee", self._fraction)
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

    def _positive(self, column: int) -> np.ndarray:
        values = self.table.numbers(column)
        self.table.complain(values < 0, column, "is negative. Correct it.")
        return values

    def _fraction(self, column: int) -> np.ndarray:
        values = self.table.rates([column], None)[0][:, 0]
        self.table.complain(
            ~((values >= 0) & (values <= 0.25)), column, "is not a yearly rate from 0 to 0.25. Write 2% as 0.02."
        )
        return values

    def _amount(self, field: str, otherwise: np.ndarray | None = None, described: str = "") -> np.ndarray:
        if field in self.origin:
            return self._positive(self.origin[field])
        if otherwise is None:
            return np.full(len(self.table), float(self._assume(field)))
        self.table.source.note(f"assumed {field} = {described}")
        return otherwise

    def _rate(self, field: str) -> np.ndarray:
        return self._fraction(self.origin[field]) if field in self.origin else self._amount(field)

    def _text(self, field: str, meanings: Mapping[str, str], problem: str) -> pd.Series:
        if field not in self.origin:
            return pd.Series(self._assume(field), range(len(self.table)), dtype="str")
        codes, names = pd.factorize(self.table.cells[self.origin[field]].str.upper())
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
        ids = self.table.cells[self.origin["id"]].reset_index(drop=True)
        self.table.complain((ids == "").to_numpy(), self.origin["id"], "is missing. Give each contract an id.")
        self.table.complain(
            (ids.duplicated() & (ids != "")).to_numpy(),
            self.origin["id"],
            "is a duplicate id. Give each contract its own.",
        )
        return ids.astype("int64[pyarrow]").astype("int64") if ids.str.fullmatch("0|[1-9][0-9]{0,17}").all() else ids

    def _numbered(self, stems: str, read: Callable[[int], np.ndarray]) -> list[np.ndarray]:
        found = (self.table.find([f"{stem} {number}" for stem in stems.split("|")]) for number in count(1))
        columns = [column for column in takewhile(lambda column: column is not None, found) if column is not None]
        pattern = re.compile(f"(?:{stems.replace(' ', '[ _]?')})[ _]?[0-9]+", re.IGNORECASE)
        if stray := [name for i, name in enumerate(self.table.header) if pattern.fullmatch(name) and i not in columns]:
            raise self.table.source.error(
                f"column {stray[0]} is out of sequence. Number the funds from 1 without a gap."
            )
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
        return np.where(new, self._amount("premium"), account)

    def _times(self, valuation_date: str | None) -> dict[str, np.ndarray]:
        """Age, duration and term: each from dates if it can be, else as stated, else from the facts at issue."""
        origin, table = self.origin, self.table
        today = self._valuation_dates(valuation_date)

        def years_since(field: str, date: str) -> np.ndarray | None:
            if today is None or date not in origin:
                return None
            origin[field] = origin[date]
            return (in_months(today) - in_months(table.dates(origin[date], serials=True))) / 12

        if (duration := years_since("duration", "issue_date")) is not None:
            table.complain(duration < -1 / 12, origin["duration"], "is after the valuation date. Correct one of them.")
            duration = np.maximum(duration, 0)
        elif "duration" not in origin and "duration_months" in origin:
            duration = self._amount("duration_months") / 12
        else:
            duration = self._amount("duration")
        if today is None and "issue_date" in origin:
            table.source.warn(
                "issue dates are not used without a valuation date. Set read.book.valuation_date to use them."
            )

        if (age := years_since("age", "birth_date")) is None:
            at_issue = "age" not in origin and "issue_age" in origin
            age = self._amount("issue_age") + duration if at_issue else self._amount("age")
            origin.setdefault("age", origin.get("issue_age", 0))
        table.complain((age < duration - 1e-6) | (age > 150), origin["age"], "gives an impossible age. Correct it.")

        if (overdue := years_since("term", "maturity_date")) is not None:
            term = -overdue
        elif "term" in origin or "policy_term" in origin:
            stated = table.numbers(origin.get("term", origin.get("policy_term", 0)))
            term = np.where(stated >= _WHOLE_LIFE, np.inf, stated if "term" in origin else stated - duration)
            origin.setdefault("term", origin.get("policy_term", 0))
        else:
            raise self._missing("term")
        table.complain(np.isfinite(term) & (term > 150), origin["term"], "is over 150 years away. Give terms in years.")
        if np.isinf(term).any():
            table.source.note(f"assumed that a term of {_WHOLE_LIFE} or more runs to the end of the mortality table")
        return {"age": age, "duration": duration, "term": term}

    def _valuation_dates(self, given: str | None) -> np.ndarray | None:
        if given is not None:
            if (today := parse_date(str(given))) is None:
                raise self.table.source.error(
                    f"read.book.valuation_date={given} is not a date. Write it as YYYY-MM-DD."
                )
            return np.array([today], "datetime64[D]")
        if "valuation_date" in self.origin:
            return self.table.dates(self.origin["valuation_date"], serials=True)
        for field, date, other in [("age", "birth_date", "issue_age"), ("term", "maturity_date", "policy_term")]:
            if date in self.origin and not {field, other} & self.origin.keys():
                raise self.table.source.error(
                    f"its {date} needs a valuation date. Set read.book.valuation_date=YYYY-MM-DD."
                )
        return None


def read_fund_map(path: FilePath, **options: Unpack[FileOptions]) -> pd.DataFrame:
    """Each fund's weights on the indices: a row for each fund, by its number in `fund` or else in order."""
    table = Table(Source(path, "fund_map", **options))
    label = table.find(["fund", "fund id", "fund number", "fund name"])
    numeric = table.numeric_columns()
    if label is None and not table.header[0] and any(table.header):
        label = 0
    if label in numeric:
        table.keep(np.argsort(table.numbers(label), kind="stable"))
    columns = [column for column in numeric if column != label] or [0]
    weights = np.stack([table.numbers(column) for column in columns], axis=1)
    table.check()
    wrong = ~np.isclose(weights.sum(axis=1), 1, atol=1e-3) | (weights < 0).any(axis=1)
    table.complain(wrong, label or 0, "is in a row whose weights are negative or do not add up to 1. Correct them.")
    table.check()
    table.source.understood(f"{len(weights)} funds on {len(columns)} indices")
    return pd.DataFrame(weights / weights.sum(axis=1, keepdims=True), columns=[table.label(i) for i in columns])
