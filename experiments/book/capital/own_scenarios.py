"""A user's real-world scenarios, as paths that the book and its hedge can follow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alm_jax import InputError, io
from alm_jax.economy import MarketPaths, MonthlyMarket, ScenarioSet
from alm_jax.economy.deflators import from_today, with_deflators
from alm_jax.economy.given import is_risk_neutral, warn_of_unused_series
from alm_jax.economy.monthly_market import MONTH, RATE, VARIANCE
from alm_jax.errors import warn
from alm_jax.hedging import BookOnPaths, Instruments
from alm_jax.risk.intervals import mean_and_error
from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.hedge.problem import LoadedBook, monthly_market
from experiments.book.valuation.market import series_of

_FEWEST, _FEW = 100, 500
"""Scenarios of a reserve. CTE 98 is then the mean of 2 of them, and of 10."""
_SMALL_PREMIUM, _CLEAR_PREMIUM = 0.0075, 0.02
"""Yearly. Below the first a premium counts as none, and above the second as one, whatever its sampling error."""
_HIGHEST_RATE, _OTHER_START = 0.5, 0.005


class OwnScenarios(NamedTuple):
    book: BookOnPaths
    """In a market whose rates move only if these scenarios' do."""
    paths: MarketPaths
    has_rates: bool
    antithetic: bool


def check_enough_for_a_reserve(count: int, name: str) -> None:
    if count < _FEWEST:
        raise InputError(f"{name}: {count} scenarios are too few for CTE 98, the worst 2%. Give {_FEWEST} or more.")
    if count < _FEW:
        warn(f"{name}: CTE 98 rests on the worst {count / 50:g} of {count} scenarios, so its error is rough too.")


def read_own_scenarios(settings: BookCapitalSettings, loaded: LoadedBook, instruments: Instruments) -> OwnScenarios:
    book, market, months = loaded.book, settings.market, loaded.book.months
    given = with_deflators(_real_world(settings))
    check_enough_for_a_reserve(given.count, "inputs.scenarios")
    book.contracts.check(given.steps)
    needed = np.union1d(np.flatnonzero(book.index_shares > 0), np.array(instruments.futures, int))
    series = series_of(settings, given, needed)
    warn_of_unused_series(given, series, is_discounted_by_its_own=True)

    deflators = from_today(given)
    if deflators is None:
        still = market.model_copy(update={"rates": market.rates.model_copy(update={"volatility": 0.0})})
        book = BookOnPaths(book.contracts, monthly_market(still, loaded.files.curve), book.fund_map, book.batch)
        deflators = np.tile(loaded.files.curve.discount(np.arange(months + 1) * MONTH), (given.count, 1))
    log_deflator = np.log(deflators[:, : months + 1]).T
    log_returns = np.log(given.growth_of(series)[:, :months], dtype=float).swapaxes(0, 1)

    # An index that the book neither holds nor trades earns the short rate.
    factors = np.repeat(-log_deflator[..., None], len(book.market.covariance), axis=-1)
    factors[1:, :, needed] = log_returns.cumsum(axis=0)
    factors[..., RATE] = _rate_factor(given, book.market, log_deflator)
    years = np.arange(months + 1)[:, None] * MONTH
    factors[..., VARIANCE] = book.market.expected_variance(book.market.factors_today[VARIANCE], years)
    if (equities := needed[book.market.is_equity[needed]]).size:
        excess = (factors[..., equities] + log_deflator[..., None]).astype(np.float32)
        _check_the_premium(given, np.expm1(np.diff(excess, axis=0)), is_stated=given.measure == "real_world")
    paths = MarketPaths(factors.astype(np.float32), log_deflator.astype(np.float32))  # type: ignore[arg-type]
    return OwnScenarios(book, paths, given.deflators is not None, given.antithetic)


def _real_world(settings: BookCapitalSettings) -> ScenarioSet:
    assert settings.inputs.scenarios is not None
    given = io.read_scenarios(settings.inputs.scenarios, **dict(settings.read.scenarios)).by("month")
    needed = "and a reserve needs real-world ones. Give those, or leave inputs.scenarios out to have them generated."
    if "risk_neutral" in (given.measure, settings.market.measure):
        who_says = "they say" if given.measure == "risk_neutral" else "market.measure says"
        raise given.source.error(f"these scenarios are risk-neutral, as {who_says}, {needed}")
    given = replace(given, measure=settings.market.measure or given.measure)
    if is_risk_neutral(given):
        raise given.source.error(
            f"these scenarios have deflators, as risk-neutral ones do, {needed} If they are real-world, and that "
            "series is the discount on cash, set market.measure=real_world."
        )
    return given


def _check_the_premium(given: ScenarioSet, excess_returns: np.ndarray, is_stated: bool) -> None:
    """The `excess_returns` are the equities' over cash, by [month, scenario, index]."""
    premium, error = mean_and_error(excess_returns.mean(axis=(0, 2), dtype=float) / MONTH, given.antithetic)
    found = f"their equities earn {premium:z.2%} a year above cash, with a standard error of {error:.2%}"
    looks_risk_neutral = abs(premium) < min(max(3 * error, _SMALL_PREMIUM), _CLEAR_PREMIUM)
    if looks_risk_neutral and not is_stated:
        raise given.source.error(
            f"these scenarios look risk-neutral, since {found}. A reserve needs real-world ones. If that is what they "
            "are, set market.measure=real_world."
        )
    if looks_risk_neutral or premium < 0:
        given.source.warn(f"they are taken as real-world, but {found}. Check that they are not risk-neutral.")


def _rate_factor(given: ScenarioSet, market: MonthlyMarket, log_deflator: np.ndarray) -> np.ndarray:
    """By [month from 0, scenario], how far the last month's short rate was from the model's mean for that month."""
    rates, model = -np.diff(log_deflator, axis=0) / MONTH, market.rates
    if (highest := np.quantile(np.abs(rates), 0.9)) > _HIGHEST_RATE:
        raise given.source.error(
            f"its discounting implies short rates of {highest:.0%}, so it is not cash's. Give a series short_rate."
        )
    years = np.arange(len(log_deflator)) * MONTH
    mean_accrual = -np.log(model.curve.discount(years)) + np.asarray(model.deflator_variance(years), float) / 2
    departures = rates - np.diff(mean_accrual)[:, None] / MONTH
    if abs(departures[0].mean()) > _OTHER_START:
        given.source.warn(
            f"its short rate starts at {rates[0].mean():.2%}, and the yield curve's at "
            f"{rates[0].mean() - departures[0].mean():.2%}. Check that both are of one date."
        )
    return np.pad(departures, [(1, 0), (0, 0)]) * (market.model.rates is not None)
