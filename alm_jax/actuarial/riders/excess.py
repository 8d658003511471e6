"""Withdrawals beyond what a contract allows."""

import math
from typing import ClassVar

import jax.numpy as jnp

from alm_jax.actuarial.riders.clause import Clause, Column, Holding, Outcome, PerContract, PolicyYear
from alm_jax.numerics import safe_divide

SHARE_CUT = "share_cut"
"""In a policy's state, the share of its guarantees that excess withdrawals have cost it since today."""


class ExcessWithdrawals(Clause):
    """On each anniversary, after any allowed withdrawal, the holder draws more from the account.

    The insurer pays nothing towards it, and every guarantee falls in the proportion that the account does.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        excess_withdrawal_rate: The share of the account that is drawn, by [contract, 1].
    """

    excess_withdrawal_rate: PerContract

    title: ClassVar[str] = "excess withdrawal"
    columns: ClassVar[tuple[str, ...]] = (Column("excess_withdrawal_rate", "rate", default=math.nan),)
    sums: ClassVar[tuple[str, ...]] = (SHARE_CUT,)

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        share_drawn = self.excess_withdrawal_rate + safe_divide(year.excess, holding.account)
        share_left = jnp.where(holding.account > 0, jnp.maximum(1 - share_drawn, 0), 1)
        state = {**holding.state, SHARE_CUT: 1 - (1 - holding.state[SHARE_CUT]) * share_left}
        if "roll_up_base" in state:
            state["roll_up_base"] = state["roll_up_base"] * share_left
        account, base, balance = (amount * share_left for amount in holding)
        return Outcome(Holding(account, base, balance, state))
