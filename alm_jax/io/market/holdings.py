"""An existing portfolio, lot by lot."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.io.tables.header_words import YEARS_IN
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

_FIELDS = {
    "market_value": ["value", "mv"],
    "book_value": ["book", "bv", "cost"],
    "face": ["face value", "nominal", "par"],
    "coupon": ["coupon rate"],
    "maturity": ["remaining maturity", "years to maturity", "term"],
    "issue_price": [],
    "original_term": [],
}
_LONGEST = 100


def read_holdings(
    path: Input, kinds: Mapping[str, str], *, term_unit: str | None = None, **options: Unpack[FileOptions]
) -> pd.DataFrame:
    """A portfolio as a DataFrame, with a row for each lot. Amounts are money, and terms are years.

    Args:
        path: A file's path, or the table itself as a DataFrame or a dict of columns.
        kinds: For each class that may be held, by its name: `cash`, `equity`, `bond` or `fund`.
        term_unit: That of the terms, such as `months`, if the file does not say. By default years.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    table = Table(source := Source(path, "holdings", **options))
    label = table.find(["class", "asset class", "asset"])
    if label is None:
        raise source.error(f"no column is headed 'class'. Add one that names each lot's class: {', '.join(kinds)}.")
    names = table.text(label).map(simplify).map({simplify(name): name for name in kinds})
    table.complain(
        names.isna().to_numpy(), label, f"is not a class. Use one of {', '.join(kinds)}, or add it to env.assets."
    )
    bond = (names.map(kinds) == "bond").to_numpy()
    required = {"market_value": ~bond & names.notna().to_numpy(), "face": bond, "coupon": bond, "maturity": bond}

    holdings, origin = {"class": names.to_numpy()}, {}
    for field, others in _FIELDS.items():
        column, needed = table.find([field, *others]), required.get(field, np.zeros(len(table), bool))
        if column is None:
            if needed.any():
                source.problem(f"row {table.rows[needed][0]} needs a {field}, and no column has that name. Add one.")
            continue
        is_a_rate = field in ("coupon", "issue_price")
        values = table.rates([column], None, needed)[0][:, 0] if is_a_rate else table.numbers(column, needed)
        if field in ("maturity", "original_term"):
            values = values * YEARS_IN[table.time_unit(column, "term_unit", term_unit) or "years"]
        elif not is_a_rate:
            table.describe([column], unit="money")
        origin[field], holdings[field] = column, values
        if field != "maturity":
            table.complain(holdings[field] < 0, column, "is negative. No holding can be short.")
    limits = {
        "maturity": (1e-9, _LONGEST, f"is past maturity, or over {_LONGEST} years. Give the years left."),
        "coupon": (-np.inf, 0.3, "is too high for a fraction. Write 3% as 0.03."),
        "issue_price": (-np.inf, 3, "is not a price for 1 of face. Write 95% as 0.95."),
    }
    for field, (low, high, problem) in limits.items():
        if field in origin:
            table.complain(bond & ((holdings[field] < low) | (holdings[field] > high)), origin[field], problem)
    frame = pd.DataFrame(holdings).reindex(columns=["class", *_FIELDS])
    if "issue_price" in origin:
        unusable = frame["issue_price"].notna() & ~(frame["original_term"] >= frame["maturity"])
        table.complain(
            unusable.to_numpy(), origin["issue_price"], "needs an original_term no shorter than the maturity."
        )
    table.check()
    if (frame["maturity"] % 1 > 0).any():
        source.note("maturities rounded to whole years, and to at least 1")
    frame["maturity"] = frame["maturity"].round().clip(lower=1)
    table.query_qualifiers(origin.values(), "If that is right, remove the brackets.")
    sums = {
        f"Sum of the {name.replace('_', ' ')}s": frame[name].sum() for name in ("market_value", "book_value", "face")
    }
    table.understood(f"{len(frame)} lots of {', '.join(frame['class'].unique())}", {"Lots": len(frame)} | sums)
    return frame
