"""The guaranteed minimum withdrawal benefit."""

from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np

from alm_jax.actuarial.riders.clause import (
    Clause,
    Facts,
    Holding,
    Outcome,
    PerContract,
    PerScenario,
    ZeroPrices,
    shortfall,
)


class WithdrawalBenefit(Clause):
    """The holder draws a level amount on each anniversary, until the withdrawal balance is used up.

    The account pays as far as it can, and the insurer pays the rest. Each withdrawal lowers the base too. At maturity
    the insurer pays what the account lacks of the balance that is left.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        yearly_amount: The level amount, in money, by [contract, 1]: the withdrawal rate times the balance at issue.
    """

    yearly_amount: PerContract

    code: ClassVar[str] = "WB"
    title: ClassVar[str] = "withdrawal"
    columns: ClassVar[tuple[str, ...]] = ("withdrawal_rate", "withdrawal_balance", "withdrawn")

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        balance_at_issue = facts.column("withdrawal_balance") + facts.column("withdrawn")
        return cls(held, facts.column("withdrawal_rate") * balance_at_issue)

    def withdrawal(self, holding: Holding) -> PerScenario:
        return jnp.minimum(self.yearly_amount, holding.withdrawal_balance)

    def on_anniversary(self, holding: Holding) -> Outcome:
        drawn = self.withdrawal(holding)
        is_covered = holding.account >= drawn
        after = Holding(
            account=jnp.where(is_covered, holding.account - drawn, 0),
            base=jnp.maximum(holding.base - drawn, 0),
            withdrawal_balance=holding.withdrawal_balance - drawn,
        )
        return Outcome(after, claim=jnp.where(is_covered, 0, drawn - holding.account))

    def at_maturity(self, holding: Holding, zero_prices: ZeroPrices) -> Outcome:
        return Outcome(holding, claim=shortfall(holding.withdrawal_balance, holding.account))
