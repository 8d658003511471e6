"""Markets whose risk comes in bursts. Each has exactly its `drift` as expected return."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array
from jax.scipy.special import ndtr

from alm_jax.economy.models.equity import GBM, IndexModel
from alm_jax.numerics import Number, as_floats


class GJRGarch(IndexModel):
    """Each step, v' = (1 − persistence) volatility² + v (β + (reaction + leverage [z < 0]) z²), for yearly variance v.

    β is what makes up `persistence`, which is per step, and must be at least reaction + leverage / 2.

    Attributes:
        drift: The expected return, yearly and continuous, as a fraction.
        volatility: The long-run yearly volatility, as a fraction. It starts there.
        persistence: The share of a deviation in the variance that lasts one step.
        reaction: The weight of the step's squared shock.
        leverage: Its further weight after a fall.
    """

    drift: Number
    volatility: Number
    persistence: Number
    reaction: Number
    leverage: Number
    shocks: ClassVar[int] = 1

    def initial_state(self) -> Array:
        return as_floats(self.volatility**2)[0]

    def advance(self, state: Array, normals: Array, dt: float) -> tuple[Array, Array]:
        news = (self.reaction + self.leverage * (normals[0] < 0)) * normals[0] ** 2 - self.reaction - self.leverage / 2
        variance = (1 - self.persistence) * self.volatility**2 + state * (self.persistence + news)
        # The tails of GARCH are heavy enough to reach absurd levels now and then, so volatility stops at 200%.
        return jnp.minimum(variance, 4), GBM(self.drift, jnp.sqrt(state)).advance((), normals, dt)[1]

    @classmethod
    def fit(cls, log_returns: np.ndarray, drift: float, steps_per_year: int = 252) -> "GJRGarch":
        """Gaussian maximum likelihood, with the long-run variance set to the sample's.

        Args:
            log_returns: One for each step, oldest first, of shape [steps].
            drift: The expected return, yearly and continuous, as a fraction.
            steps_per_year: The number of steps in a year.
        """
        surprise = (log_returns - log_returns.mean()) / log_returns.std()

        def misfit(parameters: np.ndarray) -> float:
            persistence, reaction, leverage = parameters
            memory = persistence - reaction - leverage / 2
            news = 1 - persistence + (reaction + leverage * (surprise < 0)) * surprise**2
            variance = np.append(1, scipy.signal.lfilter([1], [1, -memory], news, zi=[memory])[0][:-1])
            return float(np.mean(np.log(variance) + surprise**2 / variance))

        found = scipy.optimize.minimize(misfit, [0.97, 0.03, 0.1], bounds=[(0.5, 0.998), (0, 0.25), (0, 0.5)])
        return cls(drift, float(log_returns.std() * steps_per_year**0.5), *found.x.tolist())


class JumpDiffusion(IndexModel):
    """Merton's normal jumps in the log price, `intensity` a year and at most one in a step.

    Attributes:
        drift: The expected return, yearly and continuous, as a fraction.
        volatility: The yearly volatility between jumps, as a fraction.
        intensity: The expected number of jumps in a year.
        jump_mean: The mean of a jump in the log price.
        jump_sd: Its standard deviation.
    """

    drift: Number
    volatility: Number
    intensity: Number
    jump_mean: Number
    jump_sd: Number
    shocks: ClassVar[int] = 3

    def advance(self, state: tuple[()], normals: Array, dt: float) -> tuple[tuple[()], Array]:
        chance = -jnp.expm1(-self.intensity * dt)
        jump = jnp.where(ndtr(normals[1]) < chance, self.jump_mean + self.jump_sd * normals[2], 0)
        compensation = jnp.log1p(chance * jnp.expm1(self.jump_mean + self.jump_sd**2 / 2))
        return state, GBM(self.drift, self.volatility).advance((), normals, dt)[1] + jump - compensation


class RegimeSwitching(IndexModel):
    """A calm and a turbulent volatility, which are left at yearly rates of `onset` and `recovery`. It starts calm.

    Attributes:
        drift: The expected return, yearly and continuous, as a fraction.
        calm: The yearly volatility in calm times, as a fraction.
        turbulent: That in turbulent ones.
        onset: The yearly rate at which calm ends.
        recovery: The yearly rate at which it returns.
    """

    drift: Number
    calm: Number
    turbulent: Number
    onset: Number
    recovery: Number
    shocks: ClassVar[int] = 2

    def initial_state(self) -> Array:
        return jnp.array(False)

    def advance(self, state: Array, normals: Array, dt: float) -> tuple[Array, Array]:
        switches = ndtr(normals[1]) < -jnp.expm1(-jnp.where(state, self.recovery, self.onset) * dt)
        volatility = jnp.where(state, self.turbulent, self.calm)
        return state ^ switches, GBM(self.drift, volatility).advance((), normals, dt)[1]
