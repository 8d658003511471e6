"""Yearly gross returns (1.05 is +5%) of several series: multivariate normal, or resampled from a history."""

from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.numerics import safe_divide, safe_sqrt
from alm_jax.pytree import Pytree, static

_product = partial(jnp.matmul, precision="highest")
"""An accelerator would otherwise multiply in bfloat16, which moves a mean return by up to 18 basis points."""


class YearlyReturns(Protocol):
    def initial_state(self) -> Any: ...

    def draw(self, state: Any, key: Array) -> tuple[Any, Float[Array, " series"]]: ...

    def moments(self) -> tuple[Array, Array]:
        """A year's mean and covariance."""

    def quadrature(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        """Points of the joint law of two weighted sums of a year's returns, and their probabilities."""


class NormalReturns(Pytree):
    """Independent years, with covariance `factor` × `factor`ᵀ."""

    mean: Float[Any, " series"]
    factor: Float[Any, "series shocks"]

    def initial_state(self) -> tuple[()]:
        return ()

    def draw(self, state: tuple[()], key: Array) -> tuple[tuple[()], Array]:
        normals = jax.random.normal(key, self.factor.shape[1:], jnp.result_type(self.factor))
        return state, self.mean + _product(self.factor, normals)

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


class BlockBootstrap(Pytree):
    """Runs of `block` successive years of a history, each from a random start, wrapping round at its end."""

    history: Float[Any, "years series"]
    block: int = static(default=1)

    def initial_state(self) -> tuple[Array, Array]:
        """The last year drawn, and the years left in its run."""
        return jnp.zeros((), jnp.int32), jnp.zeros((), jnp.int32)

    def draw(self, state: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], Array]:
        (last, left), years = state, len(self.history)
        year = jnp.where(left > 0, (last + 1) % years, jax.random.randint(key, (), 0, years, jnp.int32))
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
