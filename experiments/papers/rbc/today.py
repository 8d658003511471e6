"""Where an insurer stands today."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from jax import Array

from alm_jax.envs import CapitalAllocation, CapitalBudget, InsurerState, WithinBudget
from alm_jax.protocol import Policy
from experiments.compare.allocation.probe import Probe, Today, central, origin_of_the_mix
from experiments.papers.rbc.problem import Problem
from experiments.papers.rbc.settings import CapitalSettings

_IN_MONEY = ("wealth", "liabilities", "payment")
_RATIOS = (1.25, 1.75, 2.25, 2.75, 3.5)


def at_this_size(policy: Any, env: CapitalAllocation) -> Policy:
    """A policy sees amounts of money. Those of another insurer are shown to it in proportion to the liabilities."""
    features = policy.features
    size = float(np.asarray(env.scenarios.liabilities)[:, 0].mean(dtype=float) / features.centre["liabilities"])
    if abs(size - 1) < 1e-3:
        return policy
    centre, spread = (
        {**own, **{name: size * own[name] for name in _IN_MONEY}} for own in (features.centre, features.spread)
    )
    return policy.replace(features=features.replace(centre=centre, spread=spread))


class InsurerProbe(Probe):
    floor: float

    def funded(self, state: InsurerState, level: Array) -> InsurerState:
        liabilities = self.env.balance_sheet(state)[1]
        wealth = level * liabilities
        return state.replace(wealth=wealth, ratio=self.env.ratio(wealth * state.weights, liabilities))

    def holding(self, state: InsurerState, mix: Array) -> InsurerState:
        return state.replace(weights=mix)

    def strategy(self, name: str, policy: Policy, choices: Mapping[str, float]) -> Policy:
        sized = at_this_size(policy, self.env)
        if name != "ppo_constrained":
            return sized
        budget = CapitalBudget.of(self.env, self.floor + choices["learned_buffer"])
        return WithinBudget(sized, budget, choices["learned_risk_aversion"])


def insurer_today(settings: CapitalSettings, problem: Problem) -> Today:
    env = problem.insurers["training"]
    env = env.replace(scenarios=central(env.scenarios))
    present = env.strategic_mix if env.opening_mix is None else env.opening_mix
    origin = origin_of_the_mix(settings.present_mix, "the strategic mix")
    liabilities, fundings = float(env.scenarios.liabilities[0, 0]), np.geomspace(1, 20, 2000)
    ratios = np.asarray(jax.jit(CapitalAllocation.ratio)(env, liabilities * np.outer(fundings, present), liabilities))
    reached = [ratio for ratio in _RATIOS if ratio < ratios[-1]]
    levels = {f"Capital ratio {ratio:g}": float(np.interp(ratio, ratios, fundings)) for ratio in reached}
    funding = settings.env.wealth / liabilities
    span = min(1.1, 0.9 * funding), max(2.6, 1.2 * funding)
    return Today(
        InsurerProbe(env, settings.floor),
        list(settings.env.held),
        settings.env.wealth,
        funding,
        present,
        origin,
        levels,
        span,
        12,
    )
