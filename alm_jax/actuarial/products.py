"""Variable annuity products as data: a code names its riders and the rule of its benefit base."""

from collections.abc import Iterable
from typing import NamedTuple

from alm_jax.actuarial.riders import BASE_RULES, LIVING_BENEFITS, Clause, DeathBenefit, StepUp


class Product(NamedTuple):
    riders: tuple[type[Clause], ...]
    base_rule: type[Clause]

    @property
    def clauses(self) -> tuple[type[Clause], ...]:
        return *self.riders, self.base_rule

    @property
    def code(self) -> str:
        return "".join(clause.code for clause in self.clauses)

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
"""Gan and Valdez's 19 codes, in which two riders imply a ratchet, and two riders under any stated rule."""


def columns_for(codes: Iterable[str]) -> set[str]:
    """The columns of a book that these products' clauses read. An unknown code needs none."""
    products = [PRODUCTS[code] for code in codes if code in PRODUCTS]
    return {column for product in products for clause in product.clauses for column in clause.columns}
