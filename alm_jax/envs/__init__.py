"""Decision problems, each following `alm_jax.protocol.Environment`."""

from alm_jax.envs.annuity import AnnuityHedge, AnnuityState, HedgeReward

__all__ = ["AnnuityHedge", "AnnuityState", "HedgeReward"]
