"""Our learning problems as vectorised Stable-Baselines3 environments. They step in NumPy, which suits PyTorch best."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import jax
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from agents.policy import Features
from agents.rollout import open_lane, staggered_lane
from alm_jax.envs import AnnuityHedge, MixMenu, RunOffPractice
from alm_jax.envs.wrappers.flat import LOGIT_REACH
from alm_jax.protocol import Discrete, TimeStep
from experiments.benchmarks.learning import Task
from experiments.benchmarks.numpy_steps import allocation, annuity
from experiments.benchmarks.numpy_steps.common import on_host, total

Move = Callable[[Any, np.ndarray], tuple[Any, TimeStep]]
_STARTS = 2**15


def _hedging(env: AnnuityHedge, normals: Callable[..., np.ndarray]) -> Move:
    step, spread = annuity.annuity_step(env), float(env.action_space.spread)
    return lambda state, action: step(state, spread * action, normals((len(action), 2)))


def _practice(env: RunOffPractice, normals: Callable[..., np.ndarray]) -> Move:
    step, returns = allocation.run_off_step(env.fund), on_host(env.fund.returns)

    def move(state: Any, action: np.ndarray) -> tuple[Any, TimeStep]:
        (before, cut_at), weights = state, np.exp(LOGIT_REACH * action)
        gross = returns.mean + normals((len(action), returns.factor.shape[1])) @ returns.factor.T
        after, timestep = step(before, weights / total(weights)[:, None], gross)
        reward = (timestep.reward - 1) * (1 - before.year / env.fund.max_steps)
        return (after, cut_at), timestep.replace(reward=reward, truncated=(after.year >= cut_at) & ~timestep.terminated)

    return move


def _menu(env: MixMenu, normals: Callable[..., np.ndarray]) -> Move:
    step, mixes = allocation.pension_step(env.plan), on_host(env.mixes)
    return lambda state, action: step(state, mixes[action], None)


_MOVES: dict[type, Callable[..., Move]] = {AnnuityHedge: _hedging, RunOffPractice: _practice, MixMenu: _menu}


class Lanes(VecEnv):
    """Episodes start from states that are drawn beforehand, outside the time. `seconds` is the time spent stepping."""

    def __init__(self, task: Task) -> None:
        env, settings, space = jax.device_put(task.env), task.learner.settings, task.env.action_space
        self._random, self._reward_scale, self.seconds = np.random.default_rng(0), settings.reward_scale, 0.0
        self._move = _MOVES[type(env)](env, partial(self._random.standard_normal, dtype=np.float32))
        features, keys = Features.from_scales(env.observation_scales), jax.random.split(jax.random.key(0), _STARTS)
        self._scales = on_host(features)

        def starts(begin: Any, keys: jax.Array) -> Any:
            lanes = jax.jit(jax.vmap(begin))(keys)
            return on_host((lanes.state, jax.vmap(features)(lanes.observation)))

        later, staggered = partial(open_lane, env), partial(staggered_lane, env, task.naive)
        self._first = starts(staggered if getattr(settings, "stagger", False) else later, keys[: settings.lanes])
        self._starts = starts(later, keys)
        actions = gymnasium.spaces.Box(-1, 1, (space.size,))
        super().__init__(
            settings.lanes,
            gymnasium.spaces.Box(-np.inf, np.inf, self._first[1].shape[1:]),
            gymnasium.spaces.Discrete(space.size) if isinstance(space, Discrete) else actions,
        )

    def reset(self) -> Any:
        self.seconds, (self._state, features) = 0.0, jax.tree.map(np.copy, self._first)
        return features

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        start, scales = time.perf_counter(), self._scales
        self._state, timestep = self._move(self._state, self._actions)
        scaled = [(timestep.observation[name] - scales.centre[name]) / scales.spread[name] for name in scales.names]
        features, done = np.hstack([values.reshape(self.num_envs, -1) for values in scaled]), timestep.done
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        if (ended := np.flatnonzero(done)).size:
            for lane, final, cut in zip(
                ended.tolist(), features[ended], timestep.truncated[ended].tolist(), strict=True
            ):
                infos[lane] = {"terminal_observation": final, "TimeLimit.truncated": cut}
            chosen = self._random.integers(_STARTS, size=ended.size)
            for rows, fresh in zip(
                jax.tree.leaves((self._state, features)), jax.tree.leaves(self._starts), strict=True
            ):
                rows[ended] = fresh[chosen]
        self.seconds += time.perf_counter() - start
        return features, timestep.reward * self._reward_scale, done, infos

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [None] * self.num_envs

    def _ignore(self, *arguments: Any, **keywords: Any) -> Any:
        """The learners never reach into single environments."""

    close = set_attr = env_method = env_is_wrapped = _ignore
