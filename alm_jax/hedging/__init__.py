"""Classical hedges. Each is a policy, and goes through the same episodes as a learned one."""

from alm_jax.hedging.band import DeltaBand
from alm_jax.hedging.delta import Annuity, Delta, Unhedged, account_delta, guarantee_delta
from alm_jax.hedging.heston import HestonDelta

__all__ = ["Annuity", "Delta", "DeltaBand", "HestonDelta", "Unhedged", "account_delta", "guarantee_delta"]
