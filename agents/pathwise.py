"""The pathwise gradient: differentiate whole episodes in the policy's weights.

On a hedging problem this is deep hedging (Bühler, Gonon, Teichmann and Wood, "Deep Hedging"). It needs an
environment whose rewards are differentiable in the actions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array

from agents.gauss_newton import LeastSquares, loss_and_direction
from agents.heads import GaussianHead
from agents.learner import Metrics, make_optimiser
from agents.networks import MLP
from agents.policy import NetworkPolicy
from agents.settings import LeastSquaresSettings, PathwiseSettings
from alm_jax.episodes import Episode, as_foreseeable, foresee, play
from alm_jax.errors import InputError
from alm_jax.protocol import Environment
from alm_jax.pytree import Pytree
from alm_jax.sharding import across_devices

_FEW_LANES = 8
"""A Gauss-Newton step keeps no rewards, so a few of its episodes are played again to report them."""


def mean_total_reward(episodes: Episode) -> Array:
    """The usual objective: the mean, over a batch of finished `episodes`, of their undiscounted rewards."""
    return episodes.total_reward.mean()


class PathwiseState(Pytree):
    """All that changes while the pathwise learner trains.

    Attributes:
        policy: The network, as a strategy.
        optimiser: The optimiser's state.
        updates: The number of updates so far.
        key: The random key of the next update.
    """

    policy: NetworkPolicy
    optimiser: Any
    updates: Array
    key: Array


@dataclass(frozen=True)
class Pathwise:
    """Maximises `objective`, which may be any differentiable function of a batch of finished episodes.

    With `LeastSquares` and its settings, the `gauss_newton` optimiser needs tens of updates where Adam needs hundreds.

    Attributes:
        settings: Sizes and rates.
        objective: Gives one number from episodes that have the lanes on their first axis. Higher is better.
    """

    settings: PathwiseSettings
    objective: Callable[[Episode], Array] = mean_total_reward

    def init(self, env: Environment, key: Array) -> PathwiseState:
        """The state before any update, for this `env`, from a random `key`."""
        settings = self.settings
        network_key, key = jax.random.split(key)
        network = MLP(settings.hidden, env.action_space.size, settings.activation)
        policy = NetworkPolicy.untrained(network, GaussianHead(env.action_space), env, network_key)
        if settings.open_loop:
            unseen = set(as_foreseeable(env).moved_by_actions) & set(policy.features.names)
            policy = policy.replace(features=policy.features.ignoring(*unseen))
        return PathwiseState(policy, make_optimiser(settings).init(policy.params), jnp.zeros((), jnp.int32), key)

    def update(self, env: Environment, state: PathwiseState) -> tuple[PathwiseState, Metrics]:
        """One gradient step on fresh episodes of `env`: the next `state`, and its metrics."""
        keys = jax.random.split(jax.random.fold_in(state.key, state.updates), self.settings.lanes)

        def episode(policy: NetworkPolicy, key: Array) -> Episode:
            if not self.settings.open_loop:
                return play(env, policy, key)[0]
            observations, outcome = foresee(env, key)
            return outcome(jax.vmap(policy)(observations))

        def loss(params: Any, keys: Array) -> tuple[Array, Array]:
            """With the mean reward of a step."""
            episodes = across_devices(partial(episode, state.policy.replace(params=params)))(keys)
            return -self.objective(episodes), episodes.total_reward.sum() / episodes.length.sum()

        if not (isinstance(self.settings, LeastSquaresSettings) and self.settings.optimiser == "gauss_newton"):
            (value, reward), direction = jax.value_and_grad(loss, has_aux=True)(state.policy.params, keys)
        elif isinstance(self.objective, LeastSquares):
            damping, open_loop = self.settings.damping, self.settings.open_loop
            value, direction = loss_and_direction(self.objective, env, state.policy, keys, damping, open_loop)
            reward = loss(state.policy.params, keys[:_FEW_LANES])[1]
        else:
            raise InputError("The gauss_newton optimiser needs a LeastSquares objective. For any other, use adam.")
        change, optimiser = make_optimiser(self.settings).update(direction, state.optimiser)
        policy = state.policy.replace(params=optax.apply_updates(state.policy.params, change))
        return PathwiseState(policy, optimiser, state.updates + 1, state.key), {"loss": value, "reward": reward}
