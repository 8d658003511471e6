"""Flax networks. Each has an `act` method, which is all that a deployed policy calls."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array


class Layers(nn.Module):
    """Fully connected layers, each followed by the activation."""

    sizes: tuple[int, ...]
    activation: str

    @nn.compact
    def __call__(self, x: Array) -> Array:
        for size in self.sizes:
            x = getattr(nn, self.activation)(nn.Dense(size)(x))
        return x


class MLP(nn.Module):
    """Hidden layers, and a linear output that starts near zero."""

    hidden: tuple[int, ...]
    outputs: int
    activation: str = "tanh"

    @nn.compact
    def __call__(self, x: Array) -> Array:
        near_zero = nn.initializers.variance_scaling(1e-4, "fan_in", "truncated_normal")
        return nn.Dense(self.outputs, kernel_init=near_zero)(Layers(self.hidden, self.activation)(x))

    def act(self, x: Array) -> Array:
        return self(x)


class ActorCritic(nn.Module):
    """An actor and a critic on a trunk of `shared` layers. With none, they are separate networks."""

    shared: tuple[int, ...]
    hidden: tuple[int, ...]
    outputs: int
    activation: str = "tanh"
    learn_noise: bool = False

    def setup(self) -> None:
        self.trunk = Layers(self.shared, self.activation)
        self.actor = MLP(self.hidden, self.outputs * (1 + self.learn_noise), self.activation)
        self.critic = MLP(self.hidden, 1, self.activation)

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        """The actor's outputs, the log of its factor on the noise, and the value."""
        x = self.trunk(x)
        outputs, log_noise = jnp.split(self.actor(x), [self.outputs], axis=-1)
        log_noise = jnp.clip(log_noise, -5, 2) if self.learn_noise else jnp.zeros_like(outputs)
        return outputs, log_noise, self.critic(x)[..., 0]

    def act(self, x: Array) -> Array:
        return self(x)[0]
