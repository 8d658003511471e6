"""Which of the columns that a reader has not used may matter. That goes by what they hold, not by their names."""

import pandas as pd

from alm_jax.io.tables.cell_kinds import kinds_of
from alm_jax.io.tables.numbers import is_missing

_YES, _NO = ["y", "yes", "t", "true", "x", "j", "ja", "oui", "wahr", "vrai"], ["n", "no", "f", "false", "nein", "non"]


def content_that_may_matter(cells: pd.Series) -> str | None:
    """`figures`, `flags` or `sexes` if the column's vary, and otherwise None. A single row varies from nothing.

    Examples:
        >>> [content_that_may_matter(pd.Series(cells)) for cells in (["1", "2"], ["Y", ""], ["7", "7"], ["NY", "IA"])]
        ['figures', 'flags', None, None]
    """
    distinct = pd.Series(cells.unique()[:300], dtype="str").str.lower()
    is_blank = is_missing(distinct)
    stated = distinct[~is_blank]
    is_nothing = stated.isin(_NO) | stated.str.fullmatch(r"[-+]?0*[.,]?0*%?")
    varies = len(cells) == 1 or len(set(stated[~is_nothing])) + (is_blank.any() or is_nothing.any()) > 1
    if not varies or is_nothing.all():
        return None
    if (stated.isin([*_YES, "1"]) | is_nothing).all():
        return "flags"
    if stated.isin(["m", "f", "male", "female"]).all():
        return "sexes"
    return "figures" if kinds_of(stated.to_frame()).value.mean() >= 0.5 else None


def holds_classes(cells: pd.Series) -> bool:
    """Whether it sorts the rows into a few named kinds, as a plan's code does.

    Examples:
        >>> [holds_classes(pd.Series(cells)) for cells in (["ROP", "HAV", "ROP"], ["A1", "A2", "A3"], ["7", "8", "7"])]
        [True, False, False]
    """
    names = cells.unique()
    return 1 < len(names) < min(len(cells), 300) and bool(kinds_of(pd.DataFrame(names)).text.all())
