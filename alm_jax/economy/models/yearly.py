"""Yearly gross returns (1.05 is +5%) of several series: multivariate normal, or resampled from a history."""

from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr
from jaxtyping import Float

from alm_jax.economy.generator import Generator, State, numbered
from alm_jax.numerics import safe_divide, safe_sqrt
from alm_jax.pytree import static

_product = partial(jnp.matmul, precision="highest")
"""An accelerator would otherwise multiply in bfloat16, which moves a mean return by up to 18 basis points."""


class YearlyReturns(Generator):
    """A generator of yearly returns whose law is known, so that a policy can be found by backward induction."""

    fixed_step: ClassVar[str | None] = "year"

    def draw(self, state: State, key: Array) -> tuple[State, Float[Array, " series"]]:
        """`step` from a key: the next state, and each series' gross return. 1.05 is a rise of 5%.

        Args:
            state: The state at the year's start.
            key: A JAX random key.
        """
        raise NotImplementedError

    def moments(self) -> tuple[Array, Array]:
        """The mean of a year's gross returns, by series, and their covariance."""
        raise NotImplementedError

    def quadrature(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        """Points of the joint law of two weighted sums of a year's gross returns, and their probabilities.

        Args:
            first: The first sum's weight on each series, of shape [series].
            second: The second sum's.
        """
        raise NotImplementedError


class NormalReturns(YearlyReturns):
    """Independent years, with covariance `factor` × `factor`ᵀ.

    Attributes:
        mean: Each series' mean gross return, such as 1.05, of shape [series].
        factor: By [series, shock].
        names: The series' names. By default they are numbered.
    """

    mean: Float[Any, " series"]
    factor: Float[Any, "series shocks"]
    names: tuple[str, ...] = static(default=())

    @property
    def shocks(self) -> int:
        return self.factor.shape[1]

    @property
    def asset_names(self) -> tuple[str, ...]:
        return self.names or numbered("asset", len(self.mean))

    def step(self, state: tuple[()], normals: Array, dt: float) -> tuple[tuple[()], Array]:
        return state, self.mean + _product(self.factor, normals) - 1

    def draw(self, state: tuple[()], key: Array) -> tuple[tuple[()], Array]:
        later, returns = self.step(state, jax.random.normal(key, (self.shocks,), jnp.result_type(self.factor)), 1.0)
        return later, 1 + returns

    def moments(self) -> tuple[Array, Array]:
        return self.mean, _product(self.factor, self.factor.T)

    def quadrature(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        # An even grid for the first sum, in which a payoff may jump; Gauss-Hermite for the rest of the second.
        z = np.linspace(-4.8, 4.8, 49)[:, None]
        other, weights = np.polynomial.hermite_e.hermegauss(3)
        weights = np.exp(-(z**2) / 2) * weights
        own, shared = _product(first, self.factor), _product(second, self.factor)
        deviation = safe_sqrt(_product(own, own))
        loading = safe_divide(_product(own, shared), deviation)
        x = _product(first, self.mean) + deviation * z + 0 * other
        y = _product(second, self.mean) + loading * z + safe_sqrt(_product(shared, shared) - loading**2) * other
        return x.ravel(), y.ravel(), jnp.asarray(weights.ravel() / weights.sum())


class BlockBootstrap(YearlyReturns):
    """Runs of `block` successive years of a history, each from a random start, wrapping round at its end.

    Attributes:
        history: Gross returns, such as 1.05, by [year, series].
        block: The years in a run.
        names: The series' names. By default they are numbered.
    """

    history: Float[Any, "years series"]
    block: int = static(default=1)
    names: tuple[str, ...] = static(default=())

    shocks: ClassVar[int] = 1

    @property
    def asset_names(self) -> tuple[str, ...]:
        return self.names or numbered("asset", self.history.shape[1])

    def initial_state(self) -> tuple[Array, Array]:
        """The last year drawn, and the years left in its run."""
        return jnp.zeros((), jnp.int32), jnp.zeros((), jnp.int32)

    def step(self, state: tuple[Array, Array], normals: Array, dt: float) -> tuple[tuple[Array, Array], Array]:
        years = len(self.history)
        later, gross = self._next_year(state, jnp.minimum((ndtr(normals[0]) * years).astype(jnp.int32), years - 1))
        return later, gross - 1

    def draw(self, state: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], Array]:
        return self._next_year(state, jax.random.randint(key, (), 0, len(self.history), jnp.int32))

    def _next_year(self, state: tuple[Array, Array], new_start: Array) -> tuple[tuple[Array, Array], Array]:
        last, left = state
        year = jnp.where(left > 0, (last + 1) % len(self.history), new_start)
        return (year, jnp.where(left > 0, left, self.block) - 1), jnp.asarray(self.history)[year]

    def moments(self) -> tuple[Array, Array]:
        mean = self.history.mean(axis=0)
        return mean, _product((self.history - mean).T, self.history - mean) / len(self.history)

    def quadrature(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        return (
            _product(self.history, first),
            _product(self.history, second),
            jnp.full(len(self.history), 1 / len(self.history)),
        )
