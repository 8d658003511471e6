"""A run's reserve: the book's assets along real-world scenarios, without its hedge and with it."""

from typing import NamedTuple

import jax
import numpy as np

from alm_jax.capital import hedged_reserve, scenario_reserves
from alm_jax.economy import MarketPaths
from alm_jax.envs import BookHedge
from alm_jax.hedging import BookOnPaths, GreekHedge, LiabilityFunction, mark_paths
from alm_jax.risk import Estimate, cte
from alm_jax.risk.intervals import mean_and_error
from alm_jax.valuation.book.layout import surrender_charges_today
from experiments.book.capital.problem import Problem
from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.hedge.outcomes import ledger
from experiments.book.hedge.problem import LoadedBook, instruments_of
from experiments.book.hedge.scenarios import HedgedBook
from experiments.frame.context import Run

LEVELS = {"cte70": 0.7, "cte98": 0.98}


class Reserves(NamedTuple):
    """In today's money. Each array is of shape [scenarios], and each reserve is in excess of the surrender value."""

    surrender_value: float
    unhedged: np.ndarray
    best_efforts: np.ndarray
    gains: np.ndarray
    """The hedge's, before its costs."""
    costs: np.ndarray
    antithetic: bool

    def measures(self, error_factor: float) -> dict[str, dict[str, Estimate]]:
        """By `unhedged`, `best_efforts` and `hedged`, each of `LEVELS`."""
        rows: dict[str, dict[str, Estimate]] = {"unhedged": {}, "best_efforts": {}, "hedged": {}}
        samples = np.stack([self.unhedged, self.best_efforts])
        for column, level in LEVELS.items():
            adjusted, best = cte(samples, level)
            amounts = adjusted, best, hedged_reserve(best, adjusted, error_factor)
            # A tail's mean varies as the mean excess over its threshold does.
            excess = np.maximum(samples - np.quantile(samples, level, axis=1, keepdims=True), 0) / (1 - level)
            blended = excess[1] + error_factor * (adjusted > best) * (excess[0] - excess[1])
            errors = mean_and_error(np.stack([*excess, blended]), self.antithetic)[1]
            for row, amount, error in zip(rows.values(), amounts, errors, strict=True):
                row[column] = Estimate(float(amount), float(error))
        return rows


def reserves(
    settings: BookCapitalSettings, problem: Problem, whole_life: HedgedBook, hedge: GreekHedge, run: Run
) -> Reserves:
    own, size = problem.own, whole_life.book.batch
    book, count = whole_life.book, settings.reserve.scenarios
    if own is not None:
        book, count = own.book, own.paths.factors.shape[1]
        instruments = instruments_of(problem.loaded._replace(book=book), settings.hedge)
        # Any bonds come last, and are not traded if these scenarios have no rates.
        hedge = GreekHedge.of("delta_rho", instruments, hedge.bond, hedge.widths[: len(instruments.names)])
    starting_assets, surrender_value = _accounts_and_surrender_value(problem.loaded)

    def advance(found: np.ndarray, number: int) -> np.ndarray:
        chosen = np.arange(number * size, (number + 1) * size)
        paths = whole_life.paths(run.key("reserve"), number) if own is None else own.paths.of(chosen % count)
        assets, deflator, gains, costs = _assets(book, whole_life.function, hedge, paths)
        found[:2, chosen] = scenario_reserves(assets, deflator, starting_assets, surrender_value) - surrender_value
        found[2:, chosen] = gains, costs
        return found

    batches = whole_life.batches(count)
    found = run.loop("reserve", batches, np.zeros((4, batches * size)), advance)[:, :count]
    return Reserves(surrender_value, found[0], found[1], found[2], found[3], own is not None and own.antithetic)


def _assets(
    book: BookOnPaths, function: LiabilityFunction, hedge: GreekHedge, paths: MarketPaths
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The assets by [unhedged or hedged, scenario, year's end], their deflators, and the hedge's gains and costs."""
    projected = book.project(paths, accounts=True)
    env = BookHedge(mark_paths(projected, function, hedge.instruments), hedge.instruments, 0.0)
    trades = jax.device_get(ledger(env, hedge))
    gains, costs = trades.gains.sum(axis=-1, dtype=float), trades.costs.sum(axis=-1, dtype=float)
    charges_less_claims = -np.asarray(projected.flows, float).T
    surplus_today = np.stack([charges_less_claims, charges_less_claims + gains - costs]).cumsum(axis=-1)

    year_ends = np.append(np.arange(12, book.months, 12), book.months)
    deflator = np.exp(np.asarray(paths.log_deflator, float)[year_ends]).T
    accounts = np.asarray(projected.accounts, float)[year_ends].T
    return accounts + surplus_today[..., year_ends - 1] / deflator, deflator, gains.sum(axis=-1), costs.sum(axis=-1)


def _accounts_and_surrender_value(loaded: LoadedBook) -> tuple[float, float]:
    """Of the whole book today."""
    contracts = loaded.book.contracts
    accounts = float(contracts["count"] @ contracts["account_value"])
    return accounts, accounts - float(surrender_charges_today(contracts.book, loaded.basis).sum())
