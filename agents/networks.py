"""Flax networks."""

from functools import partial
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax.traverse_util import flatten_dict, unflatten_dict
from jax import Array


class Layers(nn.Module):
    """Fully connected layers, each followed by the activation.

    Attributes:
        sizes: The width of each layer.
        activation: `relu`, `tanh` or `silu`.
    """

    sizes: tuple[int, ...]
    activation: str

    @nn.compact
    def __call__(self, x: Array) -> Array:
        for size in self.sizes:
            x = getattr(nn, self.activation)(nn.Dense(size)(x))
        return x


class MLP(nn.Module):
    """Hidden layers, and a linear output that starts near zero.

    Attributes:
        hidden: The width of each hidden layer.
        outputs: The number of outputs.
        activation: `relu`, `tanh` or `silu`.
    """

    hidden: tuple[int, ...]
    outputs: int
    activation: str = "tanh"

    @nn.compact
    def __call__(self, x: Array) -> Array:
        near_zero = nn.initializers.variance_scaling(1e-4, "fan_in", "truncated_normal")
        return nn.Dense(self.outputs, kernel_init=near_zero)(Layers(self.hidden, self.activation)(x))

    def act(self, x: Array) -> Array:
        """The actor's outputs by [..., output], for features `x` by [..., feature]."""
        return self(x)


class ActorCritic(nn.Module):
    """An actor and a critic on a trunk of `shared` layers. With none, they are separate networks.

    Attributes:
        shared: The width of each layer of the trunk.
        hidden: The width of each hidden layer.
        outputs: The number of outputs.
        activation: `relu`, `tanh` or `silu`.
        learn_noise: Whether the network also sets the size of exploration in each state.
    """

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
        """The actor's outputs by [..., output], for features `x` by [..., feature]."""
        return self(x)[0]

    @nn.nowrap
    def made_orthogonal(self, params: Any, key: Array) -> Any:
        """These `params` with orthogonal weights from a random `key`. Hidden layers have a gain of √2."""
        layers = flatten_dict(params)
        gains = {("params", "actor", "Dense_0", "kernel"): 0.01, ("params", "critic", "Dense_0", "kernel"): 1.0}
        for number, path in enumerate(sorted(path for path in layers if path[-1] == "kernel")):
            draw = nn.initializers.orthogonal(gains.get(path, 2**0.5))
            layers[path] = draw(jax.random.fold_in(key, number), layers[path].shape, layers[path].dtype)
        return unflatten_dict(layers)

    @nn.nowrap
    def with_one_noise(self, params: Any) -> Any:
        """These `params`, or their gradient, without the weights by which the state moves the noise."""
        layers, last = flatten_dict(params), ("params", "actor", "Dense_0", "kernel")
        return unflatten_dict(layers | {last: layers[last].at[:, self.outputs :].set(0)})


class QNetwork(nn.Module):
    """An LSTM of `memory` units, if that is not 0, and then an `MLP` on its output and the input.

    Attributes:
        hidden: The width of each hidden layer.
        outputs: The number of outputs.
        activation: `relu`, `tanh` or `silu`.
        memory: The number of LSTM units, or 0 for none.
    """

    hidden: tuple[int, ...]
    outputs: int
    activation: str = "relu"
    memory: int = 0

    def setup(self) -> None:
        self.head = MLP(self.hidden, self.outputs, self.activation)
        if self.memory:
            self.from_input = nn.Dense(4 * self.memory)
            self.from_memory = self.param(
                "from_memory", nn.initializers.lecun_uniform(), (self.memory, 4 * self.memory)
            )

    @nn.nowrap
    def initial_memory(self, *batch: int) -> tuple[Array, Array]:
        """An empty memory, with these leading `batch` axes."""
        return (jnp.zeros((*batch, self.memory), jnp.float32),) * 2

    def __call__(self, memory: tuple[Array, Array], x: Array) -> tuple[tuple[Array, Array], Array]:
        if self.memory:
            memory, remembered = _lstm_step(self.from_memory, memory, self.from_input(x))
            x = jnp.concatenate([remembered, x], axis=-1)
        return memory, self.head(x)

    def unroll(self, x: Array) -> Array:
        """The outputs along sequences by [batch, time], from an empty memory. Only the recurrence itself is a loop.

        Args:
            x: Features, by [batch, time, feature].
        """
        if self.memory:
            step = partial(_lstm_step, self.from_memory)
            remembered = jax.lax.scan(step, self.initial_memory(len(x)), self.from_input(x.swapaxes(0, 1)))[1]
            x = jnp.concatenate([remembered.swapaxes(0, 1), x], axis=-1)
        return self.head(x.reshape(-1, x.shape[-1])).reshape(*x.shape[:2], -1)


class WindowedQNetwork(QNetwork):
    """Its LSTM reads only the latest `window` steps, from an empty memory.

    Attributes:
        window: The number of steps. Early in an episode there are fewer.
    """

    window: int = 2

    @nn.nowrap
    def initial_memory(self, *batch: int) -> tuple[Array, Array]:
        """An empty memory for each window that is open, oldest first, with these leading `batch` axes."""
        return (jnp.zeros((*batch, self.window, self.memory), jnp.float32),) * 2

    def __call__(self, memory: tuple[Array, Array], x: Array) -> tuple[tuple[Array, Array], Array]:
        memory, remembered = _lstm_step(self.from_memory, memory, self.from_input(x)[..., None, :])
        # The oldest window closes, and an empty one opens.
        memory = jax.tree.map(lambda part: jnp.roll(part, -1, axis=-2).at[..., -1, :].set(0), memory)
        return memory, self.head(jnp.concatenate([remembered[..., 0, :], x], axis=-1))

    def at_the_end(self, x: Array, happened: Array) -> Array:
        """The outputs at the last step of each window, by [batch, output].

        Args:
            x: Features, by [batch, step of the window, feature].
            happened: False for the steps before an episode's start, by [batch, step of the window].
        """
        memory = QNetwork.initial_memory(self, len(x))
        for step in range(self.window):
            memory = _lstm_step(self.from_memory, memory, self.from_input(x[:, step]))[0]
            memory = memory[0] * happened[:, step, None], memory[1] * happened[:, step, None]
        return self.head(jnp.concatenate([memory[1], x[:, -1]], axis=-1))


def _lstm_step(weights: Array, memory: tuple[Array, Array], drive: Array) -> tuple[tuple[Array, Array], Array]:
    admit, keep, candidate, show = jnp.split(drive + memory[1] @ weights, 4, axis=-1)
    cell = nn.sigmoid(keep + 1) * memory[0] + nn.sigmoid(admit) * jnp.tanh(candidate)
    output = nn.sigmoid(show) * jnp.tanh(cell)
    return (cell, output), output
