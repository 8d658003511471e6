"""Future lifetimes in continuous time, counted in years from a contract's inception."""

from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln, ndtr
from jaxtyping import Float

from alm_jax.actuarial.survival import CERTAIN, force_of
from alm_jax.compiler import on_a_cpu
from alm_jax.numerics import Number, as_floats, safe_divide, safe_sqrt
from alm_jax.pytree import Pytree

_MOST_DRAWN_EXACTLY = 72
"""With 30 expected deaths, the chance of more is below 1e-10."""


class Lifetime(Protocol):
    """The law of one life's time of death."""

    def hazard(self, start: Number, span: Number) -> Array:
        """The force of mortality integrated over `span` years from `start`: survival is exp(−hazard)."""

    def force(self, time: Number) -> Array:
        """The yearly force of mortality at this `time`, in years from inception."""

    def breaks(self) -> tuple[Number, ...]:
        """The times at which the force jumps, in order. Integrals are split there."""


class ConstantForce(Pytree):
    """An exponential lifetime.

    Attributes:
        force_of_mortality: Yearly: with 0.02, about 2% die in a year.
    """

    force_of_mortality: Number

    def hazard(self, start: Number, span: Number) -> Array:
        """The force of mortality integrated over `span` years from `start`."""
        return jnp.asarray(self.force_of_mortality * span)

    def force(self, time: Number) -> Array:
        """The yearly force of mortality at this `time`, in years from inception."""
        return self.force_of_mortality * jnp.ones_like(time)

    def breaks(self) -> tuple[Number, ...]:
        """The times at which the force jumps, in years."""
        return ()


class UniformLifetime(Pytree):
    """Death falls evenly over the next `limit` years (de Moivre's law), so the force rises.

    Attributes:
        limit: Years from inception by which everyone has died.
    """

    limit: Number

    def hazard(self, start: Number, span: Number) -> Array:
        """The force of mortality integrated over `span` years from `start`."""
        dying = safe_divide(span, jnp.maximum(self.limit - start, 0), 1.0)
        return jnp.where(dying < 1, -jnp.log1p(-jnp.where(dying < 1, dying, 0)), CERTAIN)

    def force(self, time: Number) -> Array:
        """The yearly force of mortality at this `time`, in years from inception."""
        return safe_divide(1.0, jnp.maximum(self.limit - time, 0))

    def breaks(self) -> tuple[Number, ...]:
        """The times at which the force jumps, in years."""
        return (self.limit,)


class TableLifetime(Pytree):
    """Annual death rates for each year from inception, with a constant force within a year.

    Nothing is known past the last year, and the result there is NaN. `MortalityTable.lifetime` builds one
    that covers a given term.

    Attributes:
        annual_rates: The chance of dying in each year from inception, of shape [years].
    """

    annual_rates: Float[Array | np.ndarray, " years"]

    def hazard(self, start: Number, span: Number) -> Array:
        """The force of mortality integrated over `span` years from `start`."""
        start, span, forces = as_floats(start, span, force_of(self.annual_rates))
        opens = jnp.arange(forces.size, dtype=forces.dtype) - start[..., None]
        within = jnp.clip(opens + 1, 0, span[..., None]) - jnp.clip(opens, 0, span[..., None])
        # The allowance is for the rounding of a whole number of steps.
        return jnp.where(start + span > forces.size + 1e-4, jnp.nan, jnp.sum(forces * within, axis=-1))

    def force(self, time: Number) -> Array:
        """The yearly force of mortality at this `time`, in years from inception."""
        years = self.annual_rates.size
        year = jnp.minimum(jnp.floor(time).astype(int), years - 1)
        return jnp.where(time > years + 1e-4, jnp.nan, force_of(self.annual_rates)[year])

    def breaks(self) -> tuple[Number, ...]:
        """The times at which the force jumps, in years."""
        return tuple(float(year) for year in range(1, self.annual_rates.size))


def death_probability(lifetime: Lifetime, start: Number, span: Number) -> Array:
    """The chance that a life alive at `start` dies within `span` years.

    Args:
        lifetime: The law of the life's death.
        start: Years from inception, of any shape.
        span: A length of time in years, which broadcasts against `start`.
    """
    return -jnp.expm1(-lifetime.hazard(start, span))


def _log_binomial_coefficient(lives: Array, count: Array) -> Array:
    """For many lives it goes by Stirling's series, since float32 cannot subtract their log factorials."""
    left = jnp.maximum(lives - count, 1)
    of_few = gammaln(lives + 1) - gammaln(jnp.maximum(lives - count, 0) + 1)
    of_many = count * (jnp.log(lives) - 1) + (left + 0.5) * jnp.log1p(count / left) + (1 / lives - 1 / left) / 12
    return jnp.where(lives < 2 * _MOST_DRAWN_EXACTLY, of_few, of_many) - gammaln(count + 1)


def draw_deaths(lives: Array, probability: Array, normal: Array) -> Array:
    """A binomial number of deaths among whole `lives`, by inverting its distribution at Φ(`normal`).

    This is several times faster than `jax.random.binomial` when deaths are rare. It is exact up to 30
    expected deaths in a step; above that it is the normal approximation, corrected for skewness.

    Args:
        lives: A whole number, of a floating type.
        probability: Each one's chance of dying in the step.
        normal: One standard normal. All three are scalars: use `vmap` for more.
    """
    lives, probability = jax.lax.stop_gradient((lives, probability))
    mirrored = probability > 0.5
    chance = jnp.where(mirrored, 1 - probability, probability)
    normal = jnp.where(mirrored, -normal, normal)
    mean = lives * chance
    # Counting down the upper tail keeps rare deaths accurate in float32.
    tail = jnp.where(mean > 30, 1, ndtr(-normal))

    def more(carry: tuple[Array, Array, Array]) -> Array:
        count, mass, beyond = carry
        return (tail < beyond) & (count < lives) & ((count < mean) | (mass > 1e-9))

    def one_more(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, mass, beyond = carry
        mass = mass * (lives - count) / (count + 1) * chance / (1 - chance)
        return count + 1, mass, beyond - mass

    log_none = lives * jnp.log1p(-chance)
    none = jnp.zeros_like(mean), jnp.exp(log_none), -jnp.expm1(log_none)

    def without_a_loop() -> Array:
        """One whose length the data decide would make the host wait for an accelerator at each turn."""
        count = jnp.arange(1, _MOST_DRAWN_EXACTLY + 1, dtype=mean.dtype)
        log_masses = log_none + _log_binomial_coefficient(lives, count) + count * jnp.log(chance / (1 - chance))
        masses = jnp.where(count <= lives, jnp.exp(log_masses), 0)
        beyond = jnp.sum(jnp.where(count >= count[:, None], masses, 0), axis=1)
        return jnp.sum(tail < beyond).astype(mean.dtype)

    exact = jax.lax.while_loop(more, one_more, none)[0] if on_a_cpu() else without_a_loop()
    skew = (1 - 2 * chance) * (normal**2 - 1) / 6
    approximate = jnp.clip(jnp.round(mean + safe_sqrt(mean * (1 - chance)) * normal + skew), 0, lives)
    count = jnp.where(mean > 30, approximate, exact)
    return jnp.where(mirrored, lives - count, count)
