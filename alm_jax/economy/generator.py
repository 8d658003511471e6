"""The one interface of every model of an economy, and the functions that run one."""

from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax import limits
from alm_jax.compiler import tuned_jit
from alm_jax.economy.scenario_set import STEPS_A_YEAR, Generated, Measure, RateModel, ScenarioSet
from alm_jax.economy.sobol import Drivers, sobol_normals
from alm_jax.errors import InputError
from alm_jax.pytree import Pytree

State = Any
"""A generator's own tree of arrays."""


class Generator(Pytree):
    """A model of an economy, written for one scenario. Its parameters are its fields.

    A new one gives `shocks` and `step`, and the names of its series. One with a memory gives `initial_state` too, and
    one with rates gives `levels` and `zero_prices`.
    """

    measure: ClassVar[Measure] = "real_world"
    """`risk_neutral` if its means are market values. It then shows a level named `deflator`."""
    fixed_step: ClassVar[str | None] = None
    """The only step for which its parameters hold, such as `month`, or None if any will do."""
    antithetic: ClassVar[bool] = False
    """Whether `draw_normals` gives pairs of mirror images."""

    @property
    def shocks(self) -> int:
        """The number of independent standard normals that a step takes."""
        raise NotImplementedError

    @property
    def asset_names(self) -> tuple[str, ...]:
        """The assets whose returns a step gives, in order."""
        return ()

    @property
    def level_names(self) -> tuple[str, ...]:
        """The series that a state shows, in order."""
        return ()

    @property
    def rate_model(self) -> RateModel | None:
        """The model of its `rate_factor` series, if it shows one."""
        return None

    def initial_state(self) -> State:
        """Its state today."""
        return ()

    def step(self, state: State, normals: Array, dt: float) -> tuple[State, Float[Array, " assets"]]:
        """The next state, and each asset's simple return over the step: 0.01 is a rise of 1%.

        Args:
            state: The state at the step's start.
            normals: Independent standard normals, of shape [shocks].
            dt: The step's length, in years.
        """
        raise NotImplementedError

    def levels(self, state: State) -> Float[Array, " levels"]:
        """The series of `level_names`, as they stand.

        Args:
            state: A state from `initial_state` or `step`.
        """
        return jnp.zeros(0)

    def zero_prices(self, state: State, terms: np.ndarray) -> Float[Array, " terms"]:
        """The price of 1 to be paid after each term, without credit risk. A model with no yield curve refuses.

        Args:
            state: A state from `initial_state` or `step`.
            terms: Years from that state's date, of shape [terms].
        """
        raise InputError(f"{type(self).__name__} has no yield curve, so it gives no zero-coupon prices.")

    def draw_normals(self, key: Array, scenarios: int, steps: int) -> Float[Array, "scenarios steps shocks"]:
        """The shocks of a set. By default each scenario has a key of its own, so more scenarios change no earlier one.

        Args:
            key: A JAX random key.
            scenarios: The number of scenarios.
            steps: The number of steps in each.
        """
        return jax.vmap(lambda own: jax.random.normal(own, (steps, self.shocks)))(jax.random.split(key, scenarios))

    def drivers(self) -> Drivers:
        """What Sobol's points should cover most evenly. By default the shocks themselves, in their order."""
        return Drivers(np.eye(self.shocks), 1 / np.arange(1, self.shocks + 1) ** 3)


class Simulated(NamedTuple):
    """One scenario of a generator.

    Attributes:
        returns: Simple returns, by [step, asset].
        levels: By [step from 0 for today, level].
    """

    returns: Float[Array, "steps assets"]
    levels: Float[Array, "steps_and_start levels"]


def simulate(generator: Generator, normals: Array, dt: float) -> Simulated:
    """One scenario from its shocks. It works under `jit`, `vmap` and `grad`.

    Args:
        generator: The model.
        normals: Independent standard normals, by [step, shock].
        dt: The length of a step, in years.
    """

    def step(state: State, shocks: Array) -> tuple[State, Simulated]:
        later, returns = generator.step(state, shocks, dt)
        return later, Simulated(returns, generator.levels(later))

    today = generator.initial_state()
    returns, levels = jax.lax.scan(step, today, normals)[1]
    return Simulated(returns, jnp.concatenate([generator.levels(today)[None], levels]))


def generate(
    generator: Generator,
    key: Array,
    *,
    scenarios: int,
    steps: int,
    step: str | None = None,
    sampling: str | None = None,
) -> ScenarioSet:
    """A set of scenarios from any generator.

    Args:
        generator: The model.
        key: A JAX random key.
        scenarios: The number of scenarios.
        steps: The number of steps in each.
        step: Their length: `day`, `week`, `month`, `quarter` or `year`. By default the generator's `fixed_step`.
        sampling: `sobol` for scrambled Sobol points, on an even number of scenarios. By default the generator's own
            `draw_normals`.

    Examples:
        >>> from alm_jax.economy import GBM
        >>> generate(GBM(0.05, 0.2), jax.random.key(0), scenarios=10, steps=12, step="month").growth.shape
        (10, 12, 1)
    """
    if min(scenarios, steps) < 1:
        raise InputError("A set needs at least one scenario and one step.")
    series = len(generator.asset_names) + len(generator.level_names)
    size = 4 * scenarios * steps * (generator.shocks + series)
    limits.check_limit("The scenarios", "their size in bytes", size, limits.ARRAY_BYTES, "Ask for fewer at a time.")
    if sampling == "sobol":
        steps_a_year = STEPS_A_YEAR[_checked_step(generator, step)]
        normals = sobol_normals(generator.drivers(), key, scenarios, steps, steps_a_year)
        return replace(scenarios_from_normals(generator, np.moveaxis(normals, -1, 0), step), sobol=True)
    if sampling not in (None, own := "antithetic" if generator.antithetic else "independent"):
        raise InputError(f"{type(generator).__name__} cannot take sampling={sampling!r}. Choose sobol or {own}.")
    made = scenarios_from_normals(generator, _draw(generator, key, scenarios, steps), step)
    return replace(made, antithetic=generator.antithetic)


def scenarios_from_normals(generator: Generator, normals: Array | np.ndarray, step: str | None = None) -> ScenarioSet:
    """`generate` on shocks of your own, such as quasi-random ones.

    Args:
        generator: The model.
        normals: Standard normals, by [scenario, step, shock].
        step: The length of a step, as in `generate`.
    """
    name, step = type(generator).__name__, _checked_step(generator, step)
    if normals.ndim != 3 or normals.shape[2] != generator.shocks:
        raise InputError(f"{name} needs normals by [scenario, step, {generator.shocks}], and has {normals.shape}.")
    names = (*generator.asset_names, *generator.level_names)
    values = np.asarray(_values(generator, normals, 1 / STEPS_A_YEAR[step]))
    made = ScenarioSet(names, values, True, Generated(), "returns", step)
    return replace(made, measure=generator.measure, level_names=generator.level_names, rate_model=generator.rate_model)


def _checked_step(generator: Generator, step: str | None) -> str:
    name, step = type(generator).__name__, step or generator.fixed_step
    allowed = [generator.fixed_step] if generator.fixed_step else list(STEPS_A_YEAR)
    if step is None or step not in allowed:
        raise InputError(f"{name} cannot take a step of {step}. Give step= one of: {', '.join(allowed)}.")
    return step


@tuned_jit("scenarios", "steps")
def _draw(generator: Generator, key: Array, scenarios: int, steps: int) -> Array:
    return generator.draw_normals(key, scenarios, steps)


@tuned_jit("dt")
def _values(generator: Generator, normals: Array, dt: float) -> Array:
    returns, levels = jax.vmap(lambda own: simulate(generator, own, dt))(normals)
    return jnp.concatenate([jnp.pad(returns, [(0, 0), (1, 0), (0, 0)]), levels], axis=2)


def numbered(stem: str, count: int) -> tuple[str, ...]:
    """Names for series that were given none."""
    return tuple(f"{stem}_{number}" for number in range(1, count + 1))
