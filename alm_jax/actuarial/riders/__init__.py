"""The clauses of a variable annuity: its riders, and the rules of its benefit base."""

from alm_jax.actuarial.riders.accumulation import AccumulationBenefit
from alm_jax.actuarial.riders.base_rules import ReturnOfPremium, RollUp, RollUpThenStepUp, RollUpWhileDeferred, StepUp
from alm_jax.actuarial.riders.clause import Clause, Column, Facts, draw, shortfall
from alm_jax.actuarial.riders.death import DeathBenefit, DeathBenefitOnBalance, DeathBenefitOnItsOwnBase
from alm_jax.actuarial.riders.excess import ExcessWithdrawals
from alm_jax.actuarial.riders.holding import Holding, MonthEnd, Outcome, PolicyYear
from alm_jax.actuarial.riders.income import IncomeBenefit
from alm_jax.actuarial.riders.index_linked import FixedIndexed, IndexLinked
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
    IndexLinked,
    FixedIndexed,
    RollUpWhileDeferred,
    *BASE_RULES,
    DeathBenefit,
    DeathBenefitOnBalance,
    DeathBenefitOnItsOwnBase,
    *LIVING_BENEFITS,
    WithdrawalsOfTheBase,
    ExcessWithdrawals,
)
"""All of them, with their other wordings, in the order in which they act at one event."""

__all__ = [
    "BASE_RULES",
    "CLAUSES",
    "LIVING_BENEFITS",
    "AccumulationBenefit",
    "Clause",
    "Column",
    "DeathBenefit",
    "DeathBenefitOnBalance",
    "Facts",
    "Holding",
    "IncomeBenefit",
    "LifetimeWithdrawals",
    "MaturityBenefit",
    "MonthEnd",
    "Outcome",
    "PolicyYear",
    "ReturnOfPremium",
    "RollUp",
    "RollUpThenStepUp",
    "RollUpWhileDeferred",
    "StepUp",
    "WithdrawalBenefit",
    "WithdrawalsOfTheBase",
    "draw",
    "shortfall",
]
