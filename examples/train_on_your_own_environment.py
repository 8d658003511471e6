"""Write a decision problem of your own, and train PPO on it."""

import jax
import jax.numpy as jnp

from agents.learner import train
from agents.ppo import PPO
from agents.settings import PPOSettings
from alm_jax.episodes import Constant, finish
from alm_jax.protocol import Box, TimeStep
from alm_jax.pytree import Pytree
from alm_jax.risk import mean_estimate


class CashBuffer(Pytree):
    """Each month, choose how much cash to hold against claims that are known only roughly. Any error costs its square.

    Claims are normal around a forecast, so the best that can be done is to hold the forecast.
    """

    noise: float = 0.1
    max_steps = 12
    action_space = Box(1, spread=2.0)

    @property
    def observation_scales(self):
        return {"forecast": (1.0, 0.5)}  # what a learner may see, with its usual centre and spread

    def reset(self, key):
        state = {"month": jnp.zeros((), int), "forecast": jax.random.uniform(key, maxval=2.0)}
        return state, TimeStep.first(state)

    def step(self, state, action, key):
        claims_key, forecast_key = jax.random.split(key)
        claims = state["forecast"] + self.noise * jax.random.normal(claims_key)
        later = {"month": state["month"] + 1, "forecast": jax.random.uniform(forecast_key, maxval=2.0)}
        reward = -((action[0] - claims) ** 2)
        return later, TimeStep(later, reward, terminated=later["month"] >= self.max_steps, truncated=jnp.array(False))


env = CashBuffer()
learner = PPO(PPOSettings(updates=100, lanes=256, learning_rate=0.003, gae_lambda=0.0))
policy, _ = jax.jit(train, static_argnums=0)(learner, env, jax.random.key(0))

# Both strategies meet the same scenarios, which training never saw.
keys = jax.random.split(jax.random.key(1), 2000)
costs = {}
for name, strategy in {"PPO": policy, "Always 1": Constant(jnp.ones(1))}.items():
    rewards = jax.vmap(finish, in_axes=(None, None, 0))(env, strategy, keys).total_reward
    costs[name] = mean_estimate(-rewards)
    print(f"{name}: a yearly cost of {costs[name].value:.3f}, with a standard error of {costs[name].stderr:.3f}")

least = env.max_steps * env.noise**2
print(f"The least possible: {least:.3f}")
assert costs["PPO"].value < 1.2 * least
