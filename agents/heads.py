"""Heads turn a network's outputs into actions.

Exploration is Gaussian around `head.centre(outputs)`, and `head.action` then makes a sample admissible.
Log-probabilities belong to the sample, so they stay finite however the action is clipped.
"""

from typing import Any, Protocol

import jax.numpy as jnp
from jax import Array

from alm_jax.pytree import Pytree


class Head(Protocol):
    """The link between a network's outputs and an action space."""

    @property
    def space(self) -> Any:
        """The action space."""

    def centre(self, outputs: Array) -> Array:
        """The point around which noise is added, from the network's `outputs`. Both have the action's shape."""

    def action(self, sample: Array) -> Array:
        """The admissible action that a `sample` stands for."""


class GaussianHead(Pytree):
    """Noise on the outputs themselves, which the action space then maps into its bounds.

    Attributes:
        space: The environment's action space.
    """

    space: Any

    def centre(self, outputs: Array) -> Array:
        """The point around which noise is added, from the network's `outputs`. Both have the action's shape."""
        return outputs

    def action(self, sample: Array) -> Array:
        """The admissible action that a `sample` stands for."""
        return self.space.from_unbounded(sample)


class LogitHead(Pytree):
    """Noise on the logits of a softmax. Outputs of zero give the `anchor` weights.

    Attributes:
        space: The environment's action space.
        anchor: The weights that outputs of zero give, of shape [assets].
    """

    space: Any
    anchor: Any

    def centre(self, outputs: Array) -> Array:
        """The point around which noise is added, from the network's `outputs`. Both have the action's shape."""
        return outputs

    def action(self, sample: Array) -> Array:
        """The admissible action that a `sample` stands for."""
        return self.space.from_unbounded(sample + jnp.log(jnp.asarray(self.anchor) + 1e-6))


class WeightHead(Pytree):
    """Noise on the softmax's weights themselves. A sample is clipped at zero, and normalised.

    Attributes:
        space: The environment's action space.
        anchor: The weights that outputs of zero give, of shape [assets].
    """

    space: Any
    anchor: Any

    def centre(self, outputs: Array) -> Array:
        """The point around which noise is added, from the network's `outputs`. Both have the action's shape."""
        return LogitHead(self.space, self.anchor).action(outputs)

    def action(self, sample: Array) -> Array:
        """The admissible action that a `sample` stands for."""
        # If every weight is clipped away, the small floor leaves an even mix.
        weights = jnp.maximum(sample, 1e-12)
        return self.space.confine(weights / weights.sum())
