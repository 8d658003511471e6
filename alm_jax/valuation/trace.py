"""One contract, month by month, for an audit."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.errors import InputError
from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.engine.partition import with_the_funds_of
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.state import BookState, Flows

_AT_THE_START = ("premium", "fees", "death", "charges", "surrender", "deaths", "lapses")
_AT_THE_CLOSE = ("investment_return", "withdrawn", "paid_in", "living", "expiries")
_ORDER = (
    "lives", "account", "base", "withdrawal_balance", "death", "living", "charges", "surrender", "discount", "premium",
    "fees", "investment_return", "withdrawn", "paid_in", "deaths", "lapses", "expiries",
)  # fmt: skip


def trace_contract(contracts: Contracts, economy: Economy, row: int, scenarios: int = 5) -> dict[str, np.ndarray]:
    """One contract through the plain monthly kernel, as columns for a DataFrame.

    There is a row for each `scenario` from 1 and each `month` from 0, which is today. It has the state on that date,
    the `discount` factor to it, and the fields of `Flows`. Each flow stands at the date on which it counts as paid, so
    its present value is its product with `discount`. `death_rate` and `lapse_rate` are the yearly rates of the coming
    month. A book with a valuation date gives the `date`. From one row to the next:

        account' = account + premium − fees + investment_return' − withdrawn' + paid_in'
        lives'   = lives − deaths − lapses − expiries'

    Args:
        contracts: The book and its basis.
        economy: The curve, the scenarios and the fund map.
        row: The contract's position in the book, from 0.
        scenarios: How many of the first scenarios to show.
    """
    if not 0 <= row < len(contracts) or scenarios < 1:
        raise InputError(f"Trace a row from 0 to {len(contracts) - 1}, in one scenario or more.")
    cohorts, rows = contracts.cohorts
    own = np.flatnonzero(rows == row)
    book = Layout(cohorts).book(own, int(contracts.horizon[row]))
    by_date = jax.device_get(_by_date(book, with_the_funds_of(contracts, economy), scenarios))
    shape = np.moveaxis(by_date["lives"], 0, -1).shape
    cohort, scenario, month = np.indices(shape).reshape(3, -1)
    columns = {"scenario": scenario + 1, "month": month}
    if len(own) > 1:
        columns = {"first_withdrawal_age": cohorts.age_at_first_withdrawal[own][cohort]} | columns
    funds = [f"fund_{number + 1}" for number in range(book.fund_shares.shape[1])]
    is_kept = [name for kind in contracts.clauses if contracts.hold(kind)[row] for name in (*kind.columns, *kind.sums)]
    names = [*_ORDER, *funds, "death_rate", "lapse_rate", *(name for name in book.opening_state if name in is_kept)]
    columns |= {name: np.broadcast_to(np.moveaxis(by_date[name], 0, -1), shape).ravel() for name in names}
    columns |= {"policy_year": (contracts.elapsed[row] + month) // 12 + 1, "age": contracts["age"][row] + month / 12}
    if contracts.joint[row]:
        columns["joint_age"] = contracts.spouse_age[row] + month / 12
    if (today := getattr(contracts.book, "attrs", {}).get("valuation_date")) is not None:
        columns["date"] = _months_later(np.datetime64(today, "D"), month).astype(str)
    return columns


def _months_later(today: np.datetime64, months: np.ndarray) -> np.ndarray:
    """The same day of the month, or the month's last if that comes sooner or if today is a last day."""
    this_month = today.astype("datetime64[M]")
    first, last = (this_month + months).astype("datetime64[D]"), (this_month + months + 1).astype("datetime64[D]") - 1
    is_a_last_day = (today + 1).astype("datetime64[M]") > this_month
    return last if is_a_last_day else np.minimum(first + (today - this_month.astype("datetime64[D]")), last)


@partial(jax.jit, static_argnums=2)
def _by_date(book: MonthlyBook, economy: Economy, scenarios: int) -> dict[str, Array]:
    """Each column by [date, cohort, scenario]."""
    paths = jax.tree.map(lambda x: x[..., :scenarios] if x.ndim else x, economy.paths(curve_months=book.curve_months))

    def month(state: BookState, _: None) -> tuple[BookState, tuple[BookState, Flows]]:
        later, flows = book.month(state, paths.market(state.month, book.annuity_years))
        return later, (state, flows)

    last, (earlier, flows) = jax.lax.scan(month, book.start(paths.funds.shape[-1]), length=book.months)
    states = jax.tree.map(lambda rows, final: jnp.concatenate([rows, final[None]]), earlier, last)
    columns = {name: getattr(states, name) for name in ("lives", "base", "withdrawal_balance")} | dict(states.own)
    columns |= {"account": states.funds.sum(axis=1), "discount": paths.discount[: book.months + 1, None]}
    at_the_start = {name: getattr(flows, name) for name in _AT_THE_START}
    at_the_start["death_rate"] = -jnp.expm1(12 * jnp.log1p(-book.schedule.death))
    at_the_start["lapse_rate"] = 0 * flows.death if flows.lapse_rate is None else jnp.minimum(flows.lapse_rate, 1)
    columns |= {name: jnp.pad(rows, [(0, 1), (0, 0), (0, 0)]) for name, rows in at_the_start.items()}
    columns |= {name: jnp.pad(getattr(flows, name), [(1, 0), (0, 0), (0, 0)]) for name in _AT_THE_CLOSE}
    return columns | {f"fund_{number + 1}": states.funds[:, number] for number in range(states.funds.shape[1])}
