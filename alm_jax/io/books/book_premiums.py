"""A book's premiums, single or regular, from its own columns or from its product table."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from alm_jax.actuarial.book_fields import OPTIONAL
from alm_jax.io.books.product_table import PREMIUM_TYPES, ProductTable
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

_TIMES_A_YEAR = {
    **dict.fromkeys(["ANNUAL", "ANNUALLY", "YEARLY"], 1),
    **dict.fromkeys(["SEMIANNUAL", "SEMI-ANNUAL", "SEMI-ANNUALLY", "HALF-YEARLY"], 2),
    "QUARTERLY": 4,
    "MONTHLY": 12,
}
_AS_NUMBERS = {word: "0" for word, recurs in PREMIUM_TYPES.items() if word and not recurs} | {
    word: str(times) for word, times in _TIMES_A_YEAR.items()
}


def products_of(table: Table, origin: dict[str, int], products: ProductTable | None) -> ProductTable | None:
    """The product table again, with a row for each contract."""
    if products is None:
        return None
    if "spec_id" not in origin:
        labels = map(table.label, table.columns)
        raise table.source.ask("no column names each contract's row of the product table.", "columns.spec_id", labels)
    rows = pd.Index(products.names).get_indexer(table.text(origin["spec_id"]).str.upper())
    table.complain(rows < 0, origin["spec_id"], f"is not in the product table, which has {', '.join(products.names)}.")
    return ProductTable([], *(values[rows] for values in products[1:]))


def read_premiums(
    table: Table,
    origin: dict[str, int],
    own: ProductTable | None,
    policy_term: np.ndarray,
    optional: Callable[[str], np.ndarray],
) -> dict[str, np.ndarray]:
    """The terms of the premiums, without their amount. A frequency of 0 is a single premium.

    `own` has each contract's product, if there is a table. `optional` reads a field whose blanks have a meaning.
    """
    if "premium_frequency" in origin:
        cells = table.cells[origin["premium_frequency"]]
        table.cells[origin["premium_frequency"]] = cells.str.upper().map(_AS_NUMBERS).fillna(cells).astype("str")
    frequency, term, load = optional("premium_frequency"), optional("premium_term"), optional("premium_load")
    is_level = np.zeros(len(table), bool) if own is None else own.is_level
    if "premium_type" in origin:
        column = origin["premium_type"]
        kinds = table.text(column).str.upper()
        unknown = ~kinds.isin([*PREMIUM_TYPES, *_TIMES_A_YEAR]).to_numpy() & (frequency == 0)
        table.query(unknown, column, "may mean further premiums. None is projected without a premium_frequency.")
        frequency = np.where(frequency > 0, frequency, kinds.map(_TIMES_A_YEAR).fillna(0).to_numpy(float))
        said_level = kinds.isin([word for word, recurs in PREMIUM_TYPES.items() if recurs]).to_numpy()
        monthly = "has no premium_frequency beside it, so the premium is taken as monthly, as in lifelib."
        table.query(said_level & (frequency == 0) & ~is_level, column, monthly)
        is_level = is_level | said_level
        origin.setdefault("premium_frequency", column)
    if is_level.any():
        table.source.note("assumed that level premiums are monthly and last for the term, unless a column says")
        frequency = np.where(is_level & (frequency == 0), 12, frequency)
        term = np.where(is_level & (term == 0), policy_term, term)

    if own is not None and "premium_load" not in origin:
        load = own.premium_load
    to_base = optional("premium_to_base")
    is_a_sum_assured = "guarantee" in origin and simplify(table.header[origin["guarantee"]]) == "sumassured"
    if is_a_sum_assured and "premium_to_base" not in origin and frequency.any():
        table.source.note("assumed that the sum assured is fixed. A column premium_to_base of 1 adds premiums to it")
        to_base = 0 * to_base
    terms = {"premium_frequency": frequency, "premium_term": term, "premium_load": load, "premium_to_base": to_base}
    is_usual = all((values == OPTIONAL[field]).all() for field, values in terms.items())
    return {} if is_usual else terms
