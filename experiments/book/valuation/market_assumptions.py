"""The market that a valuation used, in sentences for its report."""

from collections.abc import Collection, Mapping

import numpy as np

from alm_jax.economy import GivenRates, RiskNeutralIndices
from experiments.book.valuation.market import MarketFiles
from experiments.book.valuation.market_settings import ValuationMarket
from experiments.book.valuation.problem import Problem
from experiments.book.valuation.settings import ValuationSettings
from experiments.report.names import listed


def market_assumptions(settings: ValuationSettings, problem: Problem) -> list[str]:
    drawn = problem.economy.indices
    if not isinstance(drawn, RiskNeutralIndices):
        is_own = isinstance(problem.economy.rates, GivenRates)
        return [
            *_curve(settings.market, problem.files),
            *["Each scenario is discounted by its own deflators."] * is_own,
        ]
    volatilities = dict(zip(problem.indices, np.asarray(drawn.volatility), strict=True))
    advice = "give inputs.economy for fitted ones, or inputs.scenarios to use your own"
    return model_assumptions(settings.market, problem.files, volatilities, problem.contracts.months, advice)


def model_assumptions(
    market: ValuationMarket, files: MarketFiles, volatilities: Mapping[str, float], months: int, advice: str
) -> list[str]:
    """Of generated scenarios. The `volatilities` are those of the indices that matter, by name."""
    fit, years = files.fit, months / 12
    illustrative = f" They are illustrative: {advice}." * (fit is None or fit.heston is None)
    texts = [*_curve(market, files), _indices(market, volatilities) + illustrative, _rates(market, volatilities)]
    for name, last in fit.last_quotes.items() if fit is not None else []:
        if years > last:
            texts.append(
                f"The book runs for {years:.0f} years, and the fitted {name} expire within {last:.3g}. For the other "
                f"{years - last:.3g} years the model extrapolates."
            )
    return texts


def _curve(market: ValuationMarket, files: MarketFiles) -> list[str]:
    curves = {
        "flat": f"The interest rate is a flat {market.rate:.2%} a year, compounded continuously. Give inputs.curve to "
        "use your own.",
        "scenarios": "The yield curve is the one that came with the scenarios, and market.rate is not used.",
        "fit": "The yield curve is that of the fitted economy.",
    }
    return [curves[files.curve_origin]] if files.curve_origin in curves else []


def _indices(market: ValuationMarket, by_index: Mapping[str, float]) -> str:
    volatilities = listed(f"{sd:.1%} for {name}" for name, sd in by_index.items())
    if not market.shares_a_variance:
        model = {"gbm": "lognormal", "heston": "from Heston's model"}[market.model]
        return f"The scenarios are risk-neutral and {model}, with volatilities of {volatilities}."
    return (
        f"The scenarios are risk-neutral. {market.indices[0]} follows Heston's model from a volatility of "
        f"{market.first_heston['variance'] ** 0.5:.1%} today, and the other equities move in proportion, as in "
        f"market.volatilities. In the long run the volatilities are {volatilities}."
    )


def _rates(market: ValuationMarket, indices: Collection[str]) -> str:
    rates = market.rates
    if not rates.volatility:
        return "Interest rates follow the curve in every scenario. Set market.rates.volatility to make them random."
    durations = zip(market.indices, market.duration_of_each, strict=True)
    bonds = [f"{years:g} years for {name}" for name, years in durations if years and name in indices]
    return (
        f"Interest rates follow Hull and White's model, with a volatility of {10_000 * rates.volatility:.3g} basis "
        f"points, a reversion of {rates.reversion:.3g} a year, and a correlation of {rates.equity_correlation:g} with "
        "equities." + (f" Bond funds follow them, at a constant term of {listed(bonds)}." if bonds else "")
    )
