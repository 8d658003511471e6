"""A book of variable annuity guarantees, month by month, with its value, Greeks and cash flows."""

from alm_jax.actuarial.lapses import VM21Lapse
from alm_jax.actuarial.products import Product
from alm_jax.valuation.block import Block, make_block
from alm_jax.valuation.book.basis import Basis, Override
from alm_jax.valuation.book.contracts import Book, Contracts
from alm_jax.valuation.book.layout import monthly_book
from alm_jax.valuation.book.sample import sample_book, sample_lifetime_book, sample_mixed_book, sample_mortality
from alm_jax.valuation.book.selection import Groups
from alm_jax.valuation.by_date import CashFlowProjector, StressProjector, cash_flows
from alm_jax.valuation.economy import KEY_RATES, Bumps, Economy
from alm_jax.valuation.engine.dealing import Dealing
from alm_jax.valuation.fair_fees import FairFee, fair_fee
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.movement.explain import Movement, explain_movement
from alm_jax.valuation.movement.roll import RolledBook, roll_forward
from alm_jax.valuation.movement.steps import Valuation
from alm_jax.valuation.paths import LaterCurves, Paths
from alm_jax.valuation.projection import project
from alm_jax.valuation.results import BookValue
from alm_jax.valuation.schedule import Schedule
from alm_jax.valuation.state import BookState, Flows, MonthMarket, PresentValues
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
    "Dealing",
    "Economy",
    "FairFee",
    "Flows",
    "Groups",
    "LaterCurves",
    "MonthMarket",
    "MonthlyBook",
    "Movement",
    "Override",
    "Paths",
    "PresentValues",
    "Product",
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
    "sample_mixed_book",
    "sample_mortality",
    "trace_contract",
    "value_book",
]
