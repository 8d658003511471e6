"""The guaranteed minimum accumulation benefit."""

from typing import ClassVar

from alm_jax.actuarial.riders.clause import Clause, Holding, Outcome, PerContract, ZeroPrices, shortfall


class AccumulationBenefit(Clause):
    """At maturity the insurer tops the account up to the base. The contract then renews, with the account as its base.

    A term that is still running when the projection ends is settled then.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        share: The fraction of the base that is guaranteed, by [contract, 1]. It is 1 for a contract from a book.
    """

    share: PerContract | float = 1.0

    code: ClassVar[str] = "AB"
    title: ClassVar[str] = "accumulation"
    renews: ClassVar[bool] = True

    def at_maturity(self, holding: Holding, zero_prices: ZeroPrices) -> Outcome:
        top_up = shortfall(self.share * holding.base, holding.account)
        account = holding.account + top_up
        return Outcome(holding.replace(account=account, base=account), claim=top_up)
