"""Implied volatilities under Heston's model with Hull-White rates in it, and its fit to them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from alm_jax.assets import Curve, heston_put, implied_volatility
from alm_jax.compiler import SHORT_JOB_OPTIONS, Tuned, in_float64
from alm_jax.economy.calibration.quotes import OptionQuotes
from alm_jax.economy.calibration.solver import Fit, Parameter, check_count, solve_holding
from alm_jax.economy.models.hull_white import HullWhite
from alm_jax.economy.models.indices import RateRisk
from alm_jax.errors import warn
from alm_jax.numerics import safe_sqrt

RANGES = {
    "variance": Parameter(1e-4, 4.0),
    "long_run_variance": Parameter(1e-4, 1.0),
    "reversion": Parameter(0.01, 50.0),
    "vol_of_variance": Parameter(0.01, 10.0),
    "correlation": Parameter(-0.99, 0.99, size=1.0),
}
_NODES, _FINE_NODES = 48, 512
"""Of the Fourier integral: in the search, and in what is reported."""
_SHAPES = [(1.5, 0.6, -0.6), (0.4, 0.3, -0.3), (5.0, 1.5, -0.7), (2.0, 0.5, 0.2)]
"""The starts' reversion, volatility of variance and correlation."""
USUAL = {"reversion": 1.5, "relative_vol_of_variance": 2.0, "correlation": -0.7}
"""Illustrative of an equity index. The second is a multiple of the long-run volatility."""
_LEAST_STRIKE_RANGE, _LEAST_SCATTER = 0.25, 1.0
"""In standard deviations: strikes show a skew if they span the first at one expiry, or the second across them all."""
_LEAST_TERM_RATIO, _LEAST_SLOPE = 1.1, 0.005
"""Terms within the first factor count as one expiry, and volatilities within the second share as one level."""


class _Options(NamedTuple):
    """Options in rows that share a term, and so a characteristic function."""

    term: Any
    moneyness: Any
    places: np.ndarray
    """Of each option among the flattened rows."""
    rate_variance: Any
    rate_covariance: Any
    """Of the log cash account with the index's Brownian motion."""

    @classmethod
    def of(cls, term: np.ndarray, moneyness: np.ndarray, rates: RateRisk | None) -> "_Options":
        terms, group, counts = np.unique(term, return_inverse=True, return_counts=True)
        width = int(min(counts.max(), 2 * np.median(counts), 16))
        lines = -(-counts // width)
        padding = lines * width - counts
        places = np.zeros(len(term), int)
        places[np.argsort(group, kind="stable")] = np.arange(len(term)) + np.repeat(padding.cumsum() - padding, counts)
        grid = np.ones((lines.sum(), width))
        grid.flat[places] = moneyness
        by_line = np.repeat(terms, lines)[:, None]
        if rates is None:
            return cls(by_line, grid, places, 0 * by_line, 0 * by_line)
        return cls(by_line, grid, places, *_of_rates(rates.replace(durations=0.0), by_line))


@jax.jit
def _of_rates(rates: RateRisk, term: np.ndarray) -> tuple[Array, Array]:
    model = HullWhite(Curve.flat(0.0), rates.volatility, rates.reversion)
    return model.deflator_variance(term), rates.equity_correlation * model.deflator_covariance(term)


def _model_volatilities(parameters: Array, options: _Options, nodes: int) -> Array:
    term, model = options.term, dict(zip(RANGES, parameters, strict=True))
    put = heston_put(1.0, options.moneyness, term, 0.0, 0.0, **model, nodes=nodes, rate_variance=options.rate_variance)
    if_independent = implied_volatility(put, options.moneyness, term)
    # This is exact for a lognormal index. Under Heston's model, each option's own volatility stands for the index's.
    of_the_index = safe_sqrt(if_independent**2 - options.rate_variance / term)
    return jnp.sqrt(if_independent**2 + 2 * of_the_index * options.rate_covariance / term).ravel()[options.places]


_volatilities = Tuned(_model_volatilities, SHORT_JOB_OPTIONS, static=("nodes",))


@partial(Tuned, options=SHORT_JOB_OPTIONS, static=("nodes",))
def _volatilities_and_jacobian(parameters: Array, options: _Options, nodes: int) -> tuple[Array, Array]:
    return jax.jacfwd(lambda own: (_model_volatilities(own, options, nodes),) * 2, has_aux=True)(parameters)[::-1]


def heston_volatilities(
    parameters: Mapping[str, float], term: ArrayLike, moneyness: ArrayLike, rates: RateRisk | None = None
) -> np.ndarray:
    """Black's implied volatilities, as fractions, worked out in float64.

    They are exact if rates are independent of the index, and right to first order in a correlation between the two.

    Args:
        parameters: The five model keywords of `heston_put`.
        term: Years to expiry. It broadcasts with the next.
        moneyness: The strike, as a share of the forward.
        rates: How rates move, or None if they do not.
    """
    term, moneyness = np.broadcast_arrays(np.asarray(term, float), np.asarray(moneyness, float))
    with in_float64():
        options = _Options.of(term.ravel(), moneyness.ravel(), rates)
        values = np.array([parameters[name] for name in RANGES], float)
        return np.asarray(_volatilities(values, options, _FINE_NODES)).reshape(term.shape)


def check_quotes(quotes: OptionQuotes) -> None:
    check_count("Heston", len(np.unique([quotes.term, quotes.moneyness], axis=1).T), len(RANGES))


def fit_heston(
    quotes: OptionQuotes,
    rates: RateRisk | None = None,
    starts: Sequence[Mapping[str, float]] | None = None,
    usual: Mapping[str, float] = USUAL,
) -> Fit:
    """The five model keywords of `heston_put` that come nearest to the quotes, in float64.

    Each option is priced at its own forward, so no curve is needed. The Feller condition is not imposed. A doubt is an
    `InputWarning`.

    Args:
        quotes: The options.
        rates: How rates move. Their share of the options' variance is then not given to the index as well.
        starts: Values of the parameters to search from. By default four, which the quotes suggest.
        usual: The `reversion`, `relative_vol_of_variance` and `correlation` to hold where the quotes say nothing of
            them: the last two without a range of strikes, and the first without a range of terms.
    """
    check_quotes(quotes)
    starts, held = starts or _starts(quotes), _to_hold(quotes, usual)
    with in_float64():
        options = jax.device_put(_Options.of(quotes.term, quotes.moneyness, rates))

        def search(nodes: int, starts: Sequence[Mapping[str, float]]) -> Fit:
            evaluate: Any = partial(_volatilities_and_jacobian, options=options, nodes=nodes)
            return solve_holding(held, "Heston", evaluate, RANGES, starts, quotes.volatility, quotes.rows)

        fit = search(_NODES, starts)
        finer = np.asarray(_volatilities(np.array(list(fit.parameters.values())), options, _FINE_NODES))
        if np.abs(finer - fit.modelled).max() <= max(fit.rmse / 20, 1e-6):
            fit = fit._replace(modelled=finer)
        else:  # The coarse integral has led the search astray.
            fit = search(_FINE_NODES, [fit.parameters])._replace(starts=fit.starts, agreeing=fit.agreeing)
    for text in fit.doubts:
        warn(text)
    return fit


def _at_the_money(quotes: OptionQuotes) -> np.ndarray:
    """The volatility nearest to the money at each expiry, from the first."""
    by_expiry = (quotes.term == term for term in np.unique(quotes.term))
    return np.array([quotes.volatility[own][np.abs(np.log(quotes.moneyness[own])).argmin()] for own in by_expiry])


def _to_hold(quotes: OptionQuotes, usual: Mapping[str, float]) -> dict[str, float]:
    levels, held = _at_the_money(quotes), {}
    deviations = np.log(quotes.moneyness) / (quotes.volatility * np.sqrt(quotes.term))
    widest = max(np.ptp(deviations[quotes.term == term]) for term in np.unique(quotes.term))
    has_strikes = widest >= _LEAST_STRIKE_RANGE or np.ptp(deviations) >= _LEAST_SCATTER
    has_one_expiry = quotes.term.max() < _LEAST_TERM_RATIO * quotes.term.min()
    if has_one_expiry:
        held["long_run_variance"] = levels[-1] ** 2
        held["reversion"] = usual["reversion"]
    if np.ptp(quotes.volatility) < _LEAST_SLOPE * levels.mean():  # They state one constant volatility.
        held |= {"reversion": usual["reversion"], "vol_of_variance": 0.0, "correlation": 0.0}
    elif not has_strikes:
        held |= {"vol_of_variance": usual["relative_vol_of_variance"] * levels[-1], "correlation": usual["correlation"]}
    return {name: float(np.clip(value, *RANGES[name][:2])) for name, value in held.items()}


def _starts(quotes: OptionQuotes) -> list[dict[str, float]]:
    """Today's variance is that at the money of the first expiry, and the long-run one that of the last."""
    variances = _at_the_money(quotes)[[0, -1]] ** 2
    return [dict(zip(RANGES, (*variances.tolist(), *shape), strict=True)) for shape in _SHAPES]
