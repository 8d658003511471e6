"""One contract, month by month, for an audit."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.errors import InputError
from alm_jax.valuation.contracts import Contracts
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.layout import Layout
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.partition import with_the_funds_of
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
    its present value is its product with `discount`. From one row to the next:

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
    book = Layout(contracts).book(np.array([row]), int(contracts.horizon[row]))
    by_date = jax.device_get(_by_date(book, with_the_funds_of(contracts, economy), scenarios))
    scenario, month = np.indices(by_date["lives"].T.shape).reshape(2, -1)
    names = [*_ORDER, *sorted(by_date.keys() - set(_ORDER), key=lambda name: int(name.removeprefix("fund_")))]
    return {"scenario": scenario + 1, "month": month} | {name: by_date[name].T.ravel() for name in names}


@partial(jax.jit, static_argnums=2)
def _by_date(book: MonthlyBook, economy: Economy, scenarios: int) -> dict[str, Array]:
    """Each column by [date, scenario]."""
    paths = jax.tree.map(lambda x: x[..., :scenarios] if x.ndim else x, economy.paths(curve_months=book.curve_months))

    def month(state: BookState, _: None) -> tuple[BookState, tuple[BookState, Flows]]:
        later, flows = book.month(state, paths.market(state.month, book.annuity_years))
        return later, (state, flows)

    last, (earlier, flows) = jax.lax.scan(month, book.start(paths.funds.shape[-1]), length=book.months)
    states = jax.tree.map(lambda rows, final: jnp.concatenate([rows, final[None]]), earlier, last)
    funds = states.funds[:, :, 0]
    columns = {name: getattr(states, name)[:, 0] for name in ("lives", "base", "withdrawal_balance")}
    columns |= {"account": funds.sum(axis=1), "discount": paths.discount[: book.months + 1]}
    columns |= {name: jnp.pad(getattr(flows, name)[:, 0], [(0, 1), (0, 0)]) for name in _AT_THE_START}
    columns |= {name: jnp.pad(getattr(flows, name)[:, 0], [(1, 0), (0, 0)]) for name in _AT_THE_CLOSE}
    return columns | {f"fund_{number + 1}": funds[:, number] for number in range(funds.shape[1])}
