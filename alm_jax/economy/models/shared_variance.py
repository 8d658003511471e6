"""One variance of Heston's, which all the equity indices of a market share."""

import math
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from alm_jax.economy.models.equity import Heston
from alm_jax.numerics import Number, safe_sqrt
from alm_jax.pytree import Pytree, static

_MOST_SUBSTEPS = 64


def substeps_needed(model: Heston) -> int:
    """Into how many parts a month must be cut, for simulated options to be within about 0.1 volatility points.

    In one part the variance should revert only a little, and its shock should not be large beside its level.
    """
    lowest = min(float(model.long_run_variance), float(model.variance + model.long_run_variance) / 2)
    for_reversion = float(model.reversion) / 12 / 0.2
    for_shocks = float(model.vol_of_variance) ** 2 / 12 / lowest / 1.2
    return min(max(math.ceil(max(for_reversion, for_shocks)), 1), _MOST_SUBSTEPS)


class SharedVariance(Pytree):
    """The first index follows Heston's model. Each other equity's volatility is a fixed multiple of its own.

    Attributes:
        model: The first index's model, with no drift.
        is_equity: Which indices share the variance, of shape [indices]. The others are lognormal.
        with_first: The correlation of each index with the first, through which it is correlated with the variance.
        substeps: The parts into which the variance cuts a step.
    """

    model: Heston
    is_equity: Bool[Array, " indices"]
    with_first: Float[Array, " indices"]
    substeps: int = static(default=1)

    @classmethod
    def of(cls, parameters: Mapping[str, float], is_equity: np.ndarray, with_first: np.ndarray) -> "SharedVariance":
        """With as many sub-steps as a month needs.

        Args:
            parameters: The five model keywords of `heston_put`.
            is_equity: As the attribute.
            with_first: As the attribute.
        """
        model = Heston(0.0, **parameters)
        return cls(model, jnp.asarray(is_equity), jnp.asarray(with_first, float), substeps_needed(model))

    def advance(
        self, variance: Array, volatility: Array, normals: Array, variance_normals: Array, dt: Number
    ) -> tuple[Array, Array]:
        """The next variance, and each index's log return over cash. Any last axis is of scenarios.

        Args:
            variance: The first index's variance at the step's start.
            volatility: Each index's long-run volatility, by [index, ...].
            normals: The part of each index's shock that is its own and not the variance's, by [index, ...].
            variance_normals: By [sub-step, ...].
            dt: The step's length, in years. It should be a month or less.
        """
        by_index = (-1,) + (1,) * variance.ndim
        is_equity, with_variance = self.is_equity.reshape(by_index), self.model.correlation * self.with_first
        model = self.model.replace(correlation=with_variance.reshape(by_index))
        scale = volatility / model.long_run_variance**0.5

        def substep(so_far: tuple[Array, Array, Array], normal: Array) -> tuple[tuple[Array, Array, Array], None]:
            later, mean, own_variance = model.given_the_variance(so_far[0], normal, dt / self.substeps, scale)
            return (later, so_far[1] + mean, so_far[2] + own_variance), None

        nothing = jnp.zeros_like(normals)
        later, mean, own_variance = jax.lax.scan(substep, (variance, nothing, nothing), variance_normals)[0]
        of_an_equity = mean + safe_sqrt(own_variance) * normals

        variance_shock = variance_normals.sum(axis=0) / self.substeps**0.5
        whole_shock = model.correlation * variance_shock + (1 - model.correlation**2) ** 0.5 * normals
        lognormal = volatility * dt**0.5 * whole_shock - volatility**2 * dt / 2
        return later, jnp.where(is_equity, of_an_equity, lognormal)
