"""Hedge a ten-year ratchet, beside the figures in Carbonneau, "Deep Hedging of Long-Term Financial Derivatives".

The optimum is the variance-optimal hedge, which a backward recursion on a grid gives.
"""

import jax
import numpy as np

from agents.learner import train
from agents.pathwise import Pathwise
from agents.settings import PathwiseSettings
from alm_jax.envs import RatchetHedge
from alm_jax.episodes import finish
from alm_jax.risk import mean_estimate

# Each problem, with the published root mean squared error and the least possible one.
CASES = {
    "Stock, yearly": (RatchetHedge(), 14.8, 14.64),
    "Stock, monthly": (RatchetHedge(steps_per_year=12), 4.9, 4.74),
    "Two options": (RatchetHedge(calls=(1.0,), puts=(1.0,)), 4.2, 4.03),
    "Six options": (RatchetHedge(calls=(1.0, 1.1, 1.2), puts=(1.0, 0.9, 0.8)), 1.1, 0.93),
}
UNSEEN = jax.random.split(jax.random.key(1), 400_000)


@jax.jit
def errors(env, policy):
    return jax.lax.map(lambda key: env.error(finish(env, policy, key).state), UNSEEN, batch_size=2000)


for name, (env, published, optimum) in CASES.items():
    updates, lanes = (4000, 1024) if env.steps_per_year == 1 else (1500, 256)
    learner = Pathwise(PathwiseSettings(updates=updates, lanes=lanes, learning_rate=0.01, max_gradient_norm=1))
    policy, _ = jax.jit(train, static_argnums=0)(learner, env, jax.random.key(0))

    mean_square = mean_estimate(np.asarray(errors(env, policy), float) ** 2)
    rmse = mean_square.value**0.5
    stderr = mean_square.stderr / (2 * rmse)
    print(f"{name}: {rmse:.3f} ± {stderr:.3f}, beside {published} as published and {optimum} at the optimum")
    # A figure below the optimum would mean a fault, such as looking ahead.
    assert optimum - 3 * stderr - 0.005 < rmse < min(published, 1.05 * optimum)
