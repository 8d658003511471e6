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

    lives: Float[Array | np.ndarray, "dates contracts bases"]
    """The policies in force, over those on the book's own basis."""
    deaths: Float[Array | np.ndarray, "months contracts bases"]
    """Likewise, those that die in the month."""
    clauses: tuple[tuple[Clause, ...], ...]
    """On each basis."""


def other_mortality(book: MonthlyBook, rows: np.ndarray, layouts: Sequence[Layout]) -> OtherMortality | None:
    """For the `book` of these `rows`. It is None if one basis has lives or deaths where the book's own has none."""
    own = np.asarray(book.schedule.death)[..., 0]
    others = np.stack([monthly_deaths(layout.contracts, rows, book.months) for layout in layouts])
    matters = (np.asarray(book.schedule.in_force)[..., 0] > 0) & (others != own)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        surviving = np.where(matters, (1 - others) / (1 - own), 1)
        lives = np.cumprod(np.pad(surviving, [(1, 0), (1, 0), (0, 0)], constant_values=1), axis=1)
        deaths = lives[:, :-1] * np.pad(np.where(matters, others / own, 1), [(1, 0), (0, 0), (0, 0)], constant_values=1)
    if not np.max([lives.max(), deaths.max()]) <= _LARGEST_WEIGHT:
        return None
    clauses = (book.clauses, *(layout.clauses(rows) for layout in layouts))
    return OtherMortality(np.moveaxis(lives, 0, -1), np.moveaxis(deaths, 0, -1), clauses)
