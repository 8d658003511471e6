"""A term that is always 0, and mends the Greeks of accounts that a withdrawal nearly empties.

An account that just survives a withdrawal sees another year of lapses, and one that just does not sees none. A path's
own derivative misses that step, so it is spread over the accounts that are near the withdrawal.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial.riders import ExcessWithdrawals, Holding
from alm_jax.numerics import safe_divide
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.schedule import Schedule
from alm_jax.valuation.state import BookState, Flows

_SMOOTHED_SHARE = 0.25
"""Of a withdrawal: how near to it an account must be to count as one that it may or may not empty."""
_HIGHEST_LAPSE_RATE = 0.999
"""Where its logarithm is taken."""


def lapses_at_stake(book: MonthlyBook, now: Schedule, next_year: Schedule, holding: Holding) -> Array | None:
    """0, with the gradient of the log share of lives who stay because this withdrawal empties their account.

    It is None if none can. `holding` is the policy at the close of the month `now`, before any anniversary.
    """
    year = now.policy_year
    withdrawing = [clause for clause in book.clauses if clause.withdrawal(holding, year) is not None]
    if not withdrawing or next_year.lapse is None:
        return None
    others = [own for own in book.clauses if all(own is not clause for clause in withdrawing)]
    moving_the_base = tuple(clause for clause in others if not isinstance(clause, ExcessWithdrawals))
    moved = book.replace(clauses=moving_the_base).anniversary(now, holding)[0]
    amounts: list[Any] = [own.withdrawal(moved, book.with_behaviour(own, moved, year)) for own in withdrawing]
    drawn = sum(own.held * amount for own, amount in zip(withdrawing, amounts, strict=True))

    stays_empty = next_year.in_force
    if next_year.premium_due is not None:
        stays_empty = stays_empty * (jnp.cumsum(next_year.premium_due, axis=0) == 0)
    if book.charge_on_base is not None:  # Such a charge drains what is left by degrees, so there is no step.
        stays_empty = stays_empty * (book.charge_on_base == 0)
    nothing = jnp.zeros_like(now.in_force)
    lapse_rates = jnp.minimum(next_year.lapse * book.lapse_factor(nothing, nothing + 1), _HIGHEST_LAPSE_RATE)
    log_staying = sum(jnp.unstack(stays_empty * jnp.log1p(-lapse_rates))) / 12  # On a CPU `jnp.sum` is far slower.

    cover = safe_divide(moved.account, drawn * now.anniversary)
    survives = jnp.clip((cover - (1 - _SMOOTHED_SHARE)) / (2 * _SMOOTHED_SHARE), 0, 1)
    return log_staying * (survives - jax.lax.stop_gradient(survives))


def with_lapses_at_stake(book: MonthlyBook, state: BookState, flows: Flows, later: BookState) -> BookState:
    """For the plain month that led from `state` to `later`."""
    opened = book.open(book.schedule.at(state.month), state.holding).holding
    closing = state.account + flows.premium - flows.fees + flows.investment_return
    at_stake = book.lapses_at_stake(state.month, opened.replace(account=closing))
    return later if at_stake is None else later.replace(lives=later.lives * (1 + at_stake))
