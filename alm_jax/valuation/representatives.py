"""A weighted sample that stands for a large book, where every scenario needs the whole book's total.

Dealt scenarios serve a mean, and their noise would bias a tail or a hedge's error. So a sample is drawn in proportion
to size, and its weights are tilted until it has the whole book's value and its response to a few shocks. Other shocks
then show how far it can be trusted.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from alm_jax.errors import InputError
from alm_jax.risk import Estimate
from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.engine.dealing import Dealing, sizes_of
from alm_jax.valuation.results import BookValue
from alm_jax.valuation.stresses import Stress
from alm_jax.valuation.valuer import Valuer

MATCHED = {
    "equity_down_30": Stress(equity=-0.3),
    "rates_down_100bp": Stress(rates=-0.01),
    "volatility_up_5": Stress(volatility=0.05),
}
CHECKED = {
    "equity_down_50": Stress(equity=-0.5),
    "equity_up_20": Stress(equity=0.2),
    "rates_up_100bp": Stress(rates=0.01),
    "crash": Stress(equity=-0.3, rates=-0.01, volatility=0.1),
    "mortality_down_20": Stress(mortality=0.8),
    "lapse_down_50": Stress(lapse=0.5),
}
_FALL_OF_AN_INDEX = -0.1


class Representatives(NamedTuple):
    """What `representatives` gives.

    Attributes:
        book: The sample, as columns. Each `count` is the number of policies that the row stands for.
        whole: The whole book's `net_liability`, and its change in each stress that was not matched.
        sampled: The sample's, on the same scenarios.
    """

    book: dict[str, np.ndarray]
    whole: dict[str, Estimate]
    sampled: dict[str, float]


def representatives(
    contracts: Contracts, economy: Economy, size: int, equities: np.ndarray, seed: int
) -> Representatives:
    """So many of the contracts, at most. `equities` says which of the economy's indices are."""
    rows, weights = _drawn(contracts, size, np.random.default_rng(seed))
    book = {name: values[rows] for name, values in (contracts.as_given() | {"id": contracts.ids}).items()}
    sample = Contracts(book | {"count": book["count"] * weights}, contracts.basis)
    dealing = Dealing.choose(contracts, economy.indices.shape[2], economy.sampling)

    def value(stress: Stress, moved: np.ndarray = equities) -> tuple[BookValue, np.ndarray]:
        basis, bumps = stress.basis(contracts.basis), stress.bumps(economy, moved)
        whole = Valuer(contracts.under(basis), economy, greeks=False, bumps=bumps, dealing=dealing).value()
        return whole, Valuer(sample.under(basis), economy, greeks=False, bumps=bumps).value().contracts["net_liability"]

    whole, of_each = value(Stress())
    held = np.eye(len(equities))[np.asarray(economy.fund_map).any(axis=0)]
    shocked = [*map(value, MATCHED.values()), *(value(Stress(equity=_FALL_OF_AN_INDEX), index) for index in held)]
    totals = [
        sizes_of(contracts).sum(),
        whole.net_liability,
        *(own.net_liability - whole.net_liability for own, _ in shocked),
    ]
    tilt = _tilt(np.array([sizes_of(sample), of_each, *(own - of_each for _, own in shocked)]), np.array(totals))

    before = whole.scenarios["book"]["net_liability"]
    figures: Mapping[str, tuple[np.ndarray, np.ndarray]] = {"net_liability": (before, of_each)} | {
        name: (after.scenarios["book"]["net_liability"] - before, own - of_each)
        for name, (after, own) in zip(CHECKED, map(value, CHECKED.values()), strict=True)
    }
    return Representatives(
        book | {"count": book["count"] * weights * tilt},
        {name: Estimate(*map(float, whole.estimate(by_round))) for name, (by_round, _) in figures.items()},
        {name: float(own @ tilt) for name, (_, own) in figures.items()},
    )


def _drawn(contracts: Contracts, size: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rows at even steps through the book's money, sorted by product and cover, and what each stands for."""
    sizes = sizes_of(contracts)
    cover = contracts["account_value"] / np.maximum(contracts["guarantee"], 1e-9)
    order = np.lexsort((cover, contracts.horizon // 60, contracts.product))
    step = sizes.sum() / size
    drawn = np.searchsorted(np.cumsum(sizes[order]), step * (generator.uniform() + np.arange(size)), side="right")
    rows = np.unique(order[np.minimum(drawn, len(order) - 1)])
    return rows, np.maximum(step / sizes[rows], 1)  # One that is larger than a step is always drawn.


def _tilt(figures: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Positive factors near 1, by row, with which the `figures` by [figure, row] add up to their totals."""
    scale = np.abs(figures).sum(axis=1) + 1e-30
    figures, totals, tilt = figures / scale[:, None], totals / scale, np.ones(figures.shape[1])
    per_size = figures / figures[0]
    for _ in range(30):
        tilt = tilt * np.exp(
            np.clip(
                np.linalg.lstsq((figures * tilt) @ per_size.T, totals - figures @ tilt, rcond=1e-7)[0] @ per_size, -1, 1
            )
        )
    if not np.abs(totals - figures @ tilt).max() < 1e-3:
        raise InputError(f"{len(tilt)} contracts cannot be weighted to match the whole book. Take more of them.")
    return tilt
