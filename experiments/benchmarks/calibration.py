"""A Heston fit beside QuantLib's, and what random rates add to a valuation's time."""

from functools import partial

import jax
import numpy as np

from alm_jax.assets import Curve
from alm_jax.economy import CorrelatedIndices, RateRisk
from alm_jax.economy.calibration import OptionQuotes, fit_heston, heston_volatilities
from alm_jax.valuation import Basis, Contracts, Economy, sample_book, sample_mortality, value_book
from experiments.benchmarks.timing import Figures, race, seconds

START = {"variance": 0.1, "long_run_variance": 0.1, "reversion": 1.0, "vol_of_variance": 0.5, "correlation": -0.5}
"""That of QuantLib's own test."""
_MARKET = {
    "variance": 0.015,
    "long_run_variance": 0.055,
    "reversion": 1.4,
    "vol_of_variance": 0.66,
    "correlation": -0.74,
}
_DAYS = [42, 70, 105, 133, 168, 196, 224, 259, 287, 315, 350, 378, 441, 531, 714, 1078]
_PEER_SETTINGS = [(nodes, tolerance) for nodes in (32, 64, 144) for tolerance in (1e-4, 1e-8)]
"""Points of its integral, and the tolerance of its search. It gets the fastest that reaches our error."""
_SAME_ERROR = 1.001


def option_quotes() -> OptionQuotes:
    """144 of them, shaped like the S&P 500's, with noise of 0.3 volatility points."""
    term, deviations = (x.ravel() for x in np.meshgrid(np.array(_DAYS) / 365, np.arange(-2.5, 1.6, 0.5)))
    strike = np.exp(heston_volatilities(_MARKET, term, 1) * term**0.5 * deviations)
    noise = 0.003 * np.random.default_rng(0).standard_normal(len(term))
    return OptionQuotes(term, strike, heston_volatilities(_MARKET, term, strike) + noise, np.ones(1))


def quantlib_fit(quotes: OptionQuotes, nodes: int, tolerance: float) -> dict[str, float]:
    """By Levenberg and Marquardt's method, on errors in implied volatility."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    order = ["variance", "reversion", "long_run_variance", "vol_of_variance", "correlation"]
    model = ql.HestonModel(ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(1.0)), *map(START.get, order)))
    engine, helpers = ql.AnalyticHestonEngine(model, nodes), []
    for term, strike, volatility in zip(quotes.term, quotes.moneyness, quotes.volatility, strict=True):
        period, quote = ql.Period(round(365 * term), ql.Days), ql.QuoteHandle(ql.SimpleQuote(volatility))
        error = ql.BlackCalibrationHelper.ImpliedVolError
        helpers.append(ql.HestonModelHelper(period, ql.NullCalendar(), 1.0, strike, quote, flat, flat, error))
        helpers[-1].setPricingEngine(engine)
    search = ql.LevenbergMarquardt(1e-8, tolerance, tolerance)
    model.calibrate(helpers, search, ql.EndCriteria(400, 40, tolerance, tolerance, tolerance))
    return dict(zip(order, [model.v0(), model.kappa(), model.theta(), model.sigma(), model.rho()], strict=True))


def against_quantlib(quotes: OptionQuotes | None = None) -> Figures:
    quotes = quotes or option_quotes()
    ours = partial(fit_heston, quotes, starts=[START])
    first, error = seconds(lambda: ours().rmse), ours().rmse

    def error_of(parameters: dict[str, float]) -> float:
        modelled = heston_volatilities(parameters, quotes.term, quotes.moneyness)
        return float(np.sqrt(np.mean((modelled - quotes.volatility) ** 2)))

    errors = {own: error_of(quantlib_fit(quotes, *own)) for own in _PEER_SETTINGS}
    assert error <= _SAME_ERROR * min(errors.values()), f"Our error is {error}, and QuantLib's {min(errors.values())}."
    as_good = [own for own in _PEER_SETTINGS if errors[own] <= _SAME_ERROR * error]
    assert as_good, f"QuantLib does not reach our error of {error}."
    best = min(as_good, key=lambda own: min(seconds(partial(quantlib_fit, quotes, *own)) for _ in range(2)))
    figures = race(lambda: ours().rmse, partial(quantlib_fit, quotes, *best), repeats=9)
    compiling = {
        "ratio_with_compilation": figures["peer_seconds"] / first,
        "compilation_seconds": first - figures["seconds"],
    }
    return (
        figures
        | compiling
        | {"rmse": error, "peer_rmse": errors[best], "peer_nodes": best[0], "peer_tolerance": best[1]}
    )


def cost_of_random_rates() -> Figures:
    """The time with random rates over that without, on 2,000 contracts and 1,000 scenarios, drawing included."""
    book, basis = sample_book(2000), Basis(sample_mortality(), lapse_rates=[0.05])
    months, fund_map = Contracts(book, basis).months, np.tile(np.eye(5), (2, 1))

    def value(volatility: float, greeks: bool) -> float:
        rates = RateRisk(volatility, 0.03, durations=[0, 0, 0, 5, 0.25])
        model = CorrelatedIndices.of(Curve.flat(0.02), [0.15, 0.18, 0.16, 0.03, 0.01], np.eye(5), rates=rates)
        economy = Economy.draw(model, jax.random.key(0), fund_map, months=months, scenarios=1000)
        return value_book(book, basis, economy, greeks=greeks).net_liability

    return {
        name: race(partial(value, 0.0, greeks), partial(value, 0.007, greeks), repeats=3)
        for name, greeks in {"values": False, "with_greeks": True}.items()
    }
