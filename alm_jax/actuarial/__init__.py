"""Mortality, and the values of guarantees."""

from alm_jax.actuarial.cashflows import remaining_values
from alm_jax.actuarial.guarantees import (
    Contract,
    GuaranteeValues,
    fair_fee,
    guarantee_values,
    net_liability,
    solve_fair_fee,
)
from alm_jax.actuarial.improvement import ImprovementScale
from alm_jax.actuarial.mortality import (
    ConstantForce,
    Lifetime,
    TableLifetime,
    UniformLifetime,
    death_probability,
    draw_deaths,
)
from alm_jax.actuarial.mortality_table import MortalityTable

__all__ = [
    "ConstantForce",
    "Contract",
    "GuaranteeValues",
    "ImprovementScale",
    "Lifetime",
    "MortalityTable",
    "TableLifetime",
    "UniformLifetime",
    "death_probability",
    "draw_deaths",
    "fair_fee",
    "guarantee_values",
    "net_liability",
    "remaining_values",
    "solve_fair_fee",
]
