"""Readers of curves, quotes, prices, returns, holdings and scenarios."""
