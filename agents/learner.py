"""What all learners have in common, and training as one pure function."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import optax
from jax import Array

from agents.settings import OptimiserSettings
from alm_jax.protocol import Environment
from alm_jax.sharding import gather, leaving_layout_to_the_compiler

Metrics = dict[str, Array]


class Learner(Protocol):
    """Pure, hashable and stateless: everything that changes is in the state, which has a `policy`."""

    @property
    def settings(self) -> OptimiserSettings:
        """Its sizes and rates."""

    def init(self, env: Environment, key: Array) -> Any:
        """The state before any update, for this `env`, from a random `key`."""

    def update(self, env: Environment, state: Any) -> tuple[Any, Metrics]:
        """One round of play and learning. The metrics include `loss`, and `reward`, the mean of a step in that play.

        Args:
            env: The environment.
            state: From `init`, or from the last update.
        """


@dataclass(frozen=True)
class AcrossSeeds:
    """So many independent copies of a learner, as one vmapped program. More seeds change no earlier one.

    Its state, its policy and its metrics have the seeds on their first axis. `alm_jax.pytree.take` picks one.

    Attributes:
        learner: Any learner.
        count: The number of seeds.
    """

    learner: Learner
    count: int

    @property
    def settings(self) -> OptimiserSettings:
        """The learner's sizes and rates."""
        return self.learner.settings

    def init(self, env: Environment, key: Array) -> Any:
        """Each copy's state before any update."""
        return jax.vmap(lambda seed: self.learner.init(env, jax.random.fold_in(key, seed)))(jnp.arange(self.count))

    def update(self, env: Environment, state: Any) -> tuple[Any, Metrics]:
        """One round of play and learning by each copy."""
        return jax.vmap(partial(self.learner.update, env))(state)


def run_updates(learner: Learner, env: Environment, state: Any, count: int) -> tuple[Any, Metrics]:
    """`count` updates in one loop, with the metrics of each.

    Args:
        learner: `PPO`, `DDPG`, `DQN`, `Pathwise`, or any other `Learner`. Under `jit` it is static.
        env: The environment.
        state: From the learner's `init`, or from an earlier call.
        count: The number of updates.
    """
    return jax.lax.scan(lambda state, _: learner.update(env, state), state, length=count)


def train(learner: Learner, env: Environment, key: Array) -> tuple[Any, Metrics]:
    """All of a learner's updates. It can be jitted, and vmapped over keys or environments. It gives the policy, and
    each metric by update.

    Args:
        learner: `PPO`, `DDPG`, `DQN`, `Pathwise`, or any other `Learner`. Under `jit` it is static.
        env: The environment.
        key: A JAX random key.
    """

    @leaving_layout_to_the_compiler
    def from_the_start(env: Environment, key: Array) -> tuple[Any, Metrics]:
        state, metrics = run_updates(learner, env, learner.init(env, key), learner.settings.updates)
        return gather((state.policy, metrics))

    return from_the_start(env, key)


def make_optimiser(settings: OptimiserSettings, steps_per_update: int = 1) -> optax.GradientTransformation:
    """Gradient clipping, then the chosen rule at a learning rate that falls in a straight line.

    Args:
        settings: The rule, the learning rates, the clipping and the number of updates.
        steps_per_update: Gradient steps in one update.
    """
    rate = settings.learning_rate
    schedule = optax.linear_schedule(rate, rate * settings.final_learning_rate, settings.updates * steps_per_update)
    # Gauss-Newton's step comes in place of the gradient, ready to be taken.
    rule = getattr(optax, {"gauss_newton": "sgd"}.get(settings.optimiser, settings.optimiser))
    options = {"adam": {"eps": settings.adam_epsilon}, "rmsprop": {"decay": settings.rmsprop_decay}}
    return optax.chain(
        optax.clip_by_global_norm(settings.max_gradient_norm), rule(schedule, **options.get(settings.optimiser, {}))
    )
