"""Scenario generators, and replay of a given history."""

from alm_jax.economy.equity import GBM, Heston, Market, PriceHistory, simulate_log_returns

__all__ = ["GBM", "Heston", "Market", "PriceHistory", "simulate_log_returns"]
