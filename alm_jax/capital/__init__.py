"""Capital: how much is required, and how it is called."""

from alm_jax.capital.injections import CapitalMonitor
from alm_jax.capital.risk_based import CapitalAdequacy, capital_adequacy

__all__ = ["CapitalAdequacy", "CapitalMonitor", "capital_adequacy"]
