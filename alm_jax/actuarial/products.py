"""Variable annuity products as data: a code names its riders and the rule of its benefit base."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from alm_jax.actuarial.riders import (
    BASE_RULES,
    CLAUSES,
    LIVING_BENEFITS,
    Clause,
    DeathBenefit,
    DeathBenefitOnBalance,
    DeathBenefitOnItsOwnBase,
    ExcessWithdrawals,
    FixedIndexed,
    IndexLinked,
    LifetimeWithdrawals,
    ReturnOfPremium,
    RollUp,
    RollUpWhileDeferred,
    StepUp,
    WithdrawalBenefit,
    WithdrawalsOfTheBase,
)
from alm_jax.errors import InputError


class Product(NamedTuple):
    """What a code in a book's column `product` stands for.

    Attributes:
        riders: Subclasses of `Clause`, ours or your own. Yours act after ours, in this order.
        base_rule: The subclass that moves the benefit base. It acts before the riders.
    """

    riders: tuple[type[Clause], ...]
    base_rule: type[Clause] = ReturnOfPremium

    def clauses(
        self, withdrawals_follow_base: bool = False, lifetime_death_benefit: str = "base"
    ) -> list[type[Clause]]:
        """Those that act on it, in the wordings that a `Basis` chooses.

        Args:
            withdrawals_follow_base: As in `Basis`.
            lifetime_death_benefit: As in `Basis`.
        """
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
    def possible_clauses(self) -> list[type[Clause]]:
        """Its clauses, and those that a column of the book may bring in."""
        return [*self.clauses(), *[DeathBenefitOnItsOwnBase] * (DeathBenefit in self.riders), ExcessWithdrawals]

    @property
    def code(self) -> str:
        """The letters of its clauses."""
        return "".join(getattr(clause, "code", "") for clause in (*self.riders, self.base_rule))

    @property
    def for_life(self) -> bool:
        """Whether it pays until death."""
        return any(rider.for_life for rider in self.riders)

    @property
    def needs_a_base(self) -> bool:
        """Whether a book must give it a `guarantee`."""
        return any(rider.needs_a_base for rider in self.riders)

    def reads(self, column: str) -> bool:
        """Whether one of its clauses needs a column of a book.

        Args:
            column: Its name.
        """
        return any(column in clause.columns for clause in self.clauses())

    @property
    def features(self) -> dict[str, bool | str]:
        """What `Contracts.has` can ask of it."""
        living = "".join(rider.code for rider in self.riders if rider in LIVING_BENEFITS)
        return {"death": DeathBenefit in self.riders, "living": living, "rule": getattr(self.base_rule, "code", "")}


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

_SEGMENTS = (IndexLinked, FixedIndexed)
_RIDING_ON_SEGMENTS = [
    Product((segments, *riders), rule)
    for segments in _SEGMENTS
    for riders in [(LifetimeWithdrawals,), (DeathBenefit,), (DeathBenefit, LifetimeWithdrawals)]
    for rule in BASE_RULES
]
INDEX_LINKED = {segments.code: Product((segments,)) for segments in _SEGMENTS} | {
    product.code: product for product in _RIDING_ON_SEGMENTS
}
Catalogue = Mapping[str, Product]


def catalogue(own: Catalogue | None = None) -> dict[str, Product]:
    """Every product by its code, in capitals: ours, and a user's `own`."""
    products = PRODUCTS | INDEX_LINKED
    for name, product in (own or {}).items():
        if not (isinstance(product, Product) and isinstance(product.riders, tuple | list) and product.riders):
            raise InputError(f"The product {name} must be a Product with riders, as in Product((YourRider,), StepUp).")
        for clause in (*product.riders, product.base_rule):
            if not (isinstance(clause, type) and issubclass(clause, Clause)):
                raise InputError(f"The product {name} has {clause!r}. Give subclasses of Clause, and no instance.")
        if (code := str(name).strip().upper()) in products or code == "BOOK":
            raise InputError(f"The code {code} is taken. Give your product another.")
        products[code] = product
    return products


def in_acting_order(products: Iterable[Product]) -> list[type[Clause]]:
    """Our clauses, with these products' own base rules after our base rules, and their own riders after our riders."""
    rules: list[type[Clause]] = []
    riders: list[type[Clause]] = []
    for product in products:
        rules += product.base_rule.parts or [product.base_rule]
        riders += [part for rider in product.riders for part in rider.parts or [rider]]
    rules, riders = ([clause for clause in own if clause not in CLAUSES] for own in (rules, riders))
    first_rider = CLAUSES.index(DeathBenefit)
    return list(dict.fromkeys([*CLAUSES[:first_rider], *rules, *CLAUSES[first_rider:-1], *riders, ExcessWithdrawals]))


def whose_product(codes: Any, test: Callable[[Product], bool], products: Catalogue | None = None) -> np.ndarray:
    """Whether each contract's product passes a test. One with an unknown code does not."""
    passing = [code for code, product in (products or catalogue()).items() if test(product)]
    return np.isin(np.asarray(codes, str), passing)
