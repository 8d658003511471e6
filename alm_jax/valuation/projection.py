"""The monthly kernel that projects a block of contracts over scenarios.

In a month: fees come off the opening account, the funds earn their return, deaths and then lapses leave on the
mid-month account, and at the close come the anniversary (base, then withdrawal) and maturity. Nobody lapses from an
empty account. Flows within the month are discounted from its start, and those at its close from its end.

Every deduction is spread over a contract's funds in proportion, so its account is a number of units times the value
of a fixed basket. The state is then a few numbers for each contract and scenario, however many funds there are.

A feature that no contract of the book has is None, and costs nothing.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.numerics import safe_divide, stay_a_month
from alm_jax.pytree import Pytree


class Paths(Pytree):
    funds: Float[Array, "months_and_start funds scenarios"]
    """Each fund's value, before fees, from 1 today."""
    discount: Float[Array, "curve_months scenarios"]
    """By month from today. It reaches as far as any annuity that an income benefit buys."""


class Schedule(Pytree):
    """What each month holds for each contract, by [month, contract, 1]."""

    in_force: Any
    death: Any
    """The month's probability of death."""
    lapse: Any
    """The yearly lapse rate, before any dynamic factor."""
    surrender_charge: Any
    anniversary: Any
    withdrawal: Any
    matures: Any


class Block(Pytree):
    """Contracts by [contract, 1]. Amounts are for one policy, and rates are yearly."""

    count: Any
    account: Any
    base: Any
    fee: Any
    rider_charge: Any
    fund_shares: Float[Any, "contracts funds"]
    fund_fees: Float[Any, "contracts funds"]
    pays_on_death: Any
    roll_up: Any
    steps_up: Any
    renews: Any
    base_due: Any
    """1 where maturity guarantees the base."""
    balance_due: Any
    """What is left of a withdrawal balance at maturity."""
    annuity: Float[Any, "contracts curve_months"] | None
    """The income that one unit of base buys, by month of payment, weighted by survival from maturity."""
    maturity_month: Any
    schedule: Schedule
    dynamic_lapse: tuple[Any, Any] | None
    """Floor and cap of the factor on lapses, which is the surrender value over the base. Either may be None."""


class PresentValues(NamedTuple):
    """By contract and scenario, for all the policies of a contract's row."""

    death: Array
    living: Array
    charges: Array
    surrender: Array
    """Surrender charges. They are not the guarantee's income, and stay outside the net liability."""

    @property
    def net_liability(self) -> Array:
        return self.death + self.living - self.charges


class Holding(NamedTuple):
    """What one policy has, by contract and scenario. It changes only at an anniversary or a maturity."""

    units: Array
    base: Array


class Progress(NamedTuple):
    holding: Holding
    lives: Array
    values: PresentValues


def row(tree: Any, month: Any) -> Any:
    """One month of arrays whose first axis is the month."""
    index = partial(jax.lax.dynamic_index_in_dim, index=month, keepdims=False, allow_negative_indices=False)
    return jax.tree.map(index, tree)


class Projection:
    """The rules of a month, for one block on one set of paths. Months count from 0.

    `mild` promises float32, and no yearly lapse rate above a half. The monthly rate is then cheaper to find.
    """

    def __init__(self, block: Block, paths: Paths, mild: bool = False) -> None:
        self.block, self.paths, self.mild = block, paths, mild
        months = jnp.arange(len(block.schedule.in_force) + 1, dtype=paths.funds.dtype)[:, None, None]
        self.weights = block.fund_shares * jnp.exp(
            months * (jnp.log1p(-block.fund_fees / 12) + jnp.log1p(-block.fee / 12))
        )
        """By [month, contract, fund], what a unit holds of each fund after all fees so far."""
        self.base_due = self.due_on_base(paths.discount)

    def due_on_base(self, discount: Array) -> Array:
        """What maturity guarantees for each unit of base."""
        block = self.block
        if block.annuity is None:
            return block.base_due
        worth = jnp.matmul(block.annuity, discount[: block.annuity.shape[1]], precision="highest")
        return block.base_due + worth / discount[block.maturity_month]

    def start(self) -> Progress:
        """What cannot come to differ between scenarios is kept once for them all."""
        block, funds = self.block, self.paths.funds
        zero = jnp.zeros((len(block.account), funds.shape[-1]), funds.dtype)

        def opening(amount: Any, *varied_by: Any) -> Array:
            return jnp.asarray(amount, zero.dtype) if all(x is None for x in varied_by) else amount + zero

        units = opening(block.account, block.schedule.withdrawal, block.renews)
        holding = Holding(units, opening(block.base, block.steps_up, block.renews))
        may_run_dry = () if block.schedule.lapse is None else (block.schedule.withdrawal, block.renews)
        lives = opening(block.count, block.dynamic_lapse, *may_run_dry)
        return Progress(holding, lives, PresentValues(zero, zero, zero, zero))

    def basket(self, month: Any) -> Array:
        """The value of a unit at the month's start."""
        weights, funds = row((self.weights, self.paths.funds), month)
        return weights * funds if len(funds) == 1 else jnp.matmul(weights, funds, precision="highest")

    def during(self, month: Any, holding: Holding, opening: Array, closing: Array) -> tuple[PresentValues, Any]:
        """The month's undiscounted flows for one life, and its yearly lapse rate, given the basket at both ends."""
        block, now, (units, base) = self.block, row(self.block.schedule, month), holding
        middle = units * (opening * (0.5 - block.fee / 24) + closing * 0.5)
        # `where` has a much cheaper gradient than `maximum` and `clip`, which share it out at ties.
        death = (now.in_force * now.death * block.pays_on_death) * jnp.where(middle >= base, 0, base - middle)
        charges = (now.in_force * block.rider_charge / 12) * units * opening
        lapse, surrender = now.lapse, jnp.zeros_like(death)
        if block.dynamic_lapse:
            cash = 1 if now.surrender_charge is None else 1 - now.surrender_charge
            factor = middle * (cash * safe_divide(1.0, base)) + (base <= 0)
            floor, cap = block.dynamic_lapse
            factor = factor if floor is None else jnp.where(factor < floor, floor, factor)
            lapse = lapse * (factor if cap is None else jnp.where(factor > cap, cap, factor))
        if now.surrender_charge is not None:
            leaving = 1 - stay_a_month(lapse, self.mild)
            surrender = (now.in_force * (1 - now.death) * now.surrender_charge) * leaving * middle
        return PresentValues(death, jnp.zeros_like(death), charges, surrender), lapse

    def survivors(self, month: Any, lives: Array, lapse: Any, units: Array) -> Array:
        block = self.block
        lives = lives * (1 - row(block.schedule.death, month))
        if lapse is None:
            return lives
        # Only a withdrawal empties an account, and only a renewal refills one.
        held = block.account if block.schedule.withdrawal is None and block.renews is None else units
        return lives * jnp.where(held > 0, stay_a_month(lapse, self.mild), 1)

    def at_close(self, month: Any, holding: Holding, basket: Array, base_due: Array) -> tuple[Holding, Array]:
        """The holding after any anniversary and maturity, and what the guarantee pays to one life."""
        block, now, (units, base) = self.block, row(self.block.schedule, month), holding
        account, paid = units * basket, 0.0
        if block.roll_up is not None:
            base = base * (1 + block.roll_up * now.anniversary)
        if block.steps_up is not None:
            base = jnp.where((block.steps_up * now.anniversary > 0) & (account > base), account, base)
        if now.withdrawal is not None:
            paid = jnp.maximum(now.withdrawal - account, 0) * (now.withdrawal > 0)
            account = jnp.where(account >= now.withdrawal, account - now.withdrawal, 0)
            base = jnp.maximum(base - now.withdrawal, 0)
        shortfall = now.matures * jnp.maximum(base * base_due + block.balance_due - account, 0)
        if block.renews is not None:
            account = account + block.renews * shortfall
            base = jnp.where(block.renews * now.matures > 0, account, base)
        if now.withdrawal is not None or block.renews is not None:
            units = safe_divide(account, basket)
        return Holding(units, base), paid + shortfall

    def lapses_at_stake(self, month: Any, holding: Holding, basket: Array) -> Array | None:
        """Always 0, with the gradient of the log share of lives who stay because this close empties their account.

        An account that just survives a withdrawal sees another year of lapses, and one that just does not sees none. A
        path's own derivative misses that step, so it is spread over accounts within a quarter of the withdrawal.
        """
        block, schedule = self.block, self.block.schedule
        floor = block.dynamic_lapse[0] if block.dynamic_lapse else 1.0
        if schedule.withdrawal is None or schedule.lapse is None or floor is None:
            return None
        months_on = jnp.arange(len(schedule.lapse))[:, None, None] - month
        in_the_next_year = schedule.in_force * ((months_on > 0) & (months_on <= 12))
        log_stay = jnp.sum(in_the_next_year * jnp.log1p(-jnp.minimum(schedule.lapse * floor, 0.999)), axis=0) / 12
        cover = safe_divide(holding.units * basket, row(schedule.withdrawal, month))
        survives = jnp.clip(2 * cover - 1.5, 0, 1)
        return log_stay * (survives - jax.lax.stop_gradient(survives))

    def live(self, month: Any, state: Progress) -> Progress:
        """Through a month, up to its close."""
        flows, lapse = self.during(month, state.holding, self.basket(month), self.basket(month + 1))
        exposed, values = state.lives * row(self.paths.discount, month), state.values
        added = ("death", "charges") + ("surrender",) * (self.block.schedule.surrender_charge is not None)
        values = values._replace(**{name: getattr(values, name) + exposed * getattr(flows, name) for name in added})
        return Progress(state.holding, self.survivors(month, state.lives, lapse, state.holding.units), values)

    def close(self, month: Any, state: Progress) -> Progress:
        holding, paid = self.at_close(month, state.holding, self.basket(month + 1), self.base_due)
        living = state.values.living + state.lives * row(self.paths.discount, month + 1) * paid
        return Progress(holding, state.lives, state.values._replace(living=living))


def project(block: Block, paths: Paths) -> PresentValues:
    """Present values over the whole years of `block.schedule`. JAX can differentiate it in any input, to any order."""
    model = Projection(block, paths)

    def month(state: Progress, number: Array) -> tuple[Progress, None]:
        lived = model.live(number, state)
        closed, at_stake = (
            model.close(number, lived),
            model.lapses_at_stake(number, lived.holding, model.basket(number + 1)),
        )
        return closed if at_stake is None else closed._replace(lives=closed.lives * (1 + at_stake)), None

    @jax.checkpoint
    def year(state: Progress, numbers: Array) -> tuple[Progress, None]:
        return jax.lax.scan(month, state, numbers)

    return jax.lax.scan(year, model.start(), jnp.arange(len(block.schedule.in_force)).reshape(-1, 12))[0].values
