"""The guaranteed lifetime withdrawal benefit."""

from typing import ClassVar, Self

import numpy as np

from alm_jax.actuarial.riders.clause import Clause, Facts, Holding, Outcome, PerContract, PerScenario, PolicyYear, draw


class LifetimeWithdrawals(Clause):
    """After the deferral, the holder may draw a share of the base on each anniversary, for life.

    The account pays as far as it can, and the insurer pays the rest. A withdrawal does not lower the base.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        share: The fraction of the allowance that holders draw.
        rate: The yearly allowance, as a fraction of the base, by [contract, 1].
    """

    share: PerContract | float
    rate: PerContract

    code: ClassVar[str] = "LW"
    title: ClassVar[str] = "lifetime withdrawal"
    columns: ClassVar[tuple[str, ...]] = ("withdrawal_rate",)
    for_life: ClassVar[bool] = True

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        return cls(held, facts.withdrawal_share, facts.column("withdrawal_rate"))

    def allowance(self, holding: Holding, year: PolicyYear) -> PerScenario:
        return holding.base * (self.rate * (1 - year.deferred))

    def withdrawal(self, holding: Holding, year: PolicyYear) -> PerScenario:
        return self.allowance(holding, year) * (self.share * year.share_drawn)

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        return draw(holding, self.withdrawal(holding, year))
