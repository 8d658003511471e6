"""A PPO policy's output as a linear function of its last layer, which one ridge regression can refit."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.networks import Layers
from agents.policy import NetworkPolicy


def last_inputs(policy: NetworkPolicy, observation: Mapping[str, Any]) -> Array:
    """What the actor's last layer sees, and then a 1 for its bias. Times `last_weights`, it is the first output.

    Args:
        policy: A policy that PPO has trained.
        observation: One scenario's named observations, in their natural units.
    """
    recorded = policy.network.apply(
        policy.params,
        policy.features(observation),
        method="act",
        capture_intermediates=lambda module, _: isinstance(module, Layers),
    )[1]
    (hidden,) = recorded["intermediates"]["actor"]["Layers_0"]["__call__"]
    return jnp.append(hidden, 1)


def last_weights(policy: NetworkPolicy) -> np.ndarray:
    """The weights and then the bias of the actor's first output.

    Args:
        policy: A policy that PPO has trained.
    """
    layer = jax.device_get(policy.params["params"]["actor"]["Dense_0"])
    return np.append(layer["kernel"][:, 0], layer["bias"][0])


def with_last_weights(policy: NetworkPolicy, weights: np.ndarray) -> NetworkPolicy:
    """The same policy, with other `last_weights`.

    Args:
        policy: A policy that PPO has trained.
        weights: Of shape [last layer's width + 1], with the bias last.
    """
    layers = policy.params["params"]
    kernel, bias = (np.array(layers["actor"]["Dense_0"][name]) for name in ("kernel", "bias"))
    kernel[:, 0], bias[0] = weights[:-1], weights[-1]
    actor = layers["actor"] | {"Dense_0": {"kernel": kernel, "bias": bias}}
    return policy.replace(params=policy.params | {"params": layers | {"actor": actor}})


def ridge_step(errors: np.ndarray, slopes: np.ndarray, ridge: float) -> np.ndarray:
    """The change d in the weights that minimises |errors + slopes d|² + λ |d|², in float64.

    `slopes` has a row for each error and a column for each weight. λ is `ridge` times the mean of the columns' sums
    of squares, so `ridge` has no units.

    Args:
        errors: Of shape [samples].
        slopes: By [sample, weight].
        ridge: The strength of the penalty.
    """
    errors, slopes = np.asarray(errors, np.float64), np.asarray(slopes, np.float64)
    # einsum stays on one core. BLAS would start threads that spin on beside the rollouts.
    overlaps = np.einsum("ei,ej->ij", slopes, slopes)
    penalty = ridge * np.trace(overlaps) / len(overlaps) + 1e-30
    return -np.linalg.solve(overlaps + penalty * np.eye(len(overlaps)), errors @ slopes)
