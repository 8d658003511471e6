"""Damped Gauss-Newton steps on an error that each episode ends with, such as a hedge's P&L.

To first order, a change d in the weights turns a batch's errors e into e + J d. The step is the d that minimises
|e + J d|² + λ |d|². There are fewer episodes than weights, so it is found as −Jᵀ (J Jᵀ + λ I)⁻¹ e. With λ in
proportion to |e|², a step's length is bounded whatever the units, and errors that no policy removes are not chased.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

from agents.policy import NetworkPolicy
from alm_jax.episodes import Episode, foresee, play
from alm_jax.protocol import Environment
from alm_jax.sharding import across_devices


@dataclass(frozen=True)
class LeastSquares:
    """An objective: minus the mean square of each finished episode's `error`, or if `centred` minus its variance.

    Attributes:
        error: Gives one number from a finished episode, such as its P&L.
        centred: Whether the batch's mean error is taken off first.
    """

    error: Callable[[Episode], Array]
    centred: bool = False

    def __call__(self, episodes: Episode) -> Array:
        return -jnp.mean(self.deviations(jax.vmap(self.error)(episodes)) ** 2)

    def deviations(self, rows: Array) -> Array:
        """The `rows`, one for each episode, less their mean if the objective is centred."""
        return rows - rows.mean(axis=0) if self.centred else rows


def errors_and_jacobian(
    error: Callable[[Episode], Array], env: Environment, policy: NetworkPolicy, keys: Array, open_loop: bool = False
) -> tuple[Array, Array]:
    """Each episode's error, and its gradient in the flattened weights.

    The walk back through time finds only what each action changes. The weights' part then takes all steps at once.

    Args:
        error: Gives one number from a finished episode, such as its P&L.
        env: The environment.
        policy: The network whose weights are trained.
        keys: A JAX random key for each scenario, of shape [scenarios].
        open_loop: Whether the policy ignores all that its actions move, so that no walk is needed.
    """

    def all_at_once(key: Array) -> tuple[Array, Array]:
        observations, outcome = foresee(env, key)

        def final_error(params: Any) -> Array:
            return error(outcome(jax.vmap(policy.replace(params=params))(observations)))

        value, gradient = jax.value_and_grad(final_error)(policy.params)
        return value, ravel_pytree(gradient)[0]

    if open_loop:
        return across_devices(all_at_once)(keys)

    def nudged(nudges: Array, key: Array) -> tuple[Array, Any]:
        last, seen = play(env, policy, key, record=lambda episode, _: episode.timestep.observation, nudges=nudges)
        return error(last), seen

    def in_weights(seen: Any, slopes: Array) -> Array:
        def change(params: Any) -> Array:
            return jnp.sum(slopes * jax.vmap(policy.replace(params=params))(seen))

        return ravel_pytree(jax.grad(change)(policy.params))[0]

    nudges = jnp.zeros((len(keys), env.max_steps, env.action_space.size), jnp.float32)
    errors, pull_back, seen = jax.vjp(lambda nudges: across_devices(nudged)(nudges, keys), nudges, has_aux=True)
    return errors, across_devices(in_weights)(seen, *pull_back(jnp.ones_like(errors)))


def loss_and_direction(
    objective: LeastSquares,
    env: Environment,
    policy: NetworkPolicy,
    keys: Array,
    damping: float,
    open_loop: bool = False,
) -> tuple[Array, Any]:
    """The batch's loss, and what a full step takes off the weights. λ is `damping` times |e|².

    Args:
        objective: The sum of squares.
        env: The environment.
        policy: The network whose weights are trained.
        keys: A JAX random key for each scenario, of shape [scenarios].
        damping: More makes the step shorter. It has no units.
        open_loop: As in `errors_and_jacobian`.
    """
    errors, jacobian = map(objective.deviations, errors_and_jacobian(objective.error, env, policy, keys, open_loop))
    overlaps = jnp.matmul(jacobian, jacobian.T, precision="highest")
    # The trace keeps rounding from making the matrix singular once the errors are nearly gone.
    size = (damping * jnp.sum(errors**2) + 1e-6 * jnp.trace(overlaps) + 1e-30).astype(overlaps.dtype)
    damped = overlaps / size + jnp.eye(len(keys), dtype=overlaps.dtype)
    shares = jax.scipy.linalg.cho_solve(jax.scipy.linalg.cho_factor(damped), errors.astype(damped.dtype))
    direction = jnp.matmul(shares, jacobian, precision="highest") / size
    return jnp.mean(errors**2), ravel_pytree(policy.params)[1](direction)
