"""The Cox-Ingersoll-Ross process, for short rates, spreads and Heston's variance."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from alm_jax.economy.generator import Generator
from alm_jax.numerics import Number, as_floats, safe_divide


class CIR(Generator):
    """dx = reversion (mean − x) dt + volatility √x dW, with `reversion` and `volatility` positive.

    Steps follow Andersen's quadratic-exponential scheme. They have the exact mean and variance over any length, and
    are never negative, also where the Feller condition fails.

    Attributes:
        start: x today. A rate is a yearly fraction.
        mean: The level that it reverts to.
        reversion: The yearly speed of that.
        volatility: The yearly volatility, over √x.
    """

    start: Number
    mean: Number
    reversion: Number
    volatility: Number

    shocks: ClassVar[int] = 1

    @property
    def level_names(self) -> tuple[str, ...]:
        return ("short_rate",)

    def initial_state(self) -> Array:
        return as_floats(self.start)[0]

    def step(self, state: Array, normals: Array, dt: float) -> tuple[Array, Array]:
        return self.draw(state, normals[0], dt)[0], jnp.zeros(0, state.dtype)

    def levels(self, state: Array) -> Array:
        return state[None]

    def zero_prices(self, state: Array, terms: np.ndarray) -> Array:
        return self.zero_price(jnp.asarray(terms), state)

    def loadings(self, term: Number) -> tuple[Array, Array]:
        """a and b in the zero-coupon price exp(a − b x).

        Args:
            term: In years, of any shape.
        """
        speed = jnp.sqrt(self.reversion**2 + 2 * self.volatility**2)
        excess = 2 * self.volatility**2 / (speed + self.reversion)
        elapsed = -jnp.expm1(-speed * term)
        scale = 2 * self.reversion * self.mean / self.volatility**2
        level = -scale * (excess * term / 2 + jnp.log1p(-excess * elapsed / (2 * speed)))
        return level, 2 * elapsed / (2 * speed - excess * elapsed)

    def zero_price(self, term: Number, now: Number | None = None) -> Array:
        """The value of 1 after `term` years, when the short rate is `now`, or by default at its start.

        Args:
            term: In years, of any shape.
            now: The short rate, as a yearly fraction.
        """
        level, slope = self.loadings(term)
        return jnp.exp(level - slope * (self.start if now is None else now))

    def draw(self, now: Array, normal: Array, dt: Number, at: Number = 0.0) -> tuple[Array, Array]:
        """The value x after `dt` years, and log E[exp(at x)] under the scheme.

        Args:
            now: x at the step's start, of any shape.
            normal: A standard normal for each.
            dt: The step's length, in years.
            at: The point at which the expectation is taken.
        """
        pulled = -jnp.expm1(-self.reversion * dt)
        mean = now + (self.mean - now) * pulled
        scale = self.volatility**2 * pulled / self.reversion
        spread = scale * (now * (1 - pulled) + self.mean * pulled / 2)
        dispersion = safe_divide(spread, mean**2, 1.0)

        inverse = 2 / jnp.minimum(dispersion, 1.5)
        offset = inverse - 1 + jnp.sqrt(inverse * (inverse - 1))
        width = mean / (1 + offset)
        quadratic = width * (jnp.sqrt(offset) + normal) ** 2
        quadratic_mgf = at * offset * width / (1 - 2 * at * width) - jnp.log1p(-2 * at * width) / 2

        above_zero = 2 / (jnp.maximum(dispersion, 1.5) + 1)
        size = jnp.where(dispersion > 1.5, mean, 0) / above_zero
        exponential = size * jnp.maximum(jnp.log(above_zero / ndtr(-normal)), 0)
        exponential_mgf = jnp.log1p(above_zero * at * size / (1 - at * size))

        near_zero = dispersion > 1.5
        return (jnp.where(near_zero, exponential, quadratic), jnp.where(near_zero, exponential_mgf, quadratic_mgf))
