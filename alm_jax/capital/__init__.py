"""Capital: how much is required, and how it is called."""

from alm_jax.capital.injections import CapitalMonitor

__all__ = ["CapitalMonitor"]
