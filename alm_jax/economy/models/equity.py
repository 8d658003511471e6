"""Models of one equity index, each advanced a step at a time by standard normal shocks.

Drifts are continuously compounded expected returns: E[S(t)] = S(0) exp(drift t).
"""

from typing import Any, ClassVar, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.economy.generator import Generator, State
from alm_jax.economy.models.cir import CIR
from alm_jax.numerics import Number, safe_sqrt


class Market(Protocol):
    """The part of `IndexModel` that a hedging environment uses. A class of your own needs no more than this."""

    shocks: ClassVar[int]

    def initial_state(self) -> Any:
        """Its hidden state today."""

    def advance(self, state: Any, normals: Array, dt: float) -> tuple[Any, Array]:
        """The next state, and the log return over `dt` years.

        Args:
            state: The hidden state at the step's start.
            normals: Independent standard normals, of shape [shocks].
            dt: The step's length, in years.
        """


class IndexModel(Generator):
    """A generator of one asset named `index`. A model gives only `shocks`, `initial_state` and `advance`."""

    @property
    def asset_names(self) -> tuple[str, ...]:
        return ("index",)

    def advance(self, state: State, normals: Array, dt: float) -> tuple[State, Array]:
        """`step` with the index's log return, which keeps more digits of a day's small move.

        Args:
            state: The state at the step's start.
            normals: Independent standard normals, of shape [shocks].
            dt: The step's length, in years.
        """
        raise NotImplementedError

    def step(self, state: State, normals: Array, dt: float) -> tuple[State, Array]:
        later, log_return = self.advance(state, normals, dt)
        return later, jnp.expm1(log_return)[None]


class GBM(IndexModel):
    """Geometric Brownian motion, sampled exactly.

    Attributes:
        drift: The expected return, yearly and continuous, as a fraction.
        volatility: Yearly, as a fraction: 0.2 is 20%.
    """

    drift: Number
    volatility: Number
    shocks: ClassVar[int] = 1

    def advance(self, state: tuple[()], normals: Array, dt: float) -> tuple[tuple[()], Array]:
        trend = (self.drift - self.volatility**2 / 2) * dt
        return state, normals[0] * self.volatility * dt**0.5 + trend


class Heston(IndexModel):
    """Heston's stochastic variance: dv = reversion (long_run − v) dt + vol_of_variance √v dW.

    Sampled by the quadratic-exponential scheme with its martingale correction (Andersen, "Efficient
    Simulation of the Heston Stochastic Volatility Model"), so the variance is never negative and the
    expected return is exact, also where the Feller condition fails. `reversion` and `vol_of_variance`
    must be positive; `GBM` is the limit without them.

    Attributes:
        drift: The expected return, yearly and continuous, as a fraction.
        variance: Today's yearly variance: 0.04 is a volatility of 20%.
        long_run_variance: The variance that it reverts to.
        reversion: The yearly speed of that.
        vol_of_variance: The volatility of the variance.
        correlation: Between the shocks to the index and to its variance.
    """

    drift: Number
    variance: Number
    long_run_variance: Number
    reversion: Number
    vol_of_variance: Number
    correlation: Number
    shocks: ClassVar[int] = 2

    def initial_state(self) -> Array:
        return jnp.asarray(self.variance, jnp.result_type(float, self.variance))

    def advance(self, state: Array, normals: Array, dt: float) -> tuple[Array, Array]:
        """The variance after `dt` years from `state`, and the log return. Of the `normals`, the second moves the
        variance.
        """
        variance, mean, own_variance = self.given_the_variance(state, normals[1], dt)
        return variance, mean + safe_sqrt(own_variance) * normals[0]

    def given_the_variance(
        self, state: Array, normal: Array, dt: Number, scale: Number = 1.0
    ) -> tuple[Array, Array, Array]:
        """The next variance, and the mean and variance of the log return once that is known.

        Args:
            state: The variance at the step's start.
            normal: The standard normal that moves it.
            dt: The step's length, in years.
            scale: The index's volatility over the root of this variance.
        """
        leverage = scale * self.correlation / self.vol_of_variance
        own_share = scale**2 * (1 - self.correlation**2) * dt / 2
        loading = dt / 2 * (self.reversion * leverage - scale**2 / 2) + leverage
        process = CIR(self.variance, self.long_run_variance, self.reversion, self.vol_of_variance)
        variance, log_mgf = process.draw(state, normal, dt, loading + own_share / 2)
        mean = self.drift * dt - log_mgf - own_share * state / 2 + loading * variance
        return variance, mean, own_share * (state + variance)


class PriceHistory(IndexModel):
    """Replays given log returns in order. Past their end it gives NaN, never a repeated day.

    Attributes:
        log_returns: One for each step, oldest first, of shape [steps].
    """

    log_returns: Float[Array | np.ndarray, " steps"]
    shocks: ClassVar[int] = 0

    def initial_state(self) -> Array:
        return jnp.zeros((), jnp.int32)

    def advance(self, state: Array, normals: Array, dt: float) -> tuple[Array, Array]:
        return state + 1, jnp.asarray(self.log_returns).at[state].get(mode="fill", fill_value=jnp.nan)


def simulate_log_returns(market: Market, key: Array, steps: int, dt: float) -> Float[Array, " steps"]:
    """One path of log returns.

    Args:
        market: A model of one index.
        key: A JAX random key.
        steps: The number of steps.
        dt: The step's length, in years.

    Examples:
        >>> simulate_log_returns(GBM(drift=0.08, volatility=0.2), jax.random.key(0), 252, 1 / 252).shape
        (252,)
    """
    normals = jax.random.normal(key, (steps, market.shocks))
    return jax.lax.scan(lambda state, z: market.advance(state, z, dt), market.initial_state(), normals)[1]
