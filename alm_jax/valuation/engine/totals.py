"""The ways in which the fold adds a book's flows up."""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial.riders import Holding
from alm_jax.numerics import safe_divide
from alm_jax.numerics.sums import sum_of_rows, times_each_row
from alm_jax.valuation.engine.strips import Strip
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.schedule import Schedule
from alm_jax.valuation.state import PresentValues

Sums = dict[str, Any]
FLOWS = PresentValues._fields
NET = "net_liability"


def added(sums: Sums, more: Sums) -> Sums:
    return sums | {name: sums[name] + own for name, own in more.items()}


def _net(paid: Sums) -> Array:
    return paid.get("death", 0) + paid.get("living", 0) - paid.get("charges", 0)


@dataclass(frozen=True)
class Totals:
    """It may keep sums by [contract, scenario], and sums by [date, ..., scenario]."""

    names_by_contract: ClassVar[tuple[str, ...]] = ()

    def shapes_by_date(self) -> dict[str, tuple[int, ...]]:
        """Of each sum by date, the axes between the date and the scenario."""
        return {}

    def add(self, paid: Sums, discount: Array) -> tuple[Sums, Sums]:
        """What one date's payments add to each kind of sum. `paid` has some of the `FLOWS`, for whole rows."""
        raise NotImplementedError

    def observe(self, strip: Strip, now: Schedule, holding: Holding, lives: Array, market_move: Array) -> Sums:
        """What the policies at a month's start add to the sums by date. `market_move` is their funds' growth so far."""
        return {}


class Values(Totals):
    """Each flow's present value, as `project` gives it."""

    names_by_contract = FLOWS

    def add(self, paid: Sums, discount: Array) -> tuple[Sums, Sums]:
        return {name: discount * amounts for name, amounts in paid.items()}, {}


class NetValue(Totals):
    """Only the net liability, which is all that a stress or a gradient needs."""

    names_by_contract = (NET,)

    def add(self, paid: Sums, discount: Array) -> tuple[Sums, Sums]:
        return {NET: times_each_row(discount, _net(paid))}, {}


class CashFlows(Totals):
    """Each flow on its date, and the policies in force."""

    def shapes_by_date(self) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(("in_force", *FLOWS), ())

    def add(self, paid: Sums, discount: Array) -> tuple[Sums, Sums]:
        return {}, {name: sum_of_rows(amounts) for name, amounts in paid.items()}

    def observe(self, strip: Strip, now: Schedule, holding: Holding, lives: Array, market_move: Array) -> Sums:
        return {"in_force": sum_of_rows(lives * now.in_force)}


@dataclass(frozen=True)
class AlongPaths(Totals):
    """What a hedge needs: the flows at each month's start and at its close, and a few sums that describe the book.

    For the policies in force in each group, those are their sizes today, their bases, and what their accounts would be
    had no fund moved.
    """

    groups: int

    def shapes_by_date(self) -> dict[str, tuple[int, ...]]:
        return {"at_the_start": (), "at_the_close": (), "accounts": (), "sums": (3, self.groups)}

    def add(self, paid: Sums, discount: Array) -> tuple[Sums, Sums]:
        return {}, {"at_the_close" if "living" in paid else "at_the_start": discount * sum_of_rows(_net(paid))}

    def observe(self, strip: Strip, now: Schedule, holding: Holding, lives: Array, market_move: Array) -> Sums:
        exposure, in_force = holding.account, lives * now.in_force
        for clause in strip.book.acting_at("on_return"):
            exposure = jnp.where(clause.held > 0, clause.exposure(holding), exposure)
        members = (jnp.arange(self.groups)[:, None] == strip.labels.T).astype(lives.dtype)
        amounts = size_of(strip.book), holding.base, safe_divide(exposure, market_move)
        sums = jnp.stack([jnp.matmul(members, in_force * amount, precision="highest") for amount in amounts])
        return {"sums": sums, "accounts": sum_of_rows(in_force * holding.account)}


def size_of(book: MonthlyBook) -> Array:
    """One policy's largest amount today, by [contract, 1]. A premium counts ten times."""
    premiums = 0.0 if book.premiums is None else 10 * book.premiums.to_account
    return jnp.maximum(jnp.maximum(book.account + premiums, book.base), book.withdrawal_balance)
