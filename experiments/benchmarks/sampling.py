"""The error of Sobol's points beside that of antithetic pairs, at 1,024 scenarios. Nothing here is timed."""

import jax
import numpy as np

from alm_jax.valuation import BookValue, Economy, Valuer
from experiments.benchmarks.timing import Figures
from experiments.book.valuation.market_model import market_model
from experiments.book.valuation.problem import load_problem
from experiments.frame.context import stream_key
from experiments.run import compose_settings

HESTON_AND_RATES = ("market.model=heston", "market.heston.shared=true", "market.rates.volatility=0.007")
_SEEDS, _SCENARIOS = 20, 1024


def against_antithetic(*overrides: str) -> Figures:
    """Of `va_valuation` with these settings, at seeds 0 to 19.

    A true error is the spread of a figure over those seeds, as a root mean square over contracts, indices or key rates.
    The gain is the pairs' error over that. Theirs is the one that they state, which 512 pairs know closely.
    """
    settings = compose_settings("va_valuation", *overrides)
    problem = load_problem(settings)
    model, months = market_model(settings.market, problem.economy.curve), problem.contracts.months

    def figures(sampling: str, seed: int) -> dict[str, np.ndarray]:
        key = stream_key(seed, "valuation")
        economy = Economy.draw(model, key, problem.fund_map, months=months, scenarios=_SCENARIOS, sampling=sampling)
        return _estimates(Valuer(problem.contracts, economy.on_held_indices()).value())

    sobol, pairs = (
        jax.tree.map(lambda *own: np.stack(own, axis=1), *(figures(sampling, seed) for seed in range(_SEEDS)))
        for sampling in ("sobol", "antithetic")
    )
    result = {}
    for name, (means, stated) in sobol.items():
        true_error = float(np.sqrt(means.var(axis=0, ddof=1).mean()))
        result[name] = {
            "gain": float(np.sqrt(np.mean(pairs[name][1] ** 2))) / true_error,
            "true_over_stated": true_error / float(np.sqrt(np.mean(stated**2))),
        }
    return result


def _estimates(value: BookValue) -> dict[str, np.ndarray]:
    """By name, the means and then their standard errors."""
    contracts, greeks = value.contracts, value.greeks
    assert greeks is not None
    of_the_book: Figures = {
        "value": value.scenarios["book"]["net_liability"],
        "delta": greeks.index,
        "vega": greeks.volatility,
    }
    of_the_book |= {"rho": greeks.key_rate} | (
        {} if greeks.rate_volatility is None else {"rate_vega": greeks.rate_volatility}
    )
    return {
        "value_by_contract": np.array([contracts["net_liability"], contracts["stderr"]]),
        "delta_by_contract": np.array([contracts["delta"], contracts["delta_stderr"]]),
    } | {f"{name}_of_the_book": np.array(value.estimate(by_scenario)) for name, by_scenario in of_the_book.items()}


def measure() -> Figures:
    book = "sample_contracts=340"
    return {"lognormal": against_antithetic(book), "heston_and_rates": against_antithetic(book, *HESTON_AND_RATES)}
