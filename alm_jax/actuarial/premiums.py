"""Regular premiums into a variable annuity."""

from jax import Array

from alm_jax.actuarial.riders.clause import Holding, PerContract
from alm_jax.pytree import Pytree

FREQUENCIES = (1, 2, 3, 4, 6, 12)
"""Payments in a year, which must each fall at a month's start."""


class RegularPremiums(Pytree):
    """What one payment adds to a policy. Each is money, by [contract, 1].

    Attributes:
        to_account: The premium, less any load.
        to_base: The part of the premium that is guaranteed.
        to_balance: The same, for a contract that has a withdrawal balance.
    """

    to_account: PerContract
    to_base: PerContract
    to_balance: PerContract

    def pay(self, holding: Holding, due: Array) -> Holding:
        """The policy after the month's premium. `due` is 1 for each contract that pays one."""
        return holding.replace(
            account=holding.account + due * self.to_account,
            base=holding.base + due * self.to_base,
            withdrawal_balance=holding.withdrawal_balance + due * self.to_balance,
        )
