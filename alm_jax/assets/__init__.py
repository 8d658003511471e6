"""Prices and accounts of what an insurer holds."""

from alm_jax.assets.curves import Curve
from alm_jax.assets.options import black_scholes_put, heston_put

__all__ = ["Curve", "black_scholes_put", "heston_put"]
