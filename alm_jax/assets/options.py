"""European puts. Rates and yields are continuously compounded, and terms are in years."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc

from alm_jax.numerics import Number, as_floats, gauss_legendre, safe_divide, safe_sqrt

_TILT = np.pi / 12
"""Of the path of Heston's integral, in radians."""
_LARGEST_LOG = 40.0
"""Of either factor of the integrand. Where one is larger, the other has long since made their product 0."""
_NEAR_ZERO = 1e-3
"""Below this a quotient is taken from its series."""


def black_scholes_put(
    spot: Number, strike: Number, term: Number, rate: Number, dividend_yield: Number, volatility: Number
) -> Array:
    """K exp(−rT) Φ(−d2) − S exp(−qT) Φ(−d1), or its limit at zero term, volatility, spot or strike.

    Args:
        spot: The price today, in money. All arguments broadcast.
        strike: In the same money.
        term: Years to expiry.
        rate: The interest rate, yearly and continuous, as a fraction.
        dividend_yield: Yearly and continuous, as a fraction.
        volatility: Yearly, as a fraction: 0.2 is 20%.

    Examples:
        >>> round(float(black_scholes_put(42.0, 40.0, 0.5, 0.1, 0.0, 0.2)), 2)
        0.81
    """
    asset = spot * jnp.exp(-dividend_yield * term)
    bond = strike * jnp.exp(-rate * term)
    return _exchange_option(bond, asset, volatility * safe_sqrt(term))


def _exchange_option(bond: Array, asset: Array, deviation: Array) -> Array:
    """The right to swap `asset` for `bond`, where `deviation` is the sd of the log of their ratio."""
    uncertain = (deviation > 1e-12) & (asset > 0) & (bond > 0)
    width = jnp.where(uncertain, deviation, 1)
    d1 = jnp.log(jnp.where(uncertain, asset, 1) / jnp.where(uncertain, bond, 1)) / width + width / 2
    value = (bond * erfc((d1 - width) * 0.5**0.5) - asset * erfc(d1 * 0.5**0.5)) / 2
    return jnp.where(uncertain, value, jnp.maximum(bond - asset, 0))


def implied_volatility(put: Number, strike: Number, term: Number) -> Array:
    """The volatility at which Black's formula gives a put's price. It is held within 0.01% and 1,000%.

    Args:
        put: The price, as a share of the forward and not discounted. All arguments broadcast.
        strike: As a share of the forward.
        term: Years to expiry.

    Examples:
        >>> round(float(implied_volatility(0.0797, 1.0, 1.0)), 3)
        0.2
    """
    put, strike, term = jnp.broadcast_arrays(*as_floats(put, strike, term))
    # By symmetry the option out of the money is a put struck at or below the forward, whose price keeps its digits.
    low = jnp.minimum(strike, 1 / strike)
    price = jnp.where(strike > 1, (put - (strike - 1)) / strike, put)

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = jnp.sqrt(ends[0] * ends[1])
        is_too_high = _exchange_option(low, jnp.ones_like(low), middle * term**0.5) > price
        return jnp.where(is_too_high, ends[0], middle), jnp.where(is_too_high, middle, ends[1])

    ends = jax.lax.stop_gradient(jax.lax.fori_loop(0, 22, halve, (1e-4 + 0 * price, 10 + 0 * price)))
    near = ends[1]
    # One of Newton's steps gives the last digits, and the gradient.
    value, vega = jax.jvp(
        lambda own: _exchange_option(low, jnp.ones_like(low), own * term**0.5), (near,), (jnp.ones_like(near),)
    )
    is_sound = (vega > 1e-30) & (jnp.abs(price - value) <= 0.01 * near * vega)
    return near + jnp.where(is_sound, price - value, 0) / jax.lax.stop_gradient(jnp.where(is_sound, vega, 1))


def heston_put(
    spot: Number,
    strike: Number,
    term: Number,
    rate: Number,
    dividend_yield: Number,
    *,
    variance: Number,
    long_run_variance: Number,
    reversion: Number,
    vol_of_variance: Number,
    correlation: Number,
    nodes: int = 256,
    rate_variance: Number = 0.0,
) -> Array:
    """A put under Heston's model, from its characteristic function.

    The Fourier integral from u = −i/2 prices only the gap to a Black-Scholes put of the same mean variance. That gap
    vanishes with the term, so short and far-out options need no more nodes. Its path is tilted, as in Andersen and
    Lake's "Robust High-Precision Option Pricing by Fourier Transforms", so that a heavy tail's waves die away.
    `reversion` and `vol_of_variance` may be 0.

    Args:
        spot: The price today, in money. All arguments broadcast.
        strike: In the same money.
        term: Years to expiry.
        rate: The interest rate, yearly and continuous, as a fraction.
        dividend_yield: Yearly and continuous, as a fraction.
        variance: Today's yearly variance: 0.04 is a volatility of 20%.
        long_run_variance: The variance that it reverts to.
        reversion: The yearly speed of that.
        vol_of_variance: The volatility of the variance.
        correlation: Between the shocks to the price and to its variance.
        nodes: Points of the Fourier integral.
        rate_variance: The variance of the log of the cash account at expiry, if rates are normal and independent of
            the price. `rate` is then the zero rate.
    """
    spot, strike, term, now, long_run, reversion, vol, correlation = as_floats(
        spot, strike, term, variance, long_run_variance, reversion, vol_of_variance, correlation
    )
    asset = spot * jnp.exp(-dividend_yield * term)
    bond = strike * jnp.exp(-rate * term)
    total_variance = (long_run + (now - long_run) * _mean_decay(reversion * term)) * term + rate_variance
    deviation = safe_sqrt(total_variance)

    uncertain = (asset > 0) & (bond > 0) & (deviation > 0)
    safe_asset, safe_bond = jnp.where(uncertain, asset, 1), jnp.where(uncertain, bond, 1)
    log_moneyness = jnp.log(safe_asset / safe_bond)

    # Far out, the Heston integrand turns with this sign, and the lognormal one with that of the moneyness.
    turning = log_moneyness * vol - correlation * (now + reversion * long_run * term)
    is_safe = (log_moneyness * turning >= 0) | (jnp.abs(log_moneyness) < deviation) & (vol > 4 * deviation)
    side = jnp.sign(jnp.where(log_moneyness * turning > 0, log_moneyness, turning))
    side = jax.lax.stop_gradient(jnp.where(is_safe, side, 0))[..., None]

    # Frequencies are in units of 1 / deviation, over which both transforms die away.
    points, weights = gauss_legendre(nodes, spot.dtype)
    unit = safe_divide(4.0, deviation, 1.0)[..., None]
    distance, widths = unit * points / (1.02 - points), unit * weights * 1.02 / (1.02 - points) ** 2
    complex_type = np.promote_types(spot.dtype, np.complex64)

    def by_path_and_node(value: Number) -> Array:
        return jnp.asarray(value).astype(complex_type)[..., None, None]

    # The three paths depend on neither spot nor strike, so many options can share them.
    direction = np.exp(1j * _TILT * np.array([[-1], [0], [1]])).astype(complex_type)
    frequency = distance[..., None, :].astype(complex_type) * direction
    square, model = frequency**2 + 0.25, map(by_path_and_node, (term, now, long_run, reversion, vol, correlation))
    log_heston = _log_heston_transform(frequency, *model) - square * by_path_and_node(rate_variance) / 2
    heston = jnp.exp(jax.lax.complex(jnp.minimum(log_heston.real, _LARGEST_LOG), log_heston.imag))
    gaps = (jnp.exp(-square * by_path_and_node(total_variance) / 2) - heston) * direction / square

    def on_its_path(values: Array) -> Array:
        return jnp.where(side < 0, values[..., 0, :], jnp.where(side > 0, values[..., 2, :], values[..., 1, :]))

    turn = distance * log_moneyness[..., None]
    phase, fading = turn * jnp.cos(side * _TILT), jnp.minimum(-turn * jnp.sin(side * _TILT), _LARGEST_LOG)
    gap = jnp.exp(fading) * (on_its_path(gaps.real) * jnp.cos(phase) - on_its_path(gaps.imag) * jnp.sin(phase))
    integral = jnp.sum(gap * widths, axis=-1)
    correction = jnp.sqrt(safe_asset * safe_bond) * integral / jnp.pi
    return _exchange_option(bond, asset, deviation) + jnp.where(uncertain, correction, 0)


def _log_heston_transform(
    frequency: Array, term: Array, now: Array, long_run: Array, reversion: Array, vol: Array, rho: Array
) -> Array:
    """log E[exp(i u X)] at u = frequency − i/2, for X the log of the index over its forward. All are complex.

    Written in the form that never crosses the logarithm's branch cut, and divides by neither `reversion` nor `vol`.
    """
    square = frequency**2 + 0.25
    pull = reversion - rho * vol * (0.5 + 1j * frequency)
    is_constant = (reversion == 0) & (vol == 0)
    root = jnp.where(is_constant, 0, jnp.sqrt(jnp.where(is_constant, 1, pull**2 + vol**2 * square)))
    decayed_term = term * _mean_decay(root * term)
    of_todays_variance = -square * decayed_term / (2 + (pull - root) * decayed_term)
    limit = -square / jnp.where(is_constant, 1, pull + root)
    growth = vol**2 * limit * decayed_term / 2
    level = reversion * long_run * limit * (term - decayed_term * _log1p_over(growth))
    return level + now * of_todays_variance


def _mean_decay(x: Array) -> Array:
    """(1 − exp(−x)) / x."""
    is_small = jnp.abs(x) < _NEAR_ZERO
    small, large = jnp.where(is_small, x, 0), jnp.where(is_small, 1, x)
    return jnp.where(is_small, 1 - small / 2 + small**2 / 6 - small**3 / 24, -jnp.expm1(-large) / large)


def _log1p_over(x: Array) -> Array:
    """log(1 + x) / x."""
    is_small = jnp.abs(x) < _NEAR_ZERO
    small, large = jnp.where(is_small, x, 0), jnp.where(is_small, 1, x)
    return jnp.where(is_small, 1 - small / 2 + small**2 / 3 - small**3 / 4, jnp.log1p(large) / large)
