"""An environment that passes everything on to another."""

from typing import Any

from jax import Array

from alm_jax.protocol import Scales, TimeStep
from alm_jax.pytree import Pytree


class Wrapper(Pytree):
    """It is `env` in all that a subclass does not override.

    Attributes:
        env: Any environment.
    """

    env: Any

    @property
    def max_steps(self) -> int:
        """No episode is longer."""
        return int(self.env.max_steps)

    @property
    def action_space(self) -> Any:
        """The actions that it takes."""
        return self.env.action_space

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        return self.env.observation_scales

    @property
    def scenario_count(self) -> int | None:
        """The number of scenarios, if it replays a fixed set."""
        return getattr(self.env, "scenario_count", None)

    def start(self, scenario: Array) -> tuple[Any, TimeStep]:
        """The first state and timestep in the scenario of this number, if it replays a fixed set."""
        return self.env.start(scenario)

    def reset(self, key: Array) -> tuple[Any, TimeStep]:
        """The first state and timestep of an episode."""
        return self.env.reset(key)

    def step(self, state: Any, action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The next state, and its timestep."""
        return self.env.step(state, action, key)
