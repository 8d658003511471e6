"""The copy that a run keeps of an input which was given as a DataFrame, so that it can be audited and resumed."""

import warnings

import pyarrow

from alm_jax import InputError
from alm_jax.io.tables.source import NamedTable


def place_of(name: str) -> str:
    """In the run folder."""
    return f"inputs/{name}.parquet"


def as_parquet(given: NamedTable) -> bytes:
    """A reader takes it as it took the table. A column of mixed objects becomes the text that the reader sees."""
    table = given.table.astype(dict.fromkeys(given.table.select_dtypes("object", exclude="str").columns, "str"))
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of names that are not all text.
            return table.to_parquet()
    except (ValueError, TypeError, pyarrow.ArrowException) as error:
        raise InputError(
            f"{given}: no copy of it can be kept with the run ({error}). Give each column a name of its own, and only "
            "numbers, dates or text."
        ) from None
