"""Scenario generators, and replay of a given history."""

from alm_jax.economy.equity import GBM, Heston, Market, PriceHistory, simulate_log_returns
from alm_jax.economy.scenarios import GivenIndices, RiskNeutralIndices

__all__ = ["GBM", "GivenIndices", "Heston", "Market", "PriceHistory", "RiskNeutralIndices", "simulate_log_returns"]
