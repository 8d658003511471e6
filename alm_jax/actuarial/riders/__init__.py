"""The clauses of a variable annuity: its riders, and the rules of its benefit base.

A new one is a file here, and an entry in `BASE_RULES` or `LIVING_BENEFITS`.
"""

from alm_jax.actuarial.riders.accumulation import AccumulationBenefit
from alm_jax.actuarial.riders.base_rules import ReturnOfPremium, RollUp, RollUpThenStepUp, RollUpWhileDeferred, StepUp
from alm_jax.actuarial.riders.clause import Clause, Facts, Holding, Outcome, PolicyYear
from alm_jax.actuarial.riders.death import DeathBenefit, DeathBenefitOnBalance
from alm_jax.actuarial.riders.income import IncomeBenefit
from alm_jax.actuarial.riders.lifetime import LifetimeWithdrawals
from alm_jax.actuarial.riders.maturity import MaturityBenefit
from alm_jax.actuarial.riders.withdrawal import WithdrawalBenefit, WithdrawalsOfTheBase

BASE_RULES: tuple[type[Clause], ...] = (ReturnOfPremium, RollUp, StepUp, RollUpThenStepUp)
"""Every product has one of these."""
LIVING_BENEFITS: tuple[type[Clause], ...] = (
    AccumulationBenefit,
    IncomeBenefit,
    MaturityBenefit,
    WithdrawalBenefit,
    LifetimeWithdrawals,
)
"""A product has at most one of these, with or without a death benefit."""
CLAUSES: tuple[type[Clause], ...] = (
    RollUpWhileDeferred,
    *BASE_RULES,
    DeathBenefit,
    DeathBenefitOnBalance,
    *LIVING_BENEFITS,
    WithdrawalsOfTheBase,
)
"""All of them, with their other wordings, in the order in which they act at one event."""

__all__ = [
    "BASE_RULES",
    "CLAUSES",
    "LIVING_BENEFITS",
    "AccumulationBenefit",
    "Clause",
    "DeathBenefit",
    "DeathBenefitOnBalance",
    "Facts",
    "Holding",
    "IncomeBenefit",
    "LifetimeWithdrawals",
    "MaturityBenefit",
    "Outcome",
    "PolicyYear",
    "ReturnOfPremium",
    "RollUp",
    "RollUpThenStepUp",
    "RollUpWhileDeferred",
    "StepUp",
    "WithdrawalBenefit",
    "WithdrawalsOfTheBase",
]
