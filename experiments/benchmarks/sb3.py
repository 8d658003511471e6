"""Stable-Baselines3 with our learners' networks, batches and numbers of updates."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import stable_baselines3
import torch
from stable_baselines3.common.noise import NormalActionNoise, VectorizedActionNoise

from agents.policy import Features
from alm_jax.compiler import usable_cores
from alm_jax.envs.wrappers.flat import LOGIT_REACH, own_action
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree, static
from experiments.benchmarks import learning
from experiments.benchmarks.learning import Task, race_learners
from experiments.benchmarks.numpy_lanes import Lanes
from experiments.benchmarks.timing import Figures, seconds, seconds_to_start

_ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU, "silu": torch.nn.SiLU}
_IMPORTS = (
    "import jax, agents.ppo, agents.ddpg, agents.dqn, alm_jax.envs; jax.devices()",
    "import torch, stable_baselines3; torch.optim.Adam([torch.zeros(1)])",
)
"""What each side does in a new process before its clock starts."""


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

    train(task.steps // 4)
    threads = min({1, usable_cores()}, key=trial)
    torch.set_num_threads(threads)
    result = race_learners(task, train)
    own_imports, peer_imports = map(seconds_to_start, _IMPORTS)
    own_first = result["seconds"] + result["compilation_seconds"]
    peer_first = own_first * result["ratio_with_compilation"]
    result["ratio_with_compilation_and_imports"] = (peer_imports + peer_first) / (own_imports + own_first)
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

    class Noise(VectorizedActionNoise):
        """One draw for all lanes. The library's own would loop over them in Python."""

        def __init__(self) -> None:
            self.draw = NormalActionNoise(np.zeros(shape), np.full(shape, settings.noise / LOGIT_REACH))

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
