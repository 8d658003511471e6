"""From scenarios of the economy to those of a plan: its funds' returns, its obligation and its cash flows."""

import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial.pension import PlanProjection
from alm_jax.economy.models.macro import MacroModel, MacroPath
from alm_jax.envs.pension_plan.funds import asset_returns
from alm_jax.envs.scenarios import BalanceSheetScenarios

PlanScenarios = BalanceSheetScenarios  # Its name in earlier releases.


def plan_along(
    model: MacroModel, plan: PlanProjection, assets: tuple[str, ...], path: MacroPath, sponsor_adjustment: float = 0.0
) -> BalanceSheetScenarios:
    """The funds and the plan in one scenario of the economy. Close over `model`, and `vmap` over paths.

    Contributions are scaled by 1 + `sponsor_adjustment` × the sponsor's return over its long-run value.
    """
    treasuries = path.treasury_yields(plan.terms)
    owed = plan.revalue(path["wage"] / 100, path["cpi"] / 100, treasuries + path.spread("aa")[:, None], treasuries)
    adjustment = jnp.maximum(1 + sponsor_adjustment * (path["sponsor"] - model.long_run()["sponsor"]) / 100, 0)
    returns = jnp.stack([asset_returns(model, path, name) for name in assets], axis=1)
    net_flow = owed.contributions * adjustment - owed.payments
    return BalanceSheetScenarios(returns, owed.liabilities, net_flow, path.factors, path.recession, owed.payments)


def plan_scenario(
    model: MacroModel, plan: PlanProjection, assets: tuple[str, ...], key: Array, sponsor_adjustment: float = 0.0
) -> BalanceSheetScenarios:
    """`plan_along` the scenario that this key draws."""
    return plan_along(model, plan, assets, model.simulate(key, len(plan.accrued) - 1), sponsor_adjustment)
