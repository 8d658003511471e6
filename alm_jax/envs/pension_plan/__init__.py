"""Liability-driven investment for a defined-benefit plan."""

from alm_jax.envs.pension_plan.funds import BOND_FUNDS, EQUITY_FUNDS, asset_returns
from alm_jax.envs.pension_plan.menu import MixMenu
from alm_jax.envs.pension_plan.plan import PensionPlan, PlanReward, PlanState
from alm_jax.envs.pension_plan.scenarios import PlanScenarios, plan_along, plan_scenario
from alm_jax.envs.pension_plan.timing import without_timing

__all__ = [
    "BOND_FUNDS", "EQUITY_FUNDS", "MixMenu", "PensionPlan", "PlanReward", "PlanScenarios", "PlanState", "asset_returns",
    "plan_along", "plan_scenario", "without_timing",
]  # fmt: skip
