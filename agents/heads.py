"""Heads turn a network's outputs into actions.

Exploration is Gaussian around `head.centre(outputs)`, and `head.action` then makes a sample admissible.
Log-probabilities belong to the sample, so they stay finite however the action is clipped.
"""

from typing import Any, Protocol

from jax import Array

from alm_jax.pytree import Pytree


class Head(Protocol):
    @property
    def space(self) -> Any: ...

    def centre(self, outputs: Array) -> Array: ...

    def action(self, sample: Array) -> Array: ...


class GaussianHead(Pytree):
    """Noise on the outputs themselves, which the action space then maps into its bounds."""

    space: Any

    def centre(self, outputs: Array) -> Array:
        return outputs

    def action(self, sample: Array) -> Array:
        return self.space.from_unbounded(sample)
