"""Prices and accounts of what an insurer holds."""

from alm_jax.assets.options import black_scholes_put, heston_put

__all__ = ["black_scholes_put", "heston_put"]
