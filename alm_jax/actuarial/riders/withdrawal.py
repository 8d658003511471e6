"""The guaranteed minimum withdrawal benefit, in its two wordings."""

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
    PolicyYear,
    ZeroPrices,
    draw,
    shortfall,
)
from alm_jax.actuarial.riders.excess import SHARE_CUT


class _UpToTheBalance(Clause):
    """What both wordings share."""

    share: PerContract | float

    code: ClassVar[str] = "WB"
    title: ClassVar[str] = "withdrawal"

    def _yearly(self, holding: Holding, year: PolicyYear) -> PerScenario | PerContract:
        raise NotImplementedError

    def allowance(self, holding: Holding, year: PolicyYear) -> PerScenario:
        return jnp.minimum((1 - year.deferred) * self._yearly(holding, year), holding.withdrawal_balance)

    def withdrawal(self, holding: Holding, year: PolicyYear) -> PerScenario:
        share = self.share * year.share_drawn * (1 - year.deferred)
        return jnp.minimum(share * self._yearly(holding, year), holding.withdrawal_balance)

    def at_maturity(self, holding: Holding, zero_prices: ZeroPrices) -> Outcome:
        return Outcome(holding, claim=shortfall(holding.withdrawal_balance, holding.account))


class WithdrawalBenefit(_UpToTheBalance):
    """After any deferral, the holder may draw a level amount on each anniversary, until the balance is used up.

    The account pays as far as it can, and the insurer pays the rest. Each withdrawal lowers the base too. At maturity
    the insurer pays what the account lacks of the balance that is left.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        share: The fraction of the yearly amount that holders draw.
        yearly_amount: The level amount, in money, by [contract, 1]: the withdrawal rate times the balance at issue.
        rise_per_premium: What each regular premium adds to that amount, in money, by [contract, 1].
    """

    yearly_amount: PerContract
    rise_per_premium: PerContract | float = 0.0

    columns: ClassVar[tuple[str, ...]] = ("withdrawal_rate", "withdrawal_balance", "withdrawn")

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        rate = facts.column("withdrawal_rate")
        balance_at_issue = facts.column("withdrawal_balance") + facts.column("withdrawn")
        guaranteed_premium = facts.column("premium") * facts.column("premium_to_base")
        return cls(held, facts.withdrawal_share, rate * balance_at_issue, rate * guaranteed_premium)

    def _yearly(self, holding: Holding, year: PolicyYear) -> PerContract:
        level = self.yearly_amount + self.rise_per_premium * year.premiums_paid
        return level * (1 - holding.state.get(SHARE_CUT, 0))

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        drawn = self.withdrawal(holding, year)
        return draw(holding.replace(base=jnp.maximum(holding.base - drawn, 0)), drawn)


class WithdrawalsOfTheBase(_UpToTheBalance):
    """Gan and Valdez's wording: the yearly amount is a rate times that day's base, which no withdrawal lowers.

    The balance does not grow with the base, so a rising base only pays the same total sooner.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        share: The fraction of the yearly amount that holders draw.
        rate: The yearly amount, as a fraction of the base, by [contract, 1].
    """

    rate: PerContract

    columns: ClassVar[tuple[str, ...]] = ("withdrawal_rate", "withdrawal_balance")

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        return cls(held, facts.withdrawal_share, facts.column("withdrawal_rate"))

    def _yearly(self, holding: Holding, year: PolicyYear) -> PerScenario:
        return holding.base * self.rate

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        return draw(holding, self.withdrawal(holding, year))
