"""The guaranteed minimum death benefit."""

from typing import ClassVar

import jax.numpy as jnp

from alm_jax.actuarial.riders.clause import Clause, Holding, PerScenario


class DeathBenefit(Clause):
    """On death the heirs get at least the base. The insurer pays what the account lacks of it.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
    """

    code: ClassVar[str] = "DB"
    title: ClassVar[str] = "death"

    def on_death(self, holding: Holding) -> PerScenario:
        # This runs every month, and `where` has a much cheaper gradient than the `maximum` in `shortfall`.
        return jnp.where(holding.account >= holding.base, 0, holding.base - holding.account)


class DeathBenefitOnBalance(DeathBenefit):
    """On death the heirs get at least the withdrawal balance. It goes with withdrawals that leave the base alone.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
    """

    columns: ClassVar[tuple[str, ...]] = ("withdrawal_balance",)

    def on_death(self, holding: Holding) -> PerScenario:
        return super().on_death(holding._replace(base=holding.withdrawal_balance))
