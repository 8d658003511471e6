"""Decision problems, each following `alm_jax.protocol.Environment`."""

from alm_jax.envs.annuity import AnnuityHedge, AnnuityState, HedgeReward
from alm_jax.envs.runoff import RunOff, RunOffPractice, RunOffState
from alm_jax.envs.segregated_fund import FundState, OneDecision, SegregatedFund

__all__ = [
    "AnnuityHedge",
    "AnnuityState",
    "FundState",
    "HedgeReward",
    "OneDecision",
    "RunOff",
    "RunOffPractice",
    "RunOffState",
    "SegregatedFund",
]
