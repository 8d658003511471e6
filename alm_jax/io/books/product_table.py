"""lifelib's tables of products and of their surrender charges, to which a book's `spec_id` refers."""

from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from alm_jax.actuarial.book_fields import FIELDS
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table

PREMIUM_TYPES = dict.fromkeys(["", "SINGLE", "S", "SP", "SINGLE PREMIUM", "0", "NONE"], False) | dict.fromkeys(
    ["LEVEL", "REGULAR", "RECURRING"], True
)
"""Whether each means further premiums."""
_TRUTHS = dict.fromkeys(["TRUE", "YES", "Y", "1", "1.0"], True) | dict.fromkeys(["FALSE", "NO", "N", "0", "0.0"], False)


class ProductTable(NamedTuple):
    """The terms of each product, of shape [products].

    Attributes:
        names: Each one's `spec_id`, in capitals.
        is_level: Whether it takes a premium every month of its term.
        premium_load: The fraction of a premium that does not reach the account.
        is_whole_life: Whether it runs for life.
        surrender_charges: The fraction of the account that a surrender forfeits, by [product, policy year]. It is NaN
            for a product whose scale is not known, which then takes the basis's.
    """

    names: list[str]
    is_level: np.ndarray
    premium_load: np.ndarray
    is_whole_life: np.ndarray
    surrender_charges: np.ndarray


def read_product_table(
    path: Input, *, surrender_table: pd.DataFrame | None = None, unit: str | None = None, **options: Unpack[FileOptions]
) -> ProductTable:
    """A row for each `spec_id`, with its `premium_type` and `load_prem_rate`, and any `is_wl` and `surr_charge_id`.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        surrender_table: The scales that `surr_charge_id` names, from `read_surrender_table`.
        unit: That of the load, such as `percent`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(Source(path, "product_table", **options))
    spec, kind = table.find(["spec id"]), table.find(["premium type"])
    column = table.find(["premium load", *FIELDS["premium_load"]])
    if spec is None or kind is None or column is None:
        raise table.source.error(
            "a product table needs the columns spec_id, premium_type and load_prem_rate, with a number for every "
            "load. Add what is missing."
        )
    names, kinds = table.text(spec).str.upper(), table.text(kind).str.upper()
    table.complain(
        (names.duplicated() | (names == "")).to_numpy(), spec, "is blank or repeated. Name each product once."
    )
    table.complain(~kinds.isin(PREMIUM_TYPES).to_numpy() | (kinds == "").to_numpy(), kind, "is not SINGLE or LEVEL.")
    load = table.rates([column], unit, required=True)[0][:, 0]
    table.complain((load < 0) | (load >= 1), column, "is not a share below 1. Write 5% as 0.05.")
    is_whole_life = _truths(table, "is wl", otherwise=np.zeros(len(table), bool))
    charges = _scales(table, surrender_table)
    table.check()
    is_level = kinds.map(PREMIUM_TYPES).to_numpy(bool)
    table.understood(
        f"{len(table)} products, of which {is_level.sum()} take level premiums",
        {"Products": len(table)},
        queries=dict.fromkeys(table.unused(), "check its spelling"),
    )
    return ProductTable(list(names), is_level, load, is_whole_life, charges)


def _truths(table: Table, name: str, otherwise: np.ndarray) -> np.ndarray:
    if (column := table.find([name])) is None:
        return otherwise
    words = table.text(column).str.upper()
    table.complain(~words.isin(_TRUTHS).to_numpy(), column, "is neither TRUE nor FALSE. Write one of them.")
    return np.array([_TRUTHS.get(word, False) for word in words])


def _scales(table: Table, scales: pd.DataFrame | None) -> np.ndarray:
    column = table.find(["surr charge id"])
    names = np.full(len(table), "?") if column is None else table.text(column).str.upper().to_numpy()
    is_charged = _truths(table, "has surr charge", otherwise=names != "")
    if scales is None:
        return np.where(is_charged, np.nan, 0.0)[:, None]
    if column is None:
        raise table.source.error("no column surr_charge_id names each product's surrender charges. Add one.")
    by_name = {str(name).upper(): scales[name].to_numpy(float) for name in scales}
    unknown = is_charged & ~np.isin(names, list(by_name))
    table.complain(unknown, column, f"is not in the surrender table, which has {', '.join(map(str, scales))}.")
    return np.array([by_name.get(name, np.zeros(len(scales))) for name in names]) * is_charged[:, None]


def read_surrender_table(path: Input, *, unit: str | None = None, **options: Unpack[FileOptions]) -> pd.DataFrame:
    """Scales of surrender charges, as fractions: a column for each scale, and a row for each policy year from 1.

    Args:
        path: A file's path, or the table itself. Its column `duration` counts whole years in force from 0, or else its
            `policy_year` counts from 1.
        unit: Such as `percent`, if the file does not say.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(Source(path, "surrender_table", **options))
    duration, policy_year = table.find(["duration"]), table.find(["policy year", "year"])
    if (when := policy_year if duration is None else duration) is None:
        raise table.source.error("no column holds the duration. Add one headed 'duration', which counts from 0.")
    first = int(duration is None)
    table.keep(np.argsort(table.numbers(when), kind="stable"))
    table.check()
    uneven = np.diff(table.numbers(when), prepend=first - 1) != 1
    table.complain(uneven, when, f"breaks the run of years. Give each year once, from {first}.")
    columns = [i for i in table.numeric_columns([duration, policy_year]) if not table.numbers_its_rows(i)]
    if not columns:
        raise table.source.error("no column holds charges. Add one for each scale.")
    charges = table.rates(columns, unit, required=True)[0]
    for column, own in zip(columns, charges.T, strict=True):
        table.complain((own < 0) | (own >= 1), column, "is not a share below 1. Write 5% as 0.05, or set its unit.")
    table.check()
    table.describe(columns, "a scale of surrender charges")
    table.understood(
        f"{len(columns)} scale(s) of {len(table)} policy years, of which the last goes on",
        {"Scales": len(columns), "Sum of the charges": charges.sum()},
    )
    return pd.DataFrame(charges, np.arange(1, len(table) + 1), [table.label(column) for column in columns])
