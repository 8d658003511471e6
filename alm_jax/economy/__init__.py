"""Scenario generators, and replay of a given history."""

from alm_jax.economy.bond_markets import MARKETS, MarketScenarios
from alm_jax.economy.cir import CIR
from alm_jax.economy.equity import GBM, Heston, Market, PriceHistory, simulate_log_returns
from alm_jax.economy.experience import Experience, Memory
from alm_jax.economy.factor_model import FactorModel
from alm_jax.economy.macro import MacroModel, MacroPath
from alm_jax.economy.macro_calibration import printed_calibration
from alm_jax.economy.scenarios import GivenIndices, RiskNeutralIndices
from alm_jax.economy.yearly import BlockBootstrap, NormalReturns

__all__ = [
    "CIR",
    "GBM",
    "MARKETS",
    "BlockBootstrap",
    "Experience",
    "FactorModel",
    "GivenIndices",
    "Heston",
    "MacroModel",
    "MacroPath",
    "Market",
    "MarketScenarios",
    "Memory",
    "NormalReturns",
    "PriceHistory",
    "RiskNeutralIndices",
    "printed_calibration",
    "simulate_log_returns",
]
