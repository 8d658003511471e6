"""A replay buffer that lives on the device, and the transitions that it holds."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.pytree import Pytree, select, take


class Transition(Pytree):
    """Its target is `reward` + `discount` × the value of `following`. The discount is 0 after a termination.

    Attributes:
        features: The scaled observation before the step.
        action: The action taken.
        reward: The scaled reward.
        discount: The factor on the next value.
        following: The scaled observation after it.
    """

    features: Array
    action: Array
    reward: Array
    discount: Array
    following: Array


def lengthen(steps: Transition, ended: Array, n: int) -> Transition:
    """A lane's consecutive transitions, each extended over up to `n` steps, and never past an episode's end.

    Args:
        steps: Transitions, with time on the first axis.
        ended: Whether each ended its episode, of shape [time].
        n: The most steps to join.
    """
    last = ended.at[-1].set(True)
    longer = steps
    for _ in range(n - 1):
        later = jax.tree.map(lambda x: jnp.roll(x, -1, axis=0), longer)
        joined = steps.replace(
            reward=steps.reward + steps.discount * later.reward,
            discount=steps.discount * later.discount,
            following=later.following,
        )
        longer = jax.vmap(select)(last, steps, joined)
    return longer


class Replay(Pytree):
    """A ring of batches of one size, in which the newest replaces the oldest.

    Attributes:
        items: A tree of arrays, by [batch, row, ...].
        batches: How many have been added.
    """

    items: Any
    batches: Array

    @classmethod
    def empty(cls, batch: Any, capacity: int) -> "Replay":
        """Room for as many whole batches like this one as fit in `capacity` items.

        Args:
            batch: A tree of arrays, with its items on the first axis.
            capacity: The most items to hold.
        """
        items = jax.tree.map(lambda x: jnp.zeros((max(capacity // x.shape[0], 1), *x.shape), x.dtype), batch)
        return cls(items, jnp.zeros((), jnp.int32))

    def add(self, batch: Any) -> "Replay":
        """The buffer with this `batch` in place of the oldest."""
        items = jax.tree.map(lambda ring, new: ring.at[self.batches % len(ring)].set(new), self.items, batch)
        return Replay(items, self.batches + 1)

    def choose(self, key: Array, count: int) -> tuple[Array, Array]:
        """The batch and the row of each of `count` random items.

        Args:
            key: A JAX random key.
            count: The number of items.
        """
        slots, size = jax.tree.leaves(self.items)[0].shape[:2]
        return jnp.divmod(jax.random.randint(key, (count,), 0, jnp.minimum(self.batches, slots) * size), size)

    def sample(self, key: Array, count: int) -> Any:
        """`count` items, drawn with replacement by a random `key`."""
        return take(self.items, self.choose(key, count))
