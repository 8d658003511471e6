"""The scenarios that a balance sheet replays."""

from typing import Any

from jaxtyping import Float

from alm_jax.pytree import Pytree


class BalanceSheetScenarios(Pytree):
    """Everything that no action changes, by [scenario, step from today]. Returns and flows are of the step just ended.

    `PensionPlan` needs the first five, and `CapitalAllocation` the first two with `factors` and `inflation`.

    Attributes:
        returns: Nominal simple total returns, by [scenario, step, asset].
        liabilities: Their value, in money.
        net_flow: Contributions less payments, in money.
        factors: The economic series that a policy may see, by [scenario, step, series].
        recession: Whether the step is in one.
        payments: The benefits that are paid, in money, if they are known apart from `net_flow`.
        inflation: The rise in prices over the step, as a fraction.
        real_value: What 1 of that step's money is in today's. With None, payments are already in today's money.
    """

    returns: Float[Any, "scenarios steps assets"]
    liabilities: Float[Any, "scenarios steps"]
    net_flow: Any = None
    factors: Any = None
    recession: Any = None
    payments: Any = None
    inflation: Any = None
    real_value: Any = None
