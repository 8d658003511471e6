"""How fast this machine draws normals and multiplies matrices, and the share of each hot path's time that they explain.

A pass of one row through a network of W weights is 2 W operations, and its gradient takes two more passes.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from agents.policy import Features
from experiments.benchmarks import deep_hedging, learning
from experiments.benchmarks.scale import hedge
from experiments.benchmarks.timing import Figures, seconds
from experiments.benchmarks.valuation import MONTHS, simulated_economy, value_savings
from experiments.frame.training import begin, train_chunk

Work = tuple[Callable[[], object], float, float]
"""Something to run, the operations of its matrix products, and its normals."""
_UPDATES = 20


def _best(work: Callable[[], object]) -> float:
    return min(seconds(work) for _ in range(4))


def _pass(*sizes: int) -> int:
    return 2 * sum(inputs * outputs for inputs, outputs in itertools.pairwise(sizes))


def _training(learner: Any, env: Any, count: Callable[[Any, int, Any], tuple[float, float]]) -> Work:
    env = jax.device_put(env)
    inputs = Features.from_scales(env.observation_scales)(env.reset(jax.random.key(0))[1].observation).size
    operations, normals = count(learner.settings, inputs, env)
    work = partial(train_chunk, learner, env, begin(learner, env, jax.random.key(0)), _UPDATES)
    return work, _UPDATES * operations, _UPDATES * normals


def _ppo(settings: Any, inputs: int, env: Any) -> tuple[float, float]:
    steps = settings.lanes * settings.horizon
    return steps * (1 + 3 * settings.epochs) * 2 * _pass(inputs, *settings.hidden, 1), 3 * steps


def _ddpg(settings: Any, inputs: int, env: Any) -> tuple[float, float]:
    steps, assets = settings.lanes * settings.horizon, env.action_space.size
    actor, critic = _pass(inputs, *settings.hidden, assets), _pass(inputs + assets, *settings.critic_hidden, 1)
    return steps * actor + settings.gradient_steps * settings.batch * (4 * actor + 6 * critic), 3 * assets * steps


def _dqn(settings: Any, inputs: int, env: Any) -> tuple[float, float]:
    passes = settings.lanes * env.max_steps + 4 * settings.gradient_steps * settings.batch
    return passes * _pass(inputs, *settings.hidden, env.action_space.size), 0


def _pathwise(settings: Any, inputs: int, env: Any) -> tuple[float, float]:
    steps = settings.lanes * env.max_steps
    return 3 * steps * _pass(inputs, *settings.hidden, 1), steps


def measure() -> Figures:
    square, draw = jnp.ones((2048, 2048)), jax.jit(partial(jax.random.normal, shape=(2**20,)))
    flops, normals = (
        2 * len(square) ** 3 / _best(lambda: square @ square),
        2**20 / _best(lambda: draw(jax.random.key(0))),
    )
    paths: dict[str, Work] = {
        "ppo": _training(*learning.annuity()[:2], _ppo),
        "ddpg": _training(*learning.run_off()[:2], _ddpg),
        "dqn": _training(*learning.pension_plan()[:2], _dqn),
        "deep_hedging_by_adam": _training(*deep_hedging.problem(), _pathwise),
        "delta_hedge": (partial(hedge, 20_000), 0, 2 * 252 * 20_000),
        "scenarios": (partial(simulated_economy, 20_000, 5), 0, 5 * MONTHS * 20_000 / 2),
        "valuation": (partial(value_savings, 10_000, 1000), 0, MONTHS * 1000 / 2),
    }
    result: Figures = {"gflops": flops / 1e9, "million_normals_a_second": normals / 1e6}
    for name, (work, operations, draws) in paths.items():
        taken = _best(work)
        result[name] = {"matrix_share": operations / flops / taken, "normals_share": draws / normals / taken}
    return result
