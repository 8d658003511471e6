"""Where a closed fund stands today."""

import jax.numpy as jnp
from jax import Array

from alm_jax.envs import RunOffState
from alm_jax.envs.ready.mixes import even_mix, weights_of
from experiments.compare.allocation.probe import Probe, Today, funding_levels, origin_of_the_mix
from experiments.papers.runoff.problem import Problem
from experiments.papers.runoff.settings import RunOffSettings


class RunOffProbe(Probe):
    def first(self) -> RunOffState:
        return self.env.start(jnp.zeros((), jnp.int32), self.env.assets)[0]

    def funded(self, state: RunOffState, level: Array) -> RunOffState:
        return self.env.start(state.year, level * self.env.real_liabilities[state.year])[0]

    def holding(self, state: RunOffState, mix: Array) -> RunOffState:
        """Trades cost nothing, so what is held does not matter."""
        return state


def fund_today(settings: RunOffSettings, problem: Problem) -> Today:
    env, assets = problem.env, problem.assets
    present = even_mix(env.low, env.high) if settings.present_mix is None else weights_of(settings.present_mix, assets)
    origin = origin_of_the_mix(settings.present_mix)
    amount = float(env.assets)
    funding = amount / float(env.real_liabilities[0])
    levels = funding_levels(0.6, 0.8, 1.0, 1.2, 1.5)
    span = min(0.4, 0.8 * funding), max(2.0, 1.2 * funding)
    return Today(RunOffProbe(env), assets, amount, funding, present, origin, levels, span)
