"""The age at the first lifetime withdrawal as a distribution: each age is a cohort, with its share of the policies."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from alm_jax.valuation.book.contracts import Contracts


def yet_to_begin(contracts: "Contracts") -> np.ndarray:
    """The lifetime contracts that are within their `deferral` or, in a book with none, have `withdrawn` nothing."""
    if contracts.gives("deferral"):
        return contracts.for_life & (contracts.deferral >= contracts.elapsed // 12)
    return contracts.for_life & (contracts["withdrawn"] == 0)


def split_by_first_withdrawal(contracts: "Contracts") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cohort's row of the book, its share of that row's policies, and its deferral. Rows keep their order.

    Ages that a holder has passed are left out, and the others share their weight. One who has passed them all begins on
    the next anniversary.
    """
    distributions, places = (
        contracts.basis.each("first_withdrawal_ages"),
        contracts.override_of("first_withdrawal_ages"),
    )
    is_split = yet_to_begin(contracts) & np.array([bool(own) for own in distributions])[places]
    whole = np.flatnonzero(~is_split)
    parts = [(whole, np.ones(len(whole)), contracts.deferral[whole])]
    for place in np.unique(places[is_split]):
        rows = np.flatnonzero(is_split & (places == place))
        ages, shares = map(np.array, zip(*sorted(distributions[place].items()), strict=True))
        soonest = contracts.elapsed[rows, None] // 12
        deferral = ages - contracts.younger_issue_age[rows, None] - 1
        weights = shares * (deferral >= soonest)
        weights[:, 0] += ~weights.any(axis=1)
        row, age = np.nonzero(weights)
        parts.append(
            (
                rows[row],
                (weights / weights.sum(axis=1, keepdims=True))[row, age],
                np.maximum(deferral, soonest)[row, age],
            )
        )
    rows, shares, deferral = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(rows, kind="stable")
    return rows[order], shares[order], deferral[order]
