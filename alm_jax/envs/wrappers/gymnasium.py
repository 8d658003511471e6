"""Any environment as a Gymnasium one, for other libraries' learners. It needs the `gym` extra."""

from typing import Any

import gymnasium
import jax
import numpy as np

from alm_jax.envs.wrappers.flat import as_a_vector, own_action
from alm_jax.protocol import Discrete, Environment, TimeStep


class GymnasiumEnv(gymnasium.Env[np.ndarray, Any]):
    """One scenario at a time. `info` has the named observations.

    The observation itself is the vector that our own learners see: those of `observation_scales`, scaled, in
    alphabetical order.

    Continuous actions run from −1 to 1: for weights they are scaled logits, and otherwise multiples of the action's
    usual spread. A masked discrete action is replaced by the nearest allowed one; `action_masks` gives the mask.

    Args:
        env: Any environment of ours, or of your own.
    """

    def __init__(self, env: Environment) -> None:
        self.env, self._space = jax.device_put(env), env.action_space
        scales = env.observation_scales

        def observed(state: Any, timestep: TimeStep) -> tuple[Any, Any]:
            return state, (as_a_vector(timestep.observation, scales), timestep)

        def step(env: Environment, state: Any, action: Any, seed: Any) -> tuple[Any, Any]:
            return observed(*env.step(state, own_action(self._space, action), jax.random.key(seed)))

        self._reset, self._step = jax.jit(lambda env, seed: observed(*env.reset(jax.random.key(seed)))), jax.jit(step)
        largest = np.finfo(np.float32).max
        self.observation_space = gymnasium.spaces.Box(
            -largest, largest, self._reset.eval_shape(self.env, 0)[1][0].shape
        )
        discrete, size = isinstance(self._space, Discrete), self._space.size
        self.action_space = gymnasium.spaces.Discrete(size) if discrete else gymnasium.spaces.Box(-1, 1, (size,))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The first observation of an episode, and the named ones. A `seed` fixes all that follows, and `options` are
        not used.
        """
        super().reset(seed=seed)
        observation, _, _, _, info = self._show(*self._reset(self.env, self._seed()))
        return observation, info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Take an `action`. It gives the observation, the reward, the two endings and the named observations."""
        if isinstance(self._space, Discrete):
            allowed = np.flatnonzero(self.action_masks())
            action = allowed[np.abs(allowed - action).argmin()]
        return self._show(*self._step(self.env, self._state, action, self._seed()))

    def action_masks(self) -> np.ndarray:
        """Whether each discrete action is allowed now."""
        return np.ones(self._space.size, bool) & np.asarray(self._space.allowed) & self._named.get("action_mask", True)

    def _seed(self) -> np.uint32:
        return self.np_random.integers(2**32, dtype=np.uint32)

    def _show(self, state: Any, shown: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        features, timestep = jax.tree.map(np.array, shown)
        self._state, self._named = state, timestep.observation
        return features, float(timestep.reward), bool(timestep.terminated), bool(timestep.truncated), dict(self._named)
