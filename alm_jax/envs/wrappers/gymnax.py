"""Any environment as a gymnax one, for other JAX libraries' learners. It needs the `gymnax` extra."""

from typing import Any

import jax
import jax.numpy as jnp
from gymnax.environments import environment, spaces
from jax import Array

from alm_jax.envs.wrappers.flat import as_a_vector, own_action
from alm_jax.protocol import Discrete, Environment, Observation
from alm_jax.pytree import Pytree


class GymnaxParams(Pytree):
    """What gymnax calls parameters is our environment itself, so they can be vmapped as it can."""

    env: Any

    @property
    def max_steps_in_episode(self) -> int:
        """No episode is longer."""
        return int(self.env.max_steps)


class GymnaxState(Pytree):
    """The environment's own `state`, its named `observation`, and the number of steps taken."""

    state: Any
    observation: Observation
    time: Array


class GymnaxEnv(environment.Environment):
    """Observations and actions are as in `GymnasiumEnv`. As gymnax does, `step` begins a new episode when one ends.

    gymnax has one flag for both endings, so `info["discount"]` is 0 after a termination, and otherwise 1.

    Args:
        env: Any environment of ours, or of your own.
    """

    def __init__(self, env: Environment) -> None:
        self._env, self._scales = jax.device_put(env), env.observation_scales

    @property
    def default_params(self) -> GymnaxParams:
        """The environment that was wrapped."""
        return GymnaxParams(self._env)

    @property
    def num_actions(self) -> int:
        """The number of actions, or of the entries in one."""
        return int(self._env.action_space.size)

    def reset_env(self, key: Array, params: GymnaxParams) -> tuple[Array, GymnaxState]:
        """The first observation of an episode, and its state."""
        own, timestep = params.env.reset(key)
        state = GymnaxState(own, timestep.observation, jnp.zeros((), jnp.int32))
        return self.get_obs(state), state

    def step_env(self, key: Array, state: GymnaxState, action: Any, params: GymnaxParams) -> tuple[Any, ...]:
        """The observation, the state, the reward, whether the episode has ended, and `info`."""
        space = params.env.action_space
        if isinstance(space, Discrete):
            action = space.nearest(action, state.observation.get("action_mask"))
        own, timestep = params.env.step(state.state, own_action(space, action), key)
        state = GymnaxState(own, timestep.observation, state.time + 1)
        ended = timestep.done | (state.time >= params.env.max_steps)
        return (
            self.get_obs(state),
            state,
            timestep.reward,
            ended,
            {"discount": jnp.where(timestep.terminated, 0.0, 1.0)},
        )

    def get_obs(self, state: GymnaxState, params: Any = None, key: Any = None) -> Array:
        """The scaled vector that a learner sees in this state."""
        return as_a_vector(state.observation, self._scales)

    def action_space(self, params: Any = None) -> Any:
        """A whole number, or entries from −1 to 1."""
        is_a_list = isinstance(self._env.action_space, Discrete)
        return spaces.Discrete(self.num_actions) if is_a_list else spaces.Box(-1.0, 1.0, (self.num_actions,))

    def observation_space(self, params: Any = None) -> Any:
        """A vector without bounds."""
        seen = jax.eval_shape(self.reset_env, jax.random.key(0), self.default_params)[0]
        return spaces.Box(-jnp.inf, jnp.inf, seen.shape)
