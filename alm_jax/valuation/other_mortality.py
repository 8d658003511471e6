"""Other bases that differ from a book's only in mortality, as weights on its own flows.

Deaths move no account and no lapse rate. So under other death rates each flow is the same for one policy, and only the
number of policies differs, by a factor that is known in advance. Only an annuity must be priced again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.riders import Clause
from alm_jax.valuation.layout import Layout
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.schedule import monthly_deaths

_LARGEST_WEIGHT = 1e6
"""A larger one would lean on lives of which the book's own basis leaves next to none."""


class OtherMortality(NamedTuple):
    """The first basis is the book's own, whose weights are 1."""

    lives: Float[Array | np.ndarray, "dates bases contracts"]
    """The policies in force, over those on the book's own basis."""
    deaths: Float[Array | np.ndarray, "months bases contracts"]
    """Likewise, those that die in the month."""
    clauses: tuple[tuple[Clause, ...], ...]
    """On each basis."""


def other_mortality(book: MonthlyBook, rows: np.ndarray, layouts: Sequence[Layout]) -> OtherMortality | None:
    """For the `book` of these `rows`. It is None if one basis has lives or deaths where the book's own has none."""
    own, in_force = np.asarray(book.schedule.death)[..., 0], np.asarray(book.schedule.in_force)[..., 0] > 0
    lives, deaths = (np.ones((dates, 1 + len(layouts), len(rows))) for dates in (book.months + 1, book.months))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for basis, layout in enumerate(layouts, 1):
            other = monthly_deaths(layout.contracts, rows, book.months)
            differs = in_force & (other != own)
            np.divide(1 - other, 1 - own, out=lives[1:, basis], where=differs)
            np.divide(other, own, out=deaths[:, basis], where=differs)
        for month in range(book.months):  # NumPy's cumprod is ten times as slow along a first axis.
            lives[month + 1] *= lives[month]
        deaths *= lives[:-1]
    if not np.max([lives.max(), deaths.max()]) <= _LARGEST_WEIGHT:
        return None
    clauses = (book.clauses, *(layout.clauses(rows) for layout in layouts))
    return OtherMortality(lives, deaths, clauses)
