"""Whether a model's own monthly scenarios give back its curve and its prices."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.assets import implied_volatility
from alm_jax.compiler import in_float64
from alm_jax.economy.calibration.quotes import OptionQuotes, SwaptionQuotes
from alm_jax.economy.calibration.swaptions import Swaps
from alm_jax.economy.martingale import MartingaleCheck
from alm_jax.economy.models.hull_white import log_price_gap
from alm_jax.economy.models.indices import CorrelatedIndices, MarketState
from alm_jax.errors import InputError
from alm_jax.risk.intervals import mean_and_error

Estimates = tuple[np.ndarray, np.ndarray]
_YEARS = (1, 2, 5, 10, 20, 30, 40, 50, 60, 80, 100)


class Repriced(NamedTuple):
    """What `reprice` gives.

    Attributes:
        martingales: Each index's discounted value, from 1 today.
        curve: The mean deflator over the curve's discount factor.
        options: Each option's Black volatility by simulation, and its standard error, or None. Both are NaN for one
            that pays in fewer than ten scenarios.
        swaptions: The same for each swaption's normal volatility.
    """

    martingales: MartingaleCheck
    curve: MartingaleCheck
    options: Estimates | None
    swaptions: Estimates | None


class _Day(NamedTuple):
    """Every scenario on one day, in float64."""

    deflator_gap: np.ndarray
    """The deflator over the curve's discount factor, by scenario."""
    discounted: np.ndarray
    """The discounted value of 1 invested today, by [index, scenario]."""
    curve_moves: tuple[np.ndarray, np.ndarray]


def reprice(
    model: CorrelatedIndices,
    key: Array,
    *,
    scenarios: int,
    years: int = 30,
    options: OptionQuotes | None = None,
    swaptions: SwaptionQuotes | None = None,
) -> Repriced:
    """Simulate by month, as a valuation does. A quote that expires within a month is reached by one shorter step.

    Args:
        model: The market. Options are on its first index, at their own strikes as shares of the forward.
        key: A JAX random key.
        scenarios: An even number of scenarios.
        years: The last date at which the martingales and the curve are checked.
        options: Any options to price.
        swaptions: Any swaptions to price. The model must then have random rates.
    """
    if swaptions is not None and model.rates is None:
        raise InputError("Swaptions are worth nothing at fixed rates. Give a model with random rates.")
    checked = np.array([*(year for year in _YEARS if year < years), years], float)
    option_terms = np.zeros(0) if options is None else options.term
    expiries = np.zeros(0) if swaptions is None else swaptions.expiry
    of_options, of_swaptions = np.zeros((2, len(option_terms))), np.zeros((2, len(expiries)))
    martingales, curve = [], []
    for time, day in _days(model, key, scenarios, np.unique([*checked, *option_terms, *expiries])):
        if time in checked:
            martingales.append(mean_and_error(day.discounted))
            curve.append(mean_and_error(day.deflator_gap[None]))
        if options is not None:
            for position in np.flatnonzero(option_terms == time):
                of_options[:, position] = _option_price(day, options.moneyness[position])
        if swaptions is not None and (due := expiries == time).any():
            swaps = Swaps.on(model.curve, time, swaptions.tenor[due], swaptions.frequency)
            of_swaptions[:, due] = _swaption_volatilities(day, swaps, model)
    return Repriced(
        MartingaleCheck(model.asset_names, checked, *np.swapaxes(martingales, 0, 1)),
        MartingaleCheck(("zero-coupon bonds",), checked, *np.swapaxes(curve, 0, 1)),
        None if options is None else _as_volatilities(options, *of_options),
        None if swaptions is None else (of_swaptions[0], of_swaptions[1]),
    )


def _option_price(day: _Day, moneyness: float) -> tuple[float, float]:
    """Of the one out of the money, as a share of the forward and not discounted."""
    put_less_call = moneyness * day.deflator_gap - day.discounted[0]
    payoff = np.maximum(put_less_call if moneyness <= 1 else -put_less_call, 0)
    price, error = mean_and_error(payoff, antithetic=True)
    return (float(price), float(error)) if np.count_nonzero(payoff) >= 10 else (np.nan, np.nan)


def _as_volatilities(options: OptionQuotes, prices: np.ndarray, errors: np.ndarray) -> Estimates:
    puts = np.nan_to_num(prices) + np.maximum(options.moneyness - 1, 0)
    with in_float64():
        volatility = np.asarray(jax.jit(implied_volatility)(puts, options.moneyness, options.term))
    deviation = volatility * options.term**0.5
    d1 = -np.log(options.moneyness) / deviation + deviation / 2
    vega = np.exp(-(d1**2) / 2) * (options.term / (2 * np.pi)) ** 0.5
    is_priced = ~np.isnan(prices)
    return np.where(is_priced, volatility, np.nan), errors / np.where(is_priced, vega, 1)


def _swaption_volatilities(day: _Day, swaps: Swaps, model: CorrelatedIndices) -> Estimates:
    """Of the payers', whose payoffs are bounded."""
    assert model.rates is not None
    # A price's log is linear in the two moves of the curve.
    on_level, on_spread = np.asarray(_loadings(model.rates.reversion, swaps.terms), float)[..., None]
    level, spread = day.curve_moves
    bonds = [
        forward_values @ np.exp(on_level[swap] * level + on_spread[swap] * spread)
        for swap, forward_values in enumerate(swaps.payments * swaps.forward_prices)
    ]
    values = swaps.discount[:, None] * day.deflator_gap * np.maximum(1 - np.array(bonds), 0)
    return mean_and_error(values / swaps.price_per_volatility[:, None], antithetic=True)


@jax.jit
def _loadings(reversion: Array, terms: Array) -> Array:
    level, spread = jnp.eye(2)[:, :, None, None]
    return log_price_gap(reversion, level, spread, terms)


def _days(model: CorrelatedIndices, key: Array, scenarios: int, times: np.ndarray) -> Iterator[tuple[float, _Day]]:
    """At each of these rising times."""
    today = model.initial_state(), jnp.ones(len(model.factor))
    market = jax.tree.map(lambda x: jnp.zeros((*jnp.shape(x), scenarios)) + jnp.asarray(x)[..., None], today)
    month = 0
    for time in times:
        while 12 * time > month + 1 + 1e-6:
            market, month = _step(model, key, scenarios, market, month, 1 / 12)[0], month + 1
        gap, discounted, *moves = _step(model, key, scenarios, market, month, float(time) - month / 12)[1]
        yield time, _Day(np.asarray(gap, float), np.asarray(discounted, float), tuple(np.asarray(moves, float)))


@partial(jax.jit, static_argnums=2)
def _step(
    model: CorrelatedIndices, key: Array, scenarios: int, market: tuple[MarketState, Array], month: int, dt: Array
) -> tuple[tuple[MarketState, Array], tuple[Array, ...]]:
    """The market after `dt` years, with the scenarios on its last axis, and what a `_Day` needs of it."""

    def step(state: MarketState, value: Array, normals: Array) -> tuple[tuple[MarketState, Array], tuple[Array, ...]]:
        later, returns = model.step(state, normals, dt)
        value, rates = value * (1 + returns), model.rate_model
        deflator, time = model.levels(later)[0], later.rates.time
        moves = (0 * time, 0 * time) if rates is None else rates.curve_moves(time, later.rates.factor)
        return (later, value), (deflator / model.curve.discount(time), deflator * value, *moves)

    return jax.vmap(step, -1, -1)(*market, model.normals_of_step(key, scenarios, month))
