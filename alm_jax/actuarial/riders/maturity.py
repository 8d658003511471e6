"""The guaranteed minimum maturity benefit."""

from typing import ClassVar

from alm_jax.actuarial.riders.clause import Clause, Holding, Outcome, PerContract, ZeroPrices, shortfall


class MaturityBenefit(Clause):
    """At maturity the holder gets at least the base. The insurer pays what the account lacks of it.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        share: The fraction of the base that is guaranteed, by [contract, 1]. It is 1 for a contract from a book.
    """

    share: PerContract | float = 1.0

    code: ClassVar[str] = "MB"
    title: ClassVar[str] = "maturity"

    def at_maturity(self, holding: Holding, zero_prices: ZeroPrices) -> Outcome:
        return Outcome(holding, claim=shortfall(self.share * holding.base, holding.account))
