"""Decision problems, each following `alm_jax.protocol.Environment`."""

from alm_jax.envs.annuity import AnnuityHedge, AnnuityState, HedgeReward
from alm_jax.envs.book_hedge import BookHedge, BookState, GuidedBookHedge
from alm_jax.envs.capital_allocation import CapitalAllocation, InsurerScenarios, InsurerState
from alm_jax.envs.floored_allocation import CapitalBudget, FlooredAllocation, WithinBudget
from alm_jax.envs.pension_plan import MixMenu, PensionPlan, PlanReward, PlanScenarios
from alm_jax.envs.proposed_mixes import ProposedMixes
from alm_jax.envs.ratchet_hedge import RatchetHedge, RatchetState
from alm_jax.envs.ready.make import make
from alm_jax.envs.runoff import RunOff, RunOffPractice, RunOffState
from alm_jax.envs.scenarios import BalanceSheetScenarios
from alm_jax.envs.segregated_fund import FundState, OneDecision, SegregatedFund
from alm_jax.envs.training import for_training
from alm_jax.envs.wrappers.bounds import Bounded
from alm_jax.envs.wrappers.menu import Menu

__all__ = [
    "AnnuityHedge",
    "AnnuityState",
    "BalanceSheetScenarios",
    "BookHedge",
    "BookState",
    "Bounded",
    "CapitalAllocation",
    "CapitalBudget",
    "FlooredAllocation",
    "FundState",
    "GuidedBookHedge",
    "HedgeReward",
    "InsurerScenarios",
    "InsurerState",
    "Menu",
    "MixMenu",
    "OneDecision",
    "PensionPlan",
    "PlanReward",
    "PlanScenarios",
    "ProposedMixes",
    "RatchetHedge",
    "RatchetState",
    "RunOff",
    "RunOffPractice",
    "RunOffState",
    "SegregatedFund",
    "WithinBudget",
    "for_training",
    "make",
]
