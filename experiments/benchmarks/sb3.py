"""Stable-Baselines3 with our learners' networks, batches and numbers of updates.

It steps all lanes of our environment in one compiled call, so the race is between the learners alone.
"""

import math
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
import stable_baselines3
import torch
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv

from agents.policy import Features
from agents.rollout import open_lane, staggered_lane, step_lane
from alm_jax.protocol import Discrete, Observation
from alm_jax.pytree import Pytree, static
from experiments.benchmarks import learning
from experiments.benchmarks.learning import Task, race_learners
from experiments.benchmarks.timing import Figures, seconds
from experiments.gym import own_action

_ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU, "silu": torch.nn.SiLU}


class Lanes(VecEnv):
    def __init__(self, task: Task) -> None:
        env, settings = jax.device_put(task.env), task.learner.settings
        features, count = jax.vmap(Features.from_scales(env.observation_scales)), settings.lanes
        self.features, self.seconds = features, 0.0

        def reset(env: Any) -> Any:
            stagger = getattr(settings, "stagger", False)
            begin = partial(staggered_lane, env, task.naive) if stagger else partial(open_lane, env)
            lanes = jax.vmap(begin)(jax.random.split(jax.random.key(0), count))
            return (lanes, jnp.ones((), jnp.int32)), features(lanes.observation)

        def step(env: Any, state: Any, actions: Any) -> Any:
            keys = jax.random.split(jax.random.key(state[1]), count)
            actions = jax.vmap(partial(own_action, env.action_space))(actions)
            lanes, timestep = jax.vmap(partial(step_lane, env))(state[0], actions, keys)
            outcome = (timestep.reward * settings.reward_scale, timestep.done, timestep.truncated)
            return (lanes, state[1] + 1), (features(lanes.observation), features(timestep.observation), *outcome)

        self._reset, self._step = partial(jax.jit(reset), env), partial(jax.jit(step), env)
        space, shape = env.action_space, self.reset().shape[1:]
        actions = gymnasium.spaces.Box(-1, 1, (space.size,))
        super().__init__(
            count,
            gymnasium.spaces.Box(-np.inf, np.inf, shape),
            gymnasium.spaces.Discrete(space.size) if isinstance(space, Discrete) else actions,
        )

    def reset(self) -> Any:
        self._state, observations = self._reset()
        return np.array(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        start = time.perf_counter()
        self._state, outcome = self._step(self._state, self._actions)
        observations, final, rewards, done, truncated = map(np.array, outcome)
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        for lane in np.flatnonzero(done).tolist():
            infos[lane] = {"terminal_observation": final[lane], "TimeLimit.truncated": truncated[lane]}
        self.seconds += time.perf_counter() - start
        return observations, rewards, done, infos

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [None] * self.num_envs

    def _ignore(self, *arguments: Any, **keywords: Any) -> Any:
        """The learners never reach into single environments."""

    close = set_attr = env_method = env_is_wrapped = _ignore


class Borrowed(Pytree):
    """The peer's trained layers as one of our policies, so that one evaluation scores both sides."""

    activation: str = static()
    layers: list[tuple[Any, Any]]
    features: Features
    space: Any
    finish: Callable[[Any], Any] = static()

    def __call__(self, observation: Observation) -> Any:
        x = self.features(observation)
        for weights, bias in self.layers[:-1]:
            x = getattr(jax.nn, self.activation)(weights @ x + bias)
        return own_action(self.space, self.finish(self.layers[-1][0] @ x + self.layers[-1][1]))


def _race(
    task: Task, make: Callable[..., Any], actor: Callable[[Any], list[Any]], finish: Any, **options: Any
) -> Figures:
    settings, lanes = task.learner.settings, Lanes(task)
    options["policy_kwargs"]["activation_fn"] = _ACTIVATIONS[settings.activation]

    def train(steps: int = task.steps) -> Borrowed:
        lanes.seconds = 0
        model = make(
            "MlpPolicy",
            lanes,
            lambda left: left * settings.learning_rate,
            gamma=settings.discount,
            seed=0,
            device="cpu",
            **options,
        )
        modules = [part for module in actor(model.learn(steps).policy) for part in module.modules()]
        layers = [
            (m.weight.detach().numpy(), m.bias.detach().numpy()) for m in modules if isinstance(m, torch.nn.Linear)
        ]
        features = Features.from_scales(task.env.observation_scales)
        return Borrowed(settings.activation, layers, features, task.env.action_space, finish)

    def trial(threads: int) -> float:
        torch.set_num_threads(threads)
        return seconds(partial(train, task.steps // 4))

    train(task.steps // 100)
    threads = min({1, os.cpu_count() or 1}, key=trial)
    torch.set_num_threads(threads)
    result = race_learners(task, train)
    return result | {"peer_threads": threads, "peer_environment_seconds": lanes.seconds}


def ppo() -> Figures:
    task = learning.annuity()
    settings = task.learner.settings
    return _race(
        task,
        stable_baselines3.PPO,
        lambda policy: [policy.mlp_extractor.policy_net, policy.action_net],
        partial(jnp.clip, min=-1, max=1),
        n_steps=settings.horizon,
        batch_size=settings.lanes * settings.horizon // settings.minibatches,
        n_epochs=settings.epochs,
        gae_lambda=settings.gae_lambda,
        vf_coef=settings.value_weight,
        policy_kwargs={"net_arch": list(settings.hidden), "log_std_init": math.log(settings.noise)},
    )


def ddpg() -> Figures:
    task = learning.run_off()
    settings, shape = task.learner.settings, (task.learner.settings.lanes, task.env.action_space.size)

    class Noise(stable_baselines3.common.noise.VectorizedActionNoise):
        """One draw for all lanes. The library's own would loop over them in Python."""

        def __init__(self) -> None:
            self.draw = NormalActionNoise(np.zeros(shape), np.full(shape, settings.noise / 5))

        def __call__(self) -> np.ndarray:
            return self.draw()

        def reset(self, indices: Any = None) -> None:
            """It has no state."""

    return _race(
        task,
        stable_baselines3.DDPG,
        lambda policy: [policy.actor.mu],
        jnp.tanh,
        buffer_size=settings.capacity,
        learning_starts=settings.random_steps,
        batch_size=settings.batch,
        tau=settings.target_rate,
        train_freq=settings.horizon,
        gradient_steps=settings.gradient_steps,
        n_steps=settings.n_step,
        action_noise=Noise(),
        policy_kwargs={"net_arch": {"pi": list(settings.hidden), "qf": list(settings.critic_hidden)}},
    )


def dqn() -> Figures:
    task = learning.pension_plan()
    settings, quarters = task.learner.settings, task.env.max_steps
    return _race(
        task,
        stable_baselines3.DQN,
        lambda policy: [policy.q_net],
        jnp.argmax,
        buffer_size=settings.capacity * quarters,
        learning_starts=0,
        batch_size=settings.batch,
        train_freq=quarters,
        gradient_steps=settings.gradient_steps,
        target_update_interval=settings.target_period * settings.lanes * quarters // settings.gradient_steps,
        exploration_initial_eps=settings.exploration,
        exploration_final_eps=settings.final_exploration,
        exploration_fraction=0.6,
        policy_kwargs={"net_arch": list(settings.hidden)},
    )
