"""What the one-year capital is made of: its risks, its products, and the scenario at the percentile."""

from typing import NamedTuple

import jax
import numpy as np

from alm_jax.capital import allocate
from alm_jax.capital.one_year import around
from alm_jax.economy.models.hull_white import RateState
from alm_jax.economy.monthly_market import MONTH, RATE, VARIANCE, Origin
from alm_jax.risk import Estimate
from experiments.book.capital.one_year import OneYear, year_paths
from experiments.book.hedge.outcomes import SOURCES
from experiments.book.hedge.scenarios import HedgedBook
from experiments.frame.context import Run

_SHARE_OF_THE_TAIL, _FEWEST = 0.5, 16
"""The scenarios around the percentile number this share of those beyond it, and no fewer than this."""


class Story(NamedTuple):
    """One scenario's year."""

    returns: dict[str, float]
    """Of the indices that the book holds, as fractions."""
    ten_year_yields: tuple[float, float]
    """At its start and its end, continuous."""
    volatilities: tuple[float, float] | None
    """Of the first index, if that moves."""
    flows: float
    """Today's value of the claims less the charges."""
    closing_value: float
    """Today's value of the net liability at its end."""


class Allocation(NamedTuple):
    by_risk: dict[str, dict[str, Estimate]]
    """Of `nested` and `hedged`."""
    by_product: dict[str, Estimate]
    story: Story
    neighbours: int


def allocation(year: HedgedBook, found: OneYear, scenarios: int, run: Run) -> Allocation:
    capital, level = found.capital, found.level
    count = max(round(_SHARE_OF_THE_TAIL * (1 - level) * len(found.unhedged.checked.proxy)), _FEWEST)
    by_risk = {}
    for name, losses in {"nested": found.unhedged, "hedged": found.hedged}.items():
        parts = losses.sources[:, around(losses.checked.proxy, level, count)]
        by_risk[name] = _named(list(SOURCES), parts, capital[name].value)
    near = around(found.unhedged.checked.best, level, count)
    by_product = _named(year.book.contracts.codes, _product_losses(year, near, scenarios, run), capital["nested"].value)
    with run.timed("allocate"):
        return Allocation(by_risk, by_product, _story(year, near[:1], capital["nested"].value, run), count)


def _named(names: list[str], parts: np.ndarray, total: float) -> dict[str, Estimate]:
    return {name: Estimate(*map(float, own)) for name, *own in zip(names, *allocate(parts, total), strict=True)}


def _product_losses(year: HedgedBook, near: np.ndarray, scenarios: int, run: Run) -> np.ndarray:
    """By [product, draw]: all its flows after a year near the percentile, less those after a risk-neutral year.

    The two share every later random number. The mean is the product's loss in those years, and needs no fitted value.
    """
    book, size, batches = year.book, year.book.batch, year.batches(scenarios)
    past = year_paths(year, near, run)

    def advance(losses: np.ndarray, number: int) -> np.ndarray:
        draws = np.arange(number * size, (number + 1) * size)
        key, own = jax.random.fold_in(run.key("allocation"), number), past.of(draws % len(near)).lasting(book.months)
        after, usual = (
            book.by_product(book.market.paths(Origin(key, own, np.full(size, known)))) for known in (year.months, 0)
        )
        losses[:, draws] = after - usual
        return losses

    return run.loop("allocate", batches, np.zeros((len(book.contracts.codes), batches * size)), advance)


def _story(year: HedgedBook, scenario: np.ndarray, loss: float, run: Run) -> Story:
    book, market, paths = year.book, year.book.market, year_paths(year, scenario, run)
    flows = float(np.asarray(book.project(paths.of(np.zeros(book.batch, int))).flows)[:, 0].sum())
    first, last = paths.factors[0, 0], paths.factors[-1, 0]
    moves = zip(market.model.asset_names, np.expm1(last[:RATE]), book.index_shares, strict=True)

    def ten_year_yield(months: int, factor: jax.Array) -> float:
        state = RateState(jax.numpy.asarray(months * MONTH), factor, factor)
        return -float(np.log(market.rates.zero_prices(state, np.array([10.0]))[0])) / 10

    volatilities = float(first[VARIANCE] ** 0.5), float(last[VARIANCE] ** 0.5)
    return Story(
        {name: float(move) for name, move, share in moves if share > 0},
        (ten_year_yield(0, first[RATE]), ten_year_yield(year.months, last[RATE])),
        None if market.model.shared_variance is None else volatilities,
        flows,
        loss - flows + year.capital,
    )
