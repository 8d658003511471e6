"""Variable annuity products as data: a code names its riders and the rule of its benefit base."""

from typing import NamedTuple


class Product(NamedTuple):
    death: bool
    """On death, pays base − account."""
    living: str
    """`MB` pays base − account at maturity. `AB` pays it into the account and renews. `IB` pays the base's worth as
    an annuity, less the account. `WB` guarantees yearly withdrawals. Empty for none."""
    rule: str
    """On each anniversary the base stays (`RP`), rolls up (`RU`) or steps up to the account (`SU`)."""


_LIVING = ("AB", "IB", "MB", "WB")
PRODUCTS = {
    "DB" * death + living + rule: Product(death, living, rule)
    for death in (False, True)
    for living in ("", *_LIVING)
    for rule in ("RP", "RU", "SU")
    if death or living
} | {"DB" + living: Product(True, living, "SU") for living in _LIVING}
"""Gan and Valdez's 19 codes, in which two riders imply a ratchet, and two riders under any stated rule."""
