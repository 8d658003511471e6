"""Hedging a variable annuity."""
