"""Which column of a book's file holds each field, and the reading of one field, or of what is assumed for it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alm_jax.actuarial.book_fields import ASSUMED, FIELDS, OPTIONAL, Problem
from alm_jax.actuarial.clause_columns import ClauseColumns
from alm_jax.actuarial.products import Catalogue
from alm_jax.io.books.book_funds import NUMBERED, named_columns, numbered_columns
from alm_jax.io.books.book_times import years_in
from alm_jax.io.tables.header_words import YEARS_IN
from alm_jax.io.tables.table import Table
from alm_jax.io.tables.units import UNITS
from alm_jax.names import simplify

_Rows = bool | np.ndarray
_NUMBERED = re.compile(rf"({'|'.join(NUMBERED)})_[1-9][0-9]*")
_INSTEAD = {"age": ("birth_date", "issue_age"), "term": ("maturity_date", "policy_term")}
_MONEY = re.compile(r"account_value|guarantee|withdrawal_balance|withdrawn|premium|reference_value|fund_\d+")
_OF_A_RUN = re.compile(
    r"net_liability|death|living|charges|surrender|delta|option_value|\w*stderr|contracts|policies|months_\w+"
)
_IN_A_LAYOUT = {"gbamt": r"delta\d+|rho\d+y", "premiumpp": "accumpreminitpp", "monthsprojected": ".*"}
"""By a header that marks it, what else Gan and Valdez's layout, lifelib's and our own contracts.csv have."""


class BookColumns:
    """The arguments are as in `read_book`. A problem is noted on the `table`, so that one refusal shows them all."""

    def __init__(
        self,
        table: Table,
        columns: Mapping[str, str | None],
        assumed: Mapping[str, Any],
        unit: str | None,
        units: Mapping[str, str],
        products: Catalogue,
    ) -> None:
        self.products, declared = products, ClauseColumns(np.array(list(products)), products).columns
        self.table, self.assumed, self.stated = table, ASSUMED | dict(assumed), set(assumed)
        self.unit, self.units, self.lacks_a_field = unit, units, False
        for option, names in {"columns": columns, "units": units}.items():
            for name in (name for name in names if name not in FIELDS | declared and not _NUMBERED.fullmatch(name)):
                table.source.problem(
                    f"read.book.{option} has no field {name!r}. The fields are {', '.join(FIELDS | declared)}, and "
                    f"{', '.join(f'{stem}_1' for stem in NUMBERED)} and so on."
                )
        for field in (field for field, own in units.items() if own not in (*UNITS, *YEARS_IN)):
            table.source.problem(f"read.book.units.{field} must be one of {', '.join([*UNITS, *YEARS_IN])}.")
        table.check()
        named = {
            field: table.named_or_none(name, f"columns.{field}") for field, name in columns.items() if name is not None
        }
        chosen = {field: column for field, column in named.items() if column is not None}
        found = {field: table.find([field, *names]) for field, names in FIELDS.items() if field not in named}
        self.found = {field: i for field, i in found.items() if i is not None and i not in chosen.values()}
        self._asked_for = named.keys() - chosen.keys()
        self.origin: dict[str, int] = self.found | chosen
        """The file's column behind each field."""
        for field, column in self.origin.items():
            table.describe([column], field.replace("_", " "), "money" if _MONEY.fullmatch(field) else None)
        for marker, others in _IN_A_LAYOUT.items():
            table.know(named=others if marker in map(simplify, table.header) else "(?!)")

    def name_of(self, field: str) -> str:
        return self.table.label(self.origin[field]) if field in self.origin else field

    def amount(
        self, field: str, otherwise: np.ndarray | None = None, described: str = "", required: _Rows = True
    ) -> np.ndarray:
        if field in self.origin:
            return self.table.numbers(self.origin[field], required)
        if otherwise is None:
            return np.full(len(self.table), float(self.assume(field)))
        self.table.source.note(f"assumed {field} = {described}")
        return otherwise

    def rate(self, field: str, required: _Rows = True) -> np.ndarray:
        return self.fraction(field, required) if field in self.origin else self.amount(field)

    def fraction(self, field: str, required: _Rows = True) -> np.ndarray:
        return self.table.rates([self.origin[field]], self.units.get(field, self.unit), required)[0][:, 0]

    def optional(self, field: str) -> np.ndarray:
        if (column := self.origin.get(field)) is None:
            return np.full(len(self.table), OPTIONAL[field])
        if field in ("premium_load", "premium_to_base", "conversion_rate"):
            unit = self.units.get(field, None if field == "premium_to_base" else self.unit)
            values = self.table.rates([column], unit)[0][:, 0]
        elif field in ("premium", "premium_frequency"):
            values = self.table.numbers(column, required=False)
        else:
            values = years_in(self.table, column, field, False, self.units.get(field))
        return np.where(np.isnan(values), OPTIONAL[field], values)

    def text(self, field: str, meanings: Mapping[str, str], problem: str) -> pd.Series:
        if field not in self.origin:
            return pd.Series(self.assume(field), range(len(self.table)), dtype="str")
        codes, names = pd.factorize(self.table.text(self.origin[field]).str.upper())
        values = pd.Series([meanings.get(name, "") for name in names], dtype="str").take(codes).reset_index(drop=True)
        is_unknown = (values == "").to_numpy()
        # Each unknown name is listed before any comes again, so that one refusal shows them all.
        is_its_first = is_unknown & ~pd.Series(codes).duplicated().to_numpy()
        self.table.complain(is_its_first, self.origin[field], problem, alike=int((is_unknown & ~is_its_first).sum()))
        return values

    def numbered(self, stem: str, read: Callable[[str], np.ndarray], funds: Sequence[str] = ()) -> list[np.ndarray]:
        """The fields STEM_1, STEM_2 and so on. A fund of the map that the book has no column for holds nothing."""
        table = self.table
        columns: Sequence[int | None] = numbered_columns(table, stem, self.origin)
        if not columns and funds:
            columns = named_columns(table, stem, funds, list(self.origin.values()))
        for number, column in enumerate(columns, 1):
            if column is None:
                table.source.note(f"no column holds {stem}_{number}, of {funds[number - 1]}, so it is 0")
                continue
            self.origin[f"{stem}_{number}"] = column
            table.describe([column], f"{stem.replace('_', ' ')} {number}", "money" if stem == "fund" else None)
        fields = [f"{stem}_{number}" for number in range(1, len(columns) + 1)]
        return [read(field) if field in self.origin else np.zeros(len(table)) for field in fields]

    def assume(self, field: str) -> Any:
        """The value of a field that no column holds. If it has none, the user is asked, with all else that is wrong."""
        source = self.table.source
        labels = [self.table.label(column) for column in self.table.columns if column not in self.origin.values()]
        if field in self.assumed:
            source.note(f"assumed {field} = {self.assumed[field]} (read.book.assume.{field})")
            source.guess(f"assume.{field}", self.assumed[field])
            return self.assumed[field]
        lacked_another, self.lacks_a_field = self.lacks_a_field, True
        if not self._asked_for & {field, *_INSTEAD.get(field, ())}:
            instead = "".join(f", or its {other} (read.book.columns.{other})" for other in _INSTEAD.get(field, ()))
            cause = f"no column holds the {field.replace('_', ' ')} of a contract{instead}."
            question = source.question(cause, f"columns.{field}", labels)
            source.problem(f"{cause} Set read.book.columns.{field}." if lacked_another else question)
        return np.nan

    def own_columns(self, named: Sequence[str]) -> dict[str, Any]:
        """The text of the columns that are not read, of the product's, and of those `named`, by header."""
        table = self.table
        asked_for = [column for column in table.columns if table.label(column) in named]
        is_ours = "monthsprojected" in map(simplify, table.header)  # A run's figures would stand twice in the next's.
        unused = [column for column in table.unused() if not (is_ours and _OF_A_RUN.fullmatch(table.label(column)))]
        table.know(asked_for)
        columns = sorted({*unused, *asked_for, self.origin.get("product", -1)} - {-1})
        cells = {table.label(i): table.cells[i] for i in columns if self.origin.get(table.label(i)) != i}
        cells |= {name: own.loc[table.cells.index] for name, own in table.ignored_cells.items()}
        return {name: own.reset_index(drop=True) for name, own in cells.items()}

    def complain(self, problems: Iterable[Problem]) -> None:
        for rows, field, text in problems:
            if field in self.origin:
                self.table.complain(np.asarray(rows), self.origin[field], text)
            elif field in self.assumed and np.any(rows):
                self.table.source.problem(f"read.book.assume.{field}={self.assumed[field]} {text}")
