"""The guaranteed minimum death benefit."""

import math
from typing import ClassVar

import jax.numpy as jnp

from alm_jax.actuarial.riders.clause import Clause, Column, Holding, Outcome, PerContract, PerScenario, PolicyYear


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
        return super().on_death(holding.replace(base=holding.withdrawal_balance))


class DeathBenefitOnItsOwnBase(DeathBenefit):
    """On death the heirs get at least the `death_base`, which is apart from the living benefit's.

    Premiums add to it. On an anniversary it rolls up, and steps up to the account as far as an age. A withdrawal then
    cuts it in the proportion that it cuts the account.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        death_roll_up_rate: Its yearly compound growth, as a fraction, by [contract, 1].
        death_step_up_age: The highest age at which it steps up, by [contract, 1]. With 0 it never does.
    """

    death_roll_up_rate: PerContract
    death_step_up_age: PerContract

    columns: ClassVar[tuple[str, ...]] = (
        Column("death_base", "money", default=math.nan, is_state=True),
        Column("death_roll_up_rate", "rate", default=0.0, within=(0, 0.25)),
        Column("death_step_up_age", "years", default=0.0),
    )

    def on_death(self, holding: Holding) -> PerScenario:
        return super().on_death(holding.replace(base=holding.state["death_base"]))

    def on_premium(self, holding: Holding, guaranteed: PerContract) -> Holding:
        return holding.keeping(death_base=holding.state["death_base"] + guaranteed)

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        rolled_up = holding.state["death_base"] * (1 + self.death_roll_up_rate)
        steps_up = (holding.account > rolled_up) & (year.age <= self.death_step_up_age)
        return Outcome(holding.keeping(death_base=jnp.where(steps_up, holding.account, rolled_up)))

    def after_withdrawal(self, holding: Holding, share_left: PerScenario) -> Holding:
        return holding.keeping(death_base=holding.state["death_base"] * share_left)
