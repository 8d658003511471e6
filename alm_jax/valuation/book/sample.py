"""A made-up book, for trying things out."""

from typing import Any

import numpy as np

from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.products import PRODUCTS

_GAN_AND_VALDEZ = (
    "ABRP", "ABRU", "ABSU", "IBRP", "IBRU", "IBSU", "MBRP", "MBRU", "MBSU", "WBRP", "WBRU", "WBSU", "DBRP", "DBRU",
    "DBSU", "DBAB", "DBIB", "DBMB", "DBWB",
)  # fmt: skip


def sample_book(contracts: int = 190, seed: int = 0) -> dict[str, np.ndarray]:
    """Contracts of Gan and Valdez's 19 products on five funds. Every figure is illustrative.

    Args:
        contracts: The number of rows.
        seed: It decides their figures.
    """
    generator = np.random.default_rng(seed)
    funds = generator.dirichlet([3, 1, 1, 2, 0.5], contracts) * generator.uniform(5e4, 5e5, (contracts, 1))
    funds = funds.round(2)
    guarantee = (funds.sum(axis=1) * generator.uniform(0.8, 1.25, contracts)).round(2)
    duration = generator.integers(0, 120, contracts) / 12
    return {
        "id": np.arange(1, contracts + 1),
        "product": np.resize(_GAN_AND_VALDEZ, contracts),
        "count": np.ones(contracts),
        "sex": generator.choice(["M", "F"], contracts),
        "age": generator.integers(35, 60, contracts) + duration,
        "duration": duration,
        "term": generator.integers(15, 26, contracts) - duration,
        "account_value": funds.sum(axis=1),
        "guarantee": guarantee,
        "base_fee": np.full(contracts, 0.015),
        "rider_charge": np.full(contracts, 0.006),
        "roll_up_rate": np.full(contracts, 0.03),
        "withdrawal_balance": guarantee,
        "withdrawal_rate": np.full(contracts, 0.05),
    } | {f"fund_{number}": values for number, values in enumerate(funds.T, 1)}


def sample_lifetime_book(contracts: int = 80, seed: int = 0) -> dict[str, np.ndarray]:
    """Lifetime withdrawals under every base rule, on five funds. Every figure is illustrative.

    Holders are 55 to 79. Half of the contracts have a death benefit, and about half are charged on the base.

    Args:
        contracts: The number of rows.
        seed: It decides their figures.
    """
    book, generator = sample_book(contracts, seed), np.random.default_rng([seed, 1])
    issue_age = generator.integers(55, 70, contracts)
    del book["withdrawal_balance"], book["withdrawal_rate"]
    return book | {
        "product": np.resize([code for code, product in PRODUCTS.items() if product.for_life][:8], contracts),
        "age": issue_age + book["duration"],
        "term": np.full(contracts, np.inf),
        "rider_charge": np.full(contracts, 0.012),
        "fee_basis": generator.choice(["account", "base"], contracts),
        "roll_up_rate": np.full(contracts, 0.05),
        "deferral": np.maximum(66 - issue_age, 0).astype(float),
    }


def sample_mortality() -> MortalityTable:
    """Makeham's law with the force 0.00022 + 2.7e-6 × 1.124^age, closed at 120."""
    rates = -np.expm1(-0.00022 - 2.7e-6 * 1.124 ** np.arange(121) * 0.124 / np.log(1.124))
    return MortalityTable(np.append(rates[:-1], 1.0), origin="an illustrative Makeham law")


def sample_mixed_book(contracts: int = 1000, seed: int = 0) -> dict[str, np.ndarray]:
    """A book as insurers have it: every other contract is for life, and the rest are of Gan and Valdez's 19 products.

    Sizes are lognormal, and about half of the charges are on the base. Every figure is illustrative.

    Args:
        contracts: The number of rows.
        seed: It decides their figures.
    """
    for_a_term, for_life = sample_book(contracts, seed), sample_lifetime_book(contracts, seed)
    generator, number = np.random.default_rng([seed, 2]), np.arange(contracts)
    for_a_term["product"], for_life["product"] = (own["product"][number // 2] for own in (for_a_term, for_life))
    for_a_term |= {"deferral": np.zeros(contracts), "fee_basis": for_life["fee_basis"]}
    for_life |= {"withdrawal_rate": np.full(contracts, np.nan), "withdrawal_balance": for_life["guarantee"]}
    book = {name: np.where(number % 2 == 0, for_life[name], for_a_term[name]) for name in for_a_term}
    scale = 100_000 * generator.lognormal(0, 0.9, contracts) / book["account_value"]
    funds: Any = {name: (scale * values).round(2) for name, values in book.items() if name.startswith("fund_")}
    guarantee = (scale * book["guarantee"]).round(2)
    return (
        book | funds | {"account_value": sum(funds.values()), "guarantee": guarantee, "withdrawal_balance": guarantee}
    )
