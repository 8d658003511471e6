"""Capital and reserves: how much is required, and how it is called. None of it is a regulatory return."""

from alm_jax.capital.aggregation import aggregate, allocate
from alm_jax.capital.book_shocks import book_charges, rises_under_shocks
from alm_jax.capital.injections import CapitalMonitor
from alm_jax.capital.one_year import CheckedLosses, percentile
from alm_jax.capital.reserve import hedged_reserve, scenario_reserves
from alm_jax.capital.risk_based import CapitalAdequacy, capital_adequacy
from alm_jax.capital.rule_sets import SolvencyRules, solvency_rules
from alm_jax.capital.standard_formula import BasicCapital, basic_capital, shocked_curve, symmetric_adjustment

__all__ = [
    "BasicCapital",
    "CapitalAdequacy",
    "CapitalMonitor",
    "CheckedLosses",
    "SolvencyRules",
    "aggregate",
    "allocate",
    "basic_capital",
    "book_charges",
    "capital_adequacy",
    "hedged_reserve",
    "percentile",
    "rises_under_shocks",
    "scenario_reserves",
    "shocked_curve",
    "solvency_rules",
    "symmetric_adjustment",
]
