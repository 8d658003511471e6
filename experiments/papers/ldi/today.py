"""Where a pension plan stands today."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.envs.pension_plan import MixMenu, PensionPlan, PlanState
from experiments.compare.allocation.probe import Probe, Today, central, funding_levels, origin_of_the_mix
from experiments.papers.ldi.problem import as_the_learner_meets_it
from experiments.papers.ldi.settings import PlanRunSettings


class PlanProbe(Probe):
    """Its environment is the plan, or a menu over it."""

    def funded(self, state: PlanState, level: Array) -> PlanState:
        liabilities = self.env.balance_sheet(state)[1]
        return state.replace(assets=level * liabilities, funding=jnp.full_like(state.funding, level))

    def holding(self, state: PlanState, mix: Array) -> PlanState:
        return state.replace(target=mix, weights=mix)

    def weights(self, state: PlanState, action: Array) -> Array:
        return self.env.mix(state, action) if isinstance(self.env, MixMenu) else action


def central_plan(plan: PensionPlan) -> PensionPlan:
    """On the mean of its scenarios, with no recession after today."""
    mean = central(plan.scenarios)
    is_today = np.arange(plan.max_steps + 1) == 0
    return plan.replace(scenarios=mean.replace(recession=(mean.recession > 0.5) & is_today))


def plan_today(settings: PlanRunSettings, plan: PensionPlan) -> Today:
    env = settings.env
    origin = origin_of_the_mix(settings.present_mix)
    amount = env.funding_ratio * float(plan.scenarios.liabilities[0, 0])
    levels = funding_levels(0.7, 0.85, 1.0, 1.15, 1.3)
    span = min(0.6, 0.8 * env.funding_ratio), max(1.8, 1.2 * env.funding_ratio)
    probe = PlanProbe(as_the_learner_meets_it(settings, central_plan(plan)))
    return Today(probe, list(env.assets), amount, env.funding_ratio, plan.opening_mix, origin, levels, span, 4)
