"""Learning from the returns seen so far, by hedging contracts that are made up from them.

A contract's P&L is linear in the positions taken, and they are linear in the policy's last layer. So one regression
finds the last layer with the least P&L variance. It uses the contract's terms, and no market model and no Delta.
"""

from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.last_layer import last_inputs, last_weights, ridge_step, with_last_weights
from agents.policy import NetworkPolicy
from alm_jax.compiler import tuned_jit
from alm_jax.economy import Memory, PriceHistory
from alm_jax.envs import AnnuityHedge
from alm_jax.episodes import play
from alm_jax.protocol import Observation
from experiments.papers.annuity.evaluation import side_by_side
from experiments.papers.annuity.settings import OPENING_LEVELS, RehearsalSettings

REHEARSED = "ppo_rehearsed"
_POOL = 2**14


@dataclass(frozen=True)
class Rehearsal:
    """`env` has the contract and the mortality that the agent believes. It rehearses every `period` steps."""

    settings: RehearsalSettings
    env: AnnuityHedge
    trained: NetworkPolicy
    period: int

    @cached_property
    def agent(self) -> NetworkPolicy:
        """The trained policy, blind to its portfolio so that its P&L is linear, and to the survivors of one life."""
        return self.trained.replace(features=self.trained.features.ignoring("portfolio", "survivors"))

    @property
    def memory(self) -> Memory:
        settings, steps_per_year = self.settings, self.env.steps_per_year
        half_lives = (settings.memory * steps_per_year, settings.recent_memory * steps_per_year)
        return Memory(*half_lives, settings.recent_share, self.period)

    def schedule(self, log_returns: np.ndarray) -> list[int]:
        """After how many of these returns it rehearses: each period, and between them if their size moves far enough.

        The list starts with 0, for the policy as trained. No entry depends on a later return.
        """
        steps, sizes = [0], self.memory.sizes(log_returns).tolist()
        far = 1 + self.settings.trigger
        for step in range(self.period, len(sizes) + 1):
            now, last_time = sizes[step - 1], sizes[steps[-1] - 1]
            if step % self.period == 0 or now > last_time * far or now < last_time / far:
                steps.append(step)
        return steps

    def after(self, log_returns: np.ndarray, key: Array) -> NetworkPolicy:
        """The policy once it has lived through these returns, as the last rehearsal of its `schedule` left it."""
        return self.on(log_returns[: self.schedule(log_returns)[-1]], key)

    def on(self, log_returns: np.ndarray, key: Array) -> NetworkPolicy:
        """The policy from one rehearsal on these returns. It owes nothing to earlier rehearsals."""
        settings, steps_per_year, seen = self.settings, self.env.steps_per_year, len(log_returns)
        if not seen:
            return self.agent
        experience = self.memory.recall(log_returns)
        variance_in_training = float(self.env.model_volatility) ** 2 / steps_per_year
        credibility = experience.credibility(variance_in_training, settings.evidence)
        if not credibility:
            return self.agent

        pool = experience.pool(_POOL, log_growth=float(self.env.rate) / steps_per_year).astype(np.float32)
        lots = (OPENING_LEVELS, settings.contracts // OPENING_LEVELS)
        unhedged, slopes = jax.device_get(rehearse(self.env, self.agent, pool, key, seen, lots))
        weights = last_weights(self.agent)
        change = ridge_step(unhedged + np.einsum("ci,i->c", slopes, weights), slopes, settings.ridge)
        return with_last_weights(self.agent, weights + credibility * change)


@tuned_jit("lots")
def rehearse(
    env: AnnuityHedge, agent: NetworkPolicy, pool: Array, key: Array, number: int, lots: tuple[int, int]
) -> tuple[Array, Array]:
    """For each made-up contract, its unhedged P&L, and what a unit of each last weight adds to it.

    `lots` counts the opening levels of the index, and the contracts at each. The levels span one standard deviation of
    the term's return either way, so that the hedge is also fitted where a drift may later take the account. Both
    results are taken less their mean at each level, which is the contract's value there and no hedging error.
    """
    levels, contracts = lots
    draws = jax.random.randint(jax.random.fold_in(key, number), (levels * contracts * env.max_steps,), 0, len(pool))
    made_up = env.replace(market=PriceHistory(pool[draws]), random_deaths=False, path_key=None)
    first_days = env.max_steps * jnp.arange(levels * contracts).reshape(lots)
    openings = jnp.exp(jnp.linspace(-1, 1, levels) * pool.std() * env.max_steps**0.5)

    def each_weight_alone(observation: Observation) -> Array:
        """No position at all, and then the position that a unit of each weight takes."""
        view = observation | {"portfolio": 0.0}
        return jnp.append(0, agent.head.space.spread * last_inputs(agent, view))[:, None]

    def profits(first_day: Array, opening: Array) -> Array:
        state, first = made_up.reset(key)
        hedges = len(each_weight_alone(first.observation))
        start = side_by_side(made_up, state.replace(market=first_day, price=state.price * opening), hedges)
        return play(made_up, each_weight_alone, key, start)[0].state.profit

    by_level = jax.vmap(jax.vmap(profits, (0, None)))(first_days, openings)
    errors = (by_level - by_level.mean(axis=1, keepdims=True)).reshape(levels * contracts, -1)
    return errors[:, 0], errors[:, 1:] - errors[:, :1]
