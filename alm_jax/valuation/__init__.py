"""A book of variable annuity guarantees, month by month, with its value, Greeks and cash flows."""

from alm_jax.actuarial.lapses import VM21Lapse
from alm_jax.valuation.basis import Basis
from alm_jax.valuation.block import Block, make_block
from alm_jax.valuation.by_date import CashFlowProjector, cash_flows
from alm_jax.valuation.contracts import Book, Contracts
from alm_jax.valuation.economy import KEY_RATES, Bumps, Economy
from alm_jax.valuation.fair_fees import FairFee, fair_fee
from alm_jax.valuation.layout import monthly_book
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.movement import Movement, explain_movement
from alm_jax.valuation.movement_steps import Valuation
from alm_jax.valuation.paths import LaterCurves, Paths
from alm_jax.valuation.projection import project
from alm_jax.valuation.results import BookValue
from alm_jax.valuation.roll import RolledBook, roll_forward
from alm_jax.valuation.sample import sample_book, sample_lifetime_book, sample_mortality
from alm_jax.valuation.schedule import Schedule
from alm_jax.valuation.state import BookState, Flows, MonthMarket, PresentValues
from alm_jax.valuation.stressed_flows import StressProjector
from alm_jax.valuation.stresses import Stress
from alm_jax.valuation.trace import trace_contract
from alm_jax.valuation.valuer import Valuer, value_book

__all__ = [
    "KEY_RATES",
    "Basis",
    "Block",
    "Book",
    "BookState",
    "BookValue",
    "Bumps",
    "CashFlowProjector",
    "Contracts",
    "Economy",
    "FairFee",
    "Flows",
    "LaterCurves",
    "MonthMarket",
    "MonthlyBook",
    "Movement",
    "Paths",
    "PresentValues",
    "RolledBook",
    "Schedule",
    "Stress",
    "StressProjector",
    "VM21Lapse",
    "Valuation",
    "Valuer",
    "cash_flows",
    "explain_movement",
    "fair_fee",
    "make_block",
    "monthly_book",
    "project",
    "roll_forward",
    "sample_book",
    "sample_lifetime_book",
    "sample_mortality",
    "trace_contract",
    "value_book",
]
