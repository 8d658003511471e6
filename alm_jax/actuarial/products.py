"""Variable annuity products as data: a code names its riders and the rule of its benefit base."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from alm_jax.actuarial.riders import (
    BASE_RULES,
    LIVING_BENEFITS,
    Clause,
    DeathBenefit,
    DeathBenefitOnBalance,
    RollUp,
    RollUpWhileDeferred,
    StepUp,
    WithdrawalBenefit,
    WithdrawalsOfTheBase,
)


class Product(NamedTuple):
    riders: tuple[type[Clause], ...]
    base_rule: type[Clause]

    def clauses(
        self, withdrawals_follow_base: bool = False, lifetime_death_benefit: str = "base"
    ) -> list[type[Clause]]:
        """Those that act on it, in the wordings that a `Basis` chooses with the same two names."""
        wordings: dict[type[Clause], type[Clause]] = {}
        if self.for_life:
            wordings[RollUp] = RollUpWhileDeferred
            if lifetime_death_benefit == "balance":
                wordings[DeathBenefit] = DeathBenefitOnBalance
        if WithdrawalBenefit in self.riders and withdrawals_follow_base:
            wordings |= {WithdrawalBenefit: WithdrawalsOfTheBase, DeathBenefit: DeathBenefitOnBalance}
        parts = [part for clause in (*self.riders, self.base_rule) for part in clause.parts or [clause]]
        return [wordings.get(part, part) for part in parts]

    @property
    def code(self) -> str:
        return "".join(clause.code for clause in (*self.riders, self.base_rule))

    @property
    def for_life(self) -> bool:
        return any(rider.for_life for rider in self.riders)

    def reads(self, column: str) -> bool:
        """Whether one of its clauses needs this column of a book."""
        return any(column in clause.columns for clause in self.clauses())

    @property
    def features(self) -> dict[str, bool | str]:
        """What `Contracts.has` can ask of it."""
        living = "".join(rider.code for rider in self.riders if rider in LIVING_BENEFITS)
        return {"death": DeathBenefit in self.riders, "living": living, "rule": self.base_rule.code}


_RIDER_SETS: list[tuple[type[Clause], ...]] = [
    *((living,) for living in LIVING_BENEFITS),
    (DeathBenefit,),
    *((DeathBenefit, living) for living in LIVING_BENEFITS),
]
_WITH_A_STATED_RULE = [Product(riders, rule) for riders in _RIDER_SETS for rule in BASE_RULES]
PRODUCTS = {product.code: product for product in _WITH_A_STATED_RULE} | {
    DeathBenefit.code + living.code: Product((DeathBenefit, living), StepUp) for living in LIVING_BENEFITS
}
"""Any riders under any rule. Two riders with no stated rule have a step-up, as in Gan and Valdez's codes."""


def whose_product(codes: Any, test: Callable[[Product], bool]) -> np.ndarray:
    """Whether each contract's product passes a test. One with an unknown code does not."""
    return np.isin(np.asarray(codes, str), [code for code, product in PRODUCTS.items() if test(product)])
