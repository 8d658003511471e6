"""The monthly kernel that projects a block of contracts over scenarios.

In a month: fees come off the opening account, the funds earn their return, deaths and then lapses leave on the
mid-month account, and at the close come the anniversary (base, then withdrawal) and maturity. Flows within the
month are discounted from its start, and those at its close from its end.

Every deduction is spread over a contract's funds in proportion, so its account is a number of units times the value
of a fixed basket. The state is then a few numbers for each contract and scenario, however many funds there are.

A feature that no contract of the book has is None, and costs nothing.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.numerics import safe_divide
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
    """Floor and cap of the factor on lapses, which is the surrender value over the base."""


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


class _State(NamedTuple):
    account: Array
    units: Array
    base: Array
    lives: Array
    values: PresentValues


def project(block: Block, paths: Paths) -> PresentValues:
    """Present values over whole years of `block.schedule`, skipping those in which nothing is in force."""
    months = len(block.schedule.in_force)
    basket = _basket(block.fund_shares, paths.funds[0])
    zero = jnp.zeros_like(basket)
    units = block.account + zero
    varying = block.steps_up is not None or block.renews is not None
    first = _State(
        account=units * basket,
        units=units,
        base=block.base + zero if varying else jnp.asarray(block.base, zero.dtype),
        lives=block.count + zero if block.dynamic_lapse else jnp.asarray(block.count, zero.dtype),
        values=PresentValues(zero, zero, zero, zero),
    )
    base_due = block.base_due
    if block.annuity is not None:
        worth = jnp.matmul(block.annuity, paths.discount[: block.annuity.shape[1]], precision="highest")
        base_due += worth / paths.discount[block.maturity_month]

    def month(state: _State, inputs: tuple[Any, ...]) -> tuple[_State, None]:
        number, now, funds, opening, closing = inputs
        after_fund_fees = jnp.exp((number + 1) * jnp.log1p(-block.fund_fees / 12))
        basket = _basket(block.fund_shares * after_fund_fees, funds)
        state = _during(block, now, state, basket, opening)
        # Contracts are sorted by term, so in a large book a block's anniversaries fall in few months.
        due = jnp.any((now.anniversary > 0) | (now.matures > 0))
        return jax.lax.cond(due, lambda: _at_close(block, now, state, basket, closing, base_due), lambda: state), None

    @jax.checkpoint
    def year(state: _State, inputs: tuple[Any, ...]) -> tuple[_State, None]:
        running = jnp.any(inputs[1].in_force > 0)
        return jax.lax.cond(running, lambda: jax.lax.scan(month, state, inputs)[0], lambda: state), None

    inputs = (
        jnp.arange(months, dtype=zero.dtype),
        block.schedule,
        paths.funds[1 : months + 1],
        paths.discount[:months],
        paths.discount[1 : months + 1],
    )
    return jax.lax.scan(year, first, jax.tree.map(lambda x: x.reshape(-1, 12, *x.shape[1:]), inputs))[0].values


def _basket(shares: Array, funds: Array) -> Array:
    return shares * funds if shares.shape[1] == 1 else jnp.matmul(shares, funds, precision="highest")


def _during(block: Block, now: Any, state: _State, basket: Array, discount: Array) -> _State:
    kept = 1 - block.fee / 12
    units = state.units * kept
    account = units * basket
    middle = (state.account * kept + account) / 2
    exposed = state.lives * now.in_force * discount
    values = state.values._replace(
        death=state.values.death + exposed * (now.death * block.pays_on_death) * jnp.maximum(state.base - middle, 0),
        charges=state.values.charges + exposed * (block.rider_charge / 12) * state.account,
    )
    lives = state.lives * (1 - now.death)
    if now.lapse is not None:
        lapse = now.lapse
        if block.dynamic_lapse:
            cash = middle if now.surrender_charge is None else middle * (1 - now.surrender_charge)
            factor = jnp.where(state.base > 0, cash * safe_divide(1.0, state.base), 1)
            lapse = lapse * jnp.clip(factor, *block.dynamic_lapse)
        staying = jnp.where(lapse < 1, jnp.exp(jnp.log(jnp.where(lapse < 1, 1 - lapse, 1)) / 12), 0)
        if now.surrender_charge is not None:
            taken = exposed * (1 - now.death) * (1 - staying) * now.surrender_charge * middle
            values = values._replace(surrender=values.surrender + taken)
        lives = lives * staying
    return _State(account, units, state.base, lives, values)


def _at_close(block: Block, now: Any, state: _State, basket: Array, discount: Array, base_due: Array) -> _State:
    account, base, paid = state.account, state.base, 0.0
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
    moved = now.withdrawal is not None or block.renews is not None
    units = safe_divide(account, basket) if moved else state.units
    living = state.values.living + state.lives * discount * (paid + shortfall)
    return _State(account, units, base, state.lives, state.values._replace(living=living))
