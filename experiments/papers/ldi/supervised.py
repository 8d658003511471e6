"""The report's section 4.3: fit a network to exact action values, and see what policy it implies.

With the asset-return reward and moves of one step, each scenario's best values follow by backward induction, in
hindsight. A network that sees only the quarter, the mix and the recession flag should then always move to the asset
with the higher mean return.
"""

import jax
import jax.numpy as jnp
import optax
from jax import Array

from agents.networks import MLP
from alm_jax.envs.pension_plan import PlanScenarios

_MOVES = (0, -1, 1)
"""Of the position, which counts steps of the second asset."""


def hindsight_values(returns: Array, divisions: int, discount: float) -> Array:
    """By [quarter, position, move], the best discounted return from there on, in one scenario of two assets."""
    after = jnp.clip(jnp.arange(divisions + 1)[:, None] + jnp.array(_MOVES), 0, divisions)

    def back(later: Array, earned: Array) -> tuple[Array, Array]:
        values = earned[0] + after / divisions * (earned[1] - earned[0]) + discount * later[after]
        return values.max(axis=1), values

    return jax.lax.scan(back, jnp.zeros(divisions + 1), returns[1:], reverse=True)[1]


def supervised_check(
    training: PlanScenarios, test: PlanScenarios, divisions: int, discount: float, key: Array, steps: int = 4000
) -> dict[str, Array]:
    """On the test scenarios: the fit's error, and how often its policy moves to the second asset while it can."""
    network, optimiser = MLP((32, 32), 3), optax.adam(optax.linear_schedule(0.01, 0, steps))
    quarters = training.returns.shape[1] - 1

    def examples(scenarios: PlanScenarios) -> tuple[Array, Array]:
        values = jax.vmap(hindsight_values, (0, None, None))(scenarios.returns[:2000], divisions, discount)
        quarter, position = jnp.arange(quarters)[:, None] / quarters, jnp.arange(divisions + 1) / divisions
        inputs = jnp.stack(
            jnp.broadcast_arrays(quarter, position, 1.0 * scenarios.recession[:2000, :-1, None]), axis=-1
        )
        # A move is worth a thousandth of the value itself, so it is fitted as a difference from holding, magnified.
        return 2 * inputs - 1, values.at[..., 1:].set(200 * (values[..., 1:] - values[..., :1]))

    inputs, targets = (x.reshape(-1, 3) for x in examples(training))

    def descend(carry: tuple, key: Array) -> tuple[tuple, None]:
        rows = jax.random.randint(key, (1024,), 0, len(inputs))
        gradient = jax.grad(
            lambda params: jnp.mean((jnp.asarray(network.apply(params, inputs[rows])) - targets[rows]) ** 2)
        )(carry[0])
        change, state = optimiser.update(gradient, carry[1])
        return (optax.apply_updates(carry[0], change), state), None

    network_key, steps_key = jax.random.split(key)
    params = network.init(network_key, inputs[0])
    params = jax.lax.scan(descend, (params, optimiser.init(params)), jax.random.split(steps_key, steps))[0][0]

    inputs, targets = examples(jax.tree.map(lambda x: x[:300], test))
    fitted = jnp.asarray(network.apply(params, inputs))
    to_second = fitted[..., 2] > jnp.maximum(fitted[..., 1], 0)
    error, optimal = jnp.mean((fitted[..., 0] - targets[..., 0]) ** 2), targets[:, 0, divisions // 2, 0].mean()
    return {
        "mse": error,
        "optimal_reward": optimal,
        "mse_over_optimal": error / optimal,
        "moves_to_second": to_second[:, :, divisions // 2 : -1].mean(),
    }
