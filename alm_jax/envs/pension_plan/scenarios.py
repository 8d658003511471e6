"""From scenarios of the economy to those of a plan: its funds' returns, its obligation and its cash flows."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.pension import PlanProjection
from alm_jax.economy.models.macro import MacroModel, MacroPath
from alm_jax.envs.pension_plan.funds import asset_returns
from alm_jax.pytree import Pytree


class PlanScenarios(Pytree):
    """Everything that no action changes, by [scenario, quarter from today]. Flows are of the quarter just ended.

    Attributes:
        returns: Simple total returns, by [scenario, quarter, asset].
        liabilities: The benefit obligation, in money.
        net_flow: Contributions less payments, in money.
        factors: The economy's factors, in percent, by [scenario, quarter, factor].
        recession: Whether the quarter is in one.
        payments: The benefits that are paid, in money, if they are known apart from `net_flow`.
    """

    returns: Float[Any, "scenarios quarters assets"]
    liabilities: Float[Any, "scenarios quarters"]
    net_flow: Float[Any, "scenarios quarters"]
    factors: Float[Any, "scenarios quarters factors"]
    recession: Any
    payments: Float[Any, "scenarios quarters"] | None = None


def plan_along(
    model: MacroModel, plan: PlanProjection, assets: tuple[str, ...], path: MacroPath, sponsor_adjustment: float = 0.0
) -> PlanScenarios:
    """The funds and the plan in one scenario of the economy. Close over `model`, and `vmap` over paths.

    Contributions are scaled by 1 + `sponsor_adjustment` × the sponsor's return over its long-run value.
    """
    treasuries = path.treasury_yields(plan.terms)
    owed = plan.revalue(path["wage"] / 100, path["cpi"] / 100, treasuries + path.spread("aa")[:, None], treasuries)
    adjustment = jnp.maximum(1 + sponsor_adjustment * (path["sponsor"] - model.long_run()["sponsor"]) / 100, 0)
    returns = jnp.stack([asset_returns(model, path, name) for name in assets], axis=1)
    net_flow = owed.contributions * adjustment - owed.payments
    return PlanScenarios(returns, owed.liabilities, net_flow, path.factors, path.recession, owed.payments)


def plan_scenario(
    model: MacroModel, plan: PlanProjection, assets: tuple[str, ...], key: Array, sponsor_adjustment: float = 0.0
) -> PlanScenarios:
    """`plan_along` the scenario that this key draws."""
    return plan_along(model, plan, assets, model.simulate(key, len(plan.accrued) - 1), sponsor_adjustment)
