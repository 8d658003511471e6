"""An estimate of the memory that each learner and evaluation takes, so that a run which cannot fit is refused at once.

Sizes are counts of float32 numbers. They are rough, and are meant to catch a setting that is off by a factor of ten.
"""

import contextlib
import ctypes
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from agents.settings import DDPGSettings, DQNSettings, OptimiserSettings, PathwiseSettings, PPOSettings
from alm_jax import InputError
from alm_jax.limits import ARRAY_BYTES
from experiments.frame.config.choices import defaults_for
from experiments.frame.config.settings import RunSettings, flatten

_COPIES_OF_WEIGHTS = 8
"""The weights, their gradient, the optimiser's moments, a target network, the best so far and a checkpoint."""


class Need(NamedTuple):
    what: str
    numbers: float
    settings: Sequence[str]
    """The keys that it grows with."""


class Shape(NamedTuple):
    """Of one scenario of a study's environment."""

    steps: int
    observed: int
    state: int
    """What a step works on, beside the network."""
    actions: int
    settings: Sequence[str] = ()
    """The keys that these grow with."""


def check_memory(settings: RunSettings, needs: Iterable[Need]) -> None:
    """Refuse the first need that is over the limit, naming the setting that is furthest above its default."""
    need = next((need for need in needs if 4 * need.numbers > ARRAY_BYTES), None)
    if need is None:
        return
    config = settings.model_dump(mode="json")
    values, defaults = flatten(config), flatten(defaults_for(config))

    def size(value: object) -> float:
        return max(sum(value) if isinstance(value, list | tuple) else value if isinstance(value, int | float) else 0, 1)

    key = max(need.settings, key=lambda key: size(values[key]) / size(defaults[key]))
    raise InputError(
        f"{need.what} would take about {4 * need.numbers / 2**30:,.0f} GiB, which is over the limit of "
        f"{ARRAY_BYTES // 2**30} GiB. Lower {key}: it is {values[key]}, and its default is {defaults[key]}."
    )


def _weights(inputs: int, layers: Sequence[int], outputs: int) -> int:
    return sum(math.prod(pair) for pair in itertools.pairwise((inputs, *layers, outputs)))


def learning(key: str, agent: OptimiserSettings, shape: Shape) -> Iterator[Need]:
    """What the learner under this key needs."""
    sizes = [name for name in ("shared", "hidden", "critic_hidden") if hasattr(agent, name)]
    layers = [size for name in sizes for size in getattr(agent, name)]
    memory = agent.memory if isinstance(agent, DQNSettings) else 0
    network = [f"{key}.{name}" for name in sizes] + [f"{key}.memory"] * isinstance(agent, DQNSettings)
    weights = _weights(shape.observed, layers, shape.actions) + 8 * memory * (memory + shape.observed)
    activations, step = 3 * (sum(layers) + 4 * memory), 2 * shape.observed + shape.actions + 4

    def need(what: str, numbers: float, *names: str) -> Need:
        return Need(f"The {what} of {key}", numbers, [*(f"{key}.{name}" for name in names), *network, *shape.settings])

    yield need("weights", _COPIES_OF_WEIGHTS * weights)
    if isinstance(agent, PPOSettings):
        played = agent.lanes * agent.horizon
        batch = played * (step + 2 * activations / agent.minibatches) + agent.lanes * (shape.state + 4 * agent.epochs)
        yield need("batch", batch, "lanes", "horizon", "epochs")
    elif isinstance(agent, PathwiseSettings):
        yield need("gradient", agent.lanes * shape.steps * (activations + shape.state), "lanes")
        if agent.optimiser == "gauss_newton":
            yield need("Gauss-Newton step", 3 * agent.lanes * (agent.lanes + weights), "lanes")
    elif isinstance(agent, DDPGSettings):
        yield need("scenarios", agent.lanes * (agent.horizon * step + shape.state + activations), "lanes", "horizon")
        yield need("replay buffer", agent.capacity * step, "capacity")
        batches = agent.batch * (step + 2 * activations) + 4 * (agent.gradient_steps + agent.warm_up_steps)
        yield need("batch", batches, "batch", "gradient_steps", "warm_up_steps")
    elif isinstance(agent, DQNSettings):
        episode = shape.steps * (shape.observed + 4)
        yield need("scenarios", agent.lanes * (episode + shape.state + shape.actions + activations), "lanes")
        yield need("replay buffer", agent.capacity * episode, "capacity")
        read = shape.steps if agent.learns_from_episodes else agent.window or 1
        batch = agent.batch * read * (step + activations) + 4 * agent.gradient_steps
        yield need("batch", batch, "batch", "gradient_steps")


def evaluating(key: str, scenarios: int, agent: OptimiserSettings, shape: Shape, recorded: int = 0) -> Need:
    """Of so many scenarios at once under the main learner's policy, with `recorded` numbers kept from each step."""
    each = shape.state + shape.actions + 2 * max(agent.hidden, default=0) + recorded * shape.steps
    return Need(f"The scenarios of {key}", scenarios * each, [key, "agent.hidden", *shape.settings])


def give_memory_back() -> None:
    """The C library keeps what each thread has freed, so one stage's scratch would be added to the next one's."""
    with contextlib.suppress(OSError, AttributeError, TypeError):  # Only glibc has it.
        ctypes.CDLL(None).malloc_trim(0)
