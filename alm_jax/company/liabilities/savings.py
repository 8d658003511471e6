"""Savings with a guaranteed rate and a share of profits, in pools that are credited alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.actuarial.lapses import RateGapLapse
from alm_jax.actuarial.survival import stay_for
from alm_jax.assets import Curve
from alm_jax.assets.schedules import on
from alm_jax.company.liabilities.basis import discount_at
from alm_jax.company.liabilities.fitted_value import LIFE_SHOCKS, FittedValue
from alm_jax.company.liabilities.liability import Backing, Credited, Flows, Liability, Losses, Shocked
from alm_jax.company.market import Market
from alm_jax.errors import InputError
from alm_jax.numerics import Number, safe_divide
from alm_jax.numerics.arithmetic import money_product
from alm_jax.pytree import Pytree

MARKET_TERM = 10
"""In years, of the rate that holders compare their own with."""


class SavingsTables(NamedTuple):
    """Of the step that ends on each date, by [date, pool].

    Attributes:
        guarantee: The lowest yearly rate that is credited.
        deaths: The share of the accounts that is paid on death in the step.
        matures: The share of the rest that matures.
        lapses: The yearly rate of surrender, before any reaction to the market.
        charge: The share of a surrender that the insurer keeps.
    """

    guarantee: Any
    deaths: Any
    matures: Any
    lapses: Any
    charge: Any

    def outcome(self, growth: Any, lapse_rate: Any, dt: float) -> tuple[Any, Any]:
        """What 1 of account pays at the step's end, and what stays, if it is credited this `growth`."""
        surviving = growth * (1 - self.deaths) * (1 - self.matures)
        staying = surviving * stay_for(lapse_rate, dt)
        return growth - staying - self.charge * (surviving - staying), staying


class Behaviour(Pytree):
    """Lasting changes to the rates of death and of lapse. A lapse rate falls by no more than `largest_fall`."""

    mortality: Number = 1.0
    lapses: Number = 1.0
    largest_fall: Number = 1.0

    def changed(self, tables: SavingsTables, lapse_rate: Any) -> tuple[SavingsTables, Any]:
        deaths = (tables.deaths * self.mortality).clip(max=1)
        return tables._replace(deaths=deaths), (lapse_rate * self.lapses).clip(
            min=lapse_rate - self.largest_fall, max=1
        )


class SavingsState(NamedTuple):
    """Arrays are by pool.

    Attributes:
        accounts: In money.
        rate: The yearly rate that was last declared.
        earned: The assets' book return so far this year.
        buffer: The company's, at this year's start.
        growth: Of an account in the step just ended.
        lapse_rate: The yearly rate of that step, before any change of behaviour.
    """

    accounts: Array
    rate: Array
    earned: Array
    buffer: Array
    growth: Array
    lapse_rate: Array


class Savings(Liability):
    """Accounts earn their guarantee through the year, and the rest of the declared rate at its end.

    That rate is `on_book` × the year's book return + `on_buffer` × the opening buffer + `fixed`, if that is higher. The
    book reserve is the accounts. `savings_of` builds it, and `SavingsValuer` gives it its market value.

    Attributes:
        accounts: Today's, by pool, like the next three.
        on_book: See above.
        on_buffer: See above.
        fixed: See above.
        tables: The guarantees and the rates of leaving.
        expense: Yearly, as a share of the accounts.
        dynamic_lapse: How lapses follow the gap to the ten-year rate, or None.
        new_business: Premiums a year, by pool. They are not valued until they are paid.
        guaranteed_flows: What today's accounts pay at their guarantees and usual lapses, by [date, pool].
        guaranteed_accounts: What is then left of them.
        spread: What is added to the curve for the market value.
        life_shocks: The shares that leave in a `lapse_mass` and die in a `catastrophe`.
        extra_return: What a revaluation adds to the yearly book return and to the market's rate.
        behaviour: Changes for a revaluation.
        fitted: The market value as a function of the balance sheet, or None.
    """

    accounts: Any
    on_book: Any
    on_buffer: Any
    fixed: Any
    tables: SavingsTables
    expense: Number
    dynamic_lapse: RateGapLapse | None
    new_business: Any
    guaranteed_flows: Any
    guaranteed_accounts: Any
    spread: Curve
    life_shocks: Mapping[str, Number]
    extra_return: Number = 0.0
    behaviour: Behaviour = Behaviour()
    fitted: FittedValue | None = None

    @property
    def dates(self) -> int:
        return len(self.guaranteed_flows)

    @property
    def years(self) -> int:
        """Until all is paid, if its steps are years. It runs on the host."""
        return int(np.argmax((np.asarray(self.tables.matures) == 1).all(axis=1)))

    def start(self, market: Market) -> SavingsState:
        accounts, zero = jnp.asarray(self.accounts), jnp.zeros_like(market.deflator)
        rate = jnp.maximum(on(self.tables.guarantee, market.step), self._market_rate(market))
        return SavingsState(accounts, rate, zero, zero, jnp.ones_like(accounts), jnp.zeros_like(accounts))

    def step(self, state: SavingsState, market: Market, credited: Credited) -> tuple[SavingsState, Flows]:
        tables = self.on(market.step)
        opens_the_year, ends_the_year = ((market.step - own) % market.steps_per_year == 0 for own in (1, 0))
        earned = jnp.where(opens_the_year, 0, state.earned) + (credited.book_return + self.extra_return) * market.dt
        buffer = jnp.where(opens_the_year, credited.buffer, state.buffer)
        declared = jnp.maximum(tables.guarantee, self.on_book * earned + self.on_buffer * buffer + self.fixed)
        bonus = jnp.where(ends_the_year, (1 + declared) / (1 + tables.guarantee), 1)
        growth, rate = (1 + tables.guarantee) ** market.dt * bonus, jnp.where(ends_the_year, declared, state.rate)

        lapse_rate = tables.lapses
        if self.dynamic_lapse is not None:
            lapse_rate = jnp.clip(lapse_rate + self.dynamic_lapse.extra(rate - self._market_rate(market)), 0, 0.999)
        tables, changed_rate = self.behaviour.changed(tables, lapse_rate)
        paid, staying = tables.outcome(growth, changed_rate, market.dt)

        premiums = self.new_business * market.dt * (tables.matures < 1)
        later = SavingsState(state.accounts * staying + premiums, rate, earned, buffer, growth, lapse_rate)
        return later, Flows(
            jnp.sum(state.accounts * paid), premiums.sum(), state.accounts.sum() * self.expense * market.dt
        )

    def on(self, step: Array) -> SavingsTables:
        return SavingsTables(*(on(table, step) for table in self.tables))

    def book_reserve(self, state: SavingsState, market: Market) -> Array:
        return state.accounts.sum()

    def market_value(self, state: SavingsState, market: Market, backing: Backing) -> Array:
        return jnp.sum(state.accounts * self._fit(market, self.features(state, market, backing))[0])

    @jax.jit
    def outgo(self, state: SavingsState, market: Market, backing: Backing) -> Array:
        """That of the guaranteed benefits."""
        shares = safe_divide(state.accounts, on(self.guaranteed_accounts, market.step))
        flows = jnp.where(jnp.arange(self.dates) > market.step, money_product(shares, self.guaranteed_flows.T), 0)
        return flows * discount_at(self.spread, market, self.dates)

    def exposures_of(self, state: SavingsState, market: Market) -> dict[str, Array]:
        return {"savings_reserves": state.accounts.sum(), "premiums": jnp.sum(self.new_business)}

    def losses(self, state: SavingsState, market: Market, backing: Backing, shocked: Shocked) -> Losses:
        features = jnp.stack([self.features(state, *own) for own in [(market, backing), *shocked.values()]])
        (value, *life), *after_shocks = jax.vmap(self._fit, (None, 0))(market, features)
        rises = {name: own[0] - value for name, own in zip(shocked, after_shocks, strict=True)}
        rises |= {name: jnp.maximum(own, 0) for name, own in zip(LIFE_SHOCKS, life, strict=True)}
        corrections = self._fit.corrections_on(market)
        net = {name: jnp.sum(state.accounts * (own + corrections.get(name, 0))) for name, own in rises.items()}
        return self._with_guarantees(state, market, backing, shocked, value, net)

    def _with_guarantees(
        self,
        state: SavingsState,
        market: Market,
        backing: Backing,
        shocked: Shocked,
        unit_values: Array,
        net: Mapping[str, Array],
    ) -> Losses:
        """From each pool's value for 1 of account, and the `net` rise under each shock that needs scenarios."""
        guaranteed = self.outgo(state, market, backing).sum()
        paid_at_once = {"lapse_mass": 1 - self.on(market.step + 1).charge, "catastrophe": 1.0}
        net = dict(net) | {
            name: self.life_shocks[name] * jnp.sum(state.accounts * jnp.maximum(paid - unit_values, 0))
            for name, paid in paid_at_once.items()
        }
        gross = net | {name: self.outgo(state, *own).sum() - guaranteed for name, own in shocked.items()}
        value = jnp.sum(state.accounts * unit_values)
        return Losses(value, gross, net, jnp.maximum(value - guaranteed, 0))

    @jax.jit
    def features(self, state: SavingsState, market: Market, backing: Backing) -> Array:
        """What its value for 1 of account is fitted to."""
        usual_sizes = self.accounts + 1e-3 * jnp.sum(self.accounts)
        as_expected = state._replace(accounts=usual_sizes * on(self.guaranteed_accounts, market.step))
        size = jnp.maximum(backing.book_assets, backing.reserves + 1e-9)
        shared = backing.assets - backing.unshared
        bond_gains = shared - backing.book_assets - backing.fund_gains
        return jnp.stack(
            [
                market.zero_rate(MARKET_TERM),
                market.zero_rate(2) - market.zero_rate(MARKET_TERM),
                safe_divide(self.outgo(as_expected, market, backing).sum(), as_expected.accounts.sum()),
                jnp.clip(bond_gains / size, -1, 1),
                jnp.clip(backing.fund_gains / size, -1, 1),
                jnp.log(jnp.maximum(safe_divide(shared, backing.reserves), 0) + 0.2),
                jnp.clip(backing.uncredited / size, -1, 1),
                backing.share_in_funds,
                backing.maturity,
            ]
        )

    @property
    def _fit(self) -> FittedValue:
        if self.fitted is None:
            raise InputError("These savings have no market value yet. SavingsValuer gives them one.")
        return self.fitted

    def _market_rate(self, market: Market) -> Array:
        return jnp.expm1(market.zero_rate(MARKET_TERM)) + self.extra_return
