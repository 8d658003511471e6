"""From settings and files to a checked book in its market, with its instruments and its history."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.assets import Curve
from alm_jax.economy import MonthlyMarket
from alm_jax.economy.two_factor_market import TwoFactorMarket
from alm_jax.errors import warn
from alm_jax.hedging import BookOnPaths, Instruments
from alm_jax.valuation import Basis, Contracts
from alm_jax.valuation.representatives import Representatives
from experiments.book.hedge.history import Windows, read_windows
from experiments.book.hedge.sample import sample_of
from experiments.book.hedge.settings import (
    BookHedgeSettings,
    FittedBookSettings,
    InstrumentSettings,
    TwoFactorRateSettings,
)
from experiments.book.valuation.assumptions import book_assumptions
from experiments.book.valuation.market import MarketFiles, fund_map_of
from experiments.book.valuation.market_assumptions import model_assumptions
from experiments.book.valuation.market_model import market_model
from experiments.book.valuation.market_settings import ValuationMarket
from experiments.book.valuation.problem import load_book
from experiments.frame.memory import Need, Shape, check_memory, learning


class LoadedBook(NamedTuple):
    book: BookOnPaths
    basis: Basis
    """As it was stated."""
    files: MarketFiles
    sample: Representatives | None = None
    """Where `book` is one that stands for the user's."""

    @property
    def held_indices(self) -> list[str]:
        by_index = zip(self.book.market.model.asset_names, self.book.index_shares, strict=True)
        return [name for name, share in by_index if share > 0]

    def assumptions(self, settings: FittedBookSettings) -> list[str]:
        model, held = self.book.market.model, self.held_indices
        by_index = zip(model.asset_names, np.asarray(model.volatility), strict=True)
        volatilities = {name: volatility for name, volatility in by_index if name in held}
        advice = "give inputs.economy for fitted ones"
        market = model_assumptions(settings.market, self.files, volatilities, self.book.months, advice)
        return book_assumptions(settings, self.book.contracts, held[0], market)


class Problem(NamedTuple):
    loaded: LoadedBook
    instruments: Instruments
    holdings: np.ndarray
    months: int
    """The horizon."""
    other_book: BookOnPaths
    """With the other lapses and in the other market of the robustness test."""
    windows: Windows | None


def load_fitted_book(settings: FittedBookSettings) -> LoadedBook:
    _, contracts, basis, files = load_book(settings)
    market = monthly_market(settings.market, files.curve)
    fund_map = fund_map_of(settings, max(contracts.funds, 1))
    book = BookOnPaths(contracts, market, fund_map, settings.batch)
    if not (np.diag(market.covariance) * np.hstack([book.index_shares, np.ones(len(market.rate_reversions)), 0])).any():
        raise InputError("Nothing that the book holds can move. Set market.volatilities or market.rates.volatility.")
    if not (contracts["count"] > 0).any():
        raise InputError("The book has no policies. Check its column of counts.")
    for_each_path = book.months * (2 * len(market.covariance) + 20)
    check_memory(
        settings, [Need("The fit's paths", settings.regression.scenarios * for_each_path, ["regression.scenarios"])]
    )
    if (sample := sample_of(settings, contracts, market, fund_map)) is not None:
        book = BookOnPaths(Contracts(pd.DataFrame(sample.book), basis), market, fund_map, settings.batch)
    return LoadedBook(book, basis, files, sample)


def instruments_of(
    loaded: LoadedBook, hedge: InstrumentSettings, swap_term: float | None = None, swap_cost_multiple: float = 0.0
) -> Instruments:
    futures = loaded.held_indices if hedge.futures is None else hedge.futures
    try:
        return Instruments.of(
            loaded.book.market,
            futures,
            hedge.bonds,
            swap_term,
            hedge.cost,
            hedge.bond_cost_multiple,
            swap_cost_multiple,
            getattr(hedge, "swaps", ()),
        )
    except InputError as error:
        raise InputError(f"hedge.futures and hedge.bonds: {error}") from None


def load_problem(settings: BookHedgeSettings) -> Problem:
    loaded, hedge = load_fitted_book(settings), settings.hedge
    instruments = instruments_of(loaded, hedge, hedge.variance_swap, hedge.swap_cost_multiple)
    if unknown := [name for name in hedge.holdings if name not in instruments.names]:
        raise InputError(f"hedge.holdings has {unknown[0]}, which is none of {', '.join(instruments.names)}.")
    holdings = np.array([hedge.holdings.get(name, 0.0) for name in instruments.names])
    months = min(hedge.months or loaded.book.months, loaded.book.months)
    if (hedge.months or 0) > months:
        warn(f"hedge.months is {hedge.months}, and the book has run off after {months}. The hedge ends then.")
    _check_memory(settings, instruments, months)
    windows = None if settings.inputs.prices is None else read_windows(settings)
    return Problem(loaded, instruments, holdings, months, _other_book(settings, loaded), windows)


def monthly_market(market: ValuationMarket, curve: Curve) -> MonthlyMarket:
    monthly, rates = MonthlyMarket.of(market_model(market, curve), market.is_equity), market.rates
    if isinstance(rates, TwoFactorRateSettings) and rates.second_volatility:
        return TwoFactorMarket.widening(
            monthly, rates.second_volatility, rates.second_reversion, rates.factor_correlation
        )
    return monthly


def _other_book(settings: BookHedgeSettings, loaded: LoadedBook) -> BookOnPaths:
    market, changes, book = settings.market, settings.robustness, loaded.book
    more, less = changes.volatility_multiple, changes.correlation_multiple
    heston = market.first_heston
    other_heston = {
        "variance": more**2 * heston["variance"],
        "long_run_variance": more**2 * heston["long_run_variance"],
        "vol_of_variance": more * heston["vol_of_variance"],
        "correlation": less * heston["correlation"],
    }
    other_rates = {
        "volatility": more * market.rates.volatility,
        "second_volatility": more * market.rates.second_volatility,
        "equity_correlation": less * market.rates.equity_correlation,
    }
    other = {
        "volatilities": tuple(more * volatility for volatility in market.volatilities),
        "correlation": less * np.array(market.correlation) + (1 - less) * np.eye(len(market.indices)),
        "heston": market.heston.model_copy(update=other_heston),
        "rates": market.rates.model_copy(update=other_rates),
    }
    basis = replace(loaded.basis, lapse_rates=loaded.basis.lapse_rates or [0.0] * (changes.extra_lapses > 0))
    basis = basis.with_lapses(lambda rates: changes.lapse_multiple * rates + changes.extra_lapses)
    contracts = Contracts(book.contracts.book, basis)
    other_market = monthly_market(market.model_copy(update=other), loaded.files.curve)
    return BookOnPaths(contracts, other_market, book.fund_map, book.batch)


def _check_memory(settings: BookHedgeSettings, instruments: Instruments, months: int) -> None:
    count, factors = len(instruments.names), len(instruments.market.covariance)
    marked, shape = (
        months * (2 * factors + 2 * count + 3),
        Shape(months, factors + 2 * count + 4, 12 * count, 2 * count),
    )
    needs = [
        Need("The training paths", 2 * settings.training_scenarios * marked, ["training_scenarios"]),
        Need("The validation paths", 4 * settings.validation.scenarios * marked, ["validation.scenarios"]),
        Need("The results", 30 * settings.test_scenarios * months, ["test_scenarios"]),
    ]
    check_memory(settings, [*needs, *learning("agent", settings.agent, shape), *learning("ppo", settings.ppo, shape)])
