"""A book some months on, along one path of the market."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from alm_jax.actuarial.riders.excess import SHARE_CUT
from alm_jax.compiler import in_float64
from alm_jax.economy import GivenIndices
from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.engine.partition import with_the_funds_of
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import Paths
from alm_jax.valuation.state import BookState

_ROWS_AT_ONCE = 20_000


class RolledBook(NamedTuple):
    """What `roll_forward` gives.

    Attributes:
        book: The contracts that are still in force, as columns. Each `count` is an expected number.
        rows: Their positions in the earlier book, from 0.
        claims: The expected claims on the way, in money, without discounting.
        charges: The expected rider charges on the way, likewise.
    """

    book: dict[str, np.ndarray]
    rows: np.ndarray
    claims: float
    charges: float


def roll_forward(contracts: Contracts, economy: Economy, months: int, returns: np.ndarray | None = None) -> RolledBook:
    """The book after so many plain months, with expected deaths and lapses, and all its fees and withdrawals.

    Args:
        contracts: The book and its basis.
        economy: Its curve and its fund map are used, and not its scenarios.
        months: The time, in whole months.
        returns: Each index's total return over that time, as a fraction, of shape [indices]. It is spread evenly over
            the months, or comes at once if there are none. By default indices earn the curve's forward rates.
    """
    return roll_with_deaths(contracts, economy, months, returns)[0]


def roll_with_deaths(
    contracts: Contracts, economy: Economy, months: int, returns: np.ndarray | None
) -> tuple[RolledBook, np.ndarray]:
    """`roll_forward`, and the expected deaths on the way in each row that is still in force."""
    cohorts, row_of = contracts.cohorts
    layout, every = Layout(cohorts), np.arange(len(cohorts))
    with in_float64():
        paths = _one_path(with_the_funds_of(contracts, economy), months, returns, layout.annuity_years)
        chunks = (every[first : first + _ROWS_AT_ONCE] for first in every[::_ROWS_AT_ONCE])
        parts = [jax.device_get(_after(layout.book(rows, months + 1), paths, months)) for rows in chunks]
    state = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    if cohorts is not contracts:
        state = _merged(state, row_of)

    book, has_a_balance = contracts.as_given(), contracts.have_a_balance()
    drawn = book["withdrawal_balance"] + state["paid_into_balance"] - state["withdrawal_balance"]
    is_whole = np.bincount(row_of) == 1  # One in cohorts goes on as if it had not begun.
    # A level withdrawal is its rate times the balance and what has been withdrawn. Excess withdrawals have cut that.
    cut = state.get(SHARE_CUT, 0) * (book["withdrawal_balance"] + book["withdrawn"])
    book |= {name: np.where(np.isnan(book[name]), np.nan, state[name]) for name in contracts.state_columns}
    book |= {
        "count": state["lives"],
        "account_value": state["funds"].sum(axis=0),
        "guarantee": state["base"],
        "withdrawal_balance": np.where(has_a_balance, state["withdrawal_balance"], book["withdrawal_balance"]),
        "withdrawn": np.maximum(book["withdrawn"] + has_a_balance * is_whole * (np.maximum(drawn, 0) - cut), 0),
    }
    book |= {f"fund_{number + 1}": state["funds"][number] for number in range(contracts.funds)}
    book |= _times(contracts, months)
    rows = np.flatnonzero(contracts.horizon > months)
    in_force = {name: values[rows] for name, values in book.items()}
    return RolledBook(in_force, rows, float(state["claims"].sum()), float(state["charges"].sum())), state["deaths"][
        rows
    ]


def _merged(by_cohort: dict[str, np.ndarray], row_of: np.ndarray) -> dict[str, np.ndarray]:
    """By contract. One policy's amounts are means over its cohorts."""

    def total(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, np.flatnonzero(np.diff(row_of, prepend=-1)), axis=-1)

    weights = by_cohort["lives"] + 1e-100
    of_the_row = ("lives", "deaths", "claims", "charges")
    return {
        name: total(own) if name in of_the_row else total(weights * own) / total(weights)
        for name, own in by_cohort.items()
    }


def _one_path(economy: Economy, months: int, returns: np.ndarray | None, annuity_years: int) -> Paths:
    indices = economy.fund_map.shape[1]
    if returns is None:
        discount = economy.curve.discount(np.arange(months + 1) / 12)
        growth = np.outer(discount[:-1] / discount[1:], np.ones(indices))
    else:
        growth = np.tile((1 + returns) ** (1 / max(months, 1)), (months, 1))
    market = Economy(economy.curve, GivenIndices(growth[..., None]), economy.fund_map)
    at_once = market.bumps(index=returns if returns is not None and not months else 0.0)
    return jax.jit(Economy.paths, static_argnums=2)(market, at_once, months + 1 + 12 * annuity_years)


@partial(jax.jit, static_argnums=2)
def _after(book: MonthlyBook, paths: Paths, months: int) -> dict[str, Array]:
    """The state, and the sums of some flows, with the contracts on the last axis."""

    def month(state: BookState, _: None) -> tuple[BookState, dict[str, Array]]:
        later, flows = book.month(state, paths.market(state.month))
        due = book.schedule.at(state.month).premium_due
        paid_in = 0 * later.base if book.premiums is None or due is None else due * book.premiums.to_balance
        return later, {
            "claims": flows.death + flows.living,
            "charges": flows.charges,
            "deaths": flows.deaths,
            "paid_into_balance": paid_in,
        }

    state, flows = jax.lax.scan(month, book.start(1, paths.funds[0]), length=months)
    figures = {name: getattr(state, name) for name in ("funds", "base", "withdrawal_balance", "lives")} | dict(
        state.own
    )
    figures |= {name: by_month.sum(axis=0) for name, by_month in flows.items()}
    return {name: values[..., 0] for name, values in figures.items()}


def _times(contracts: Contracts, months: int) -> dict[str, np.ndarray]:
    """In years. A contract that has renewed is in its new term, as far as the projection reaches."""
    duration = (contracts.elapsed + months) / 12
    has_renewed = contracts.renewing & (contracts.maturity <= months)
    to_next_renewal = contracts.renewal - (months - contracts.maturity) % contracts.renewal
    to_next_renewal = np.minimum(to_next_renewal, 12 * contracts.basis.projection_years)
    term = np.where(has_renewed, to_next_renewal, contracts.maturity - months) / 12
    spouses = {"joint_age": contracts["joint_age"] + (contracts["joint_age"] > 0) * (duration - contracts["duration"])}
    return (spouses if contracts.gives("joint_age") else {}) | {
        "age": contracts["age"] - contracts["duration"] + duration,
        "duration": duration,
        "term": np.where(np.isinf(contracts["term"]), np.inf, term),
        "renewal_term": np.where(has_renewed, contracts.renewal / 12, contracts["renewal_term"]),
    }
