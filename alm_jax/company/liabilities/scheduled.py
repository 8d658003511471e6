"""Payments that are known in advance, but for their indexation."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from alm_jax.assets import Curve
from alm_jax.assets.payments import Discount
from alm_jax.assets.schedules import Schedule, on
from alm_jax.company.liabilities.basis import Basis, discount_at
from alm_jax.company.liabilities.indexation import Indexation
from alm_jax.company.liabilities.liability import Backing, Credited, Flows, Liability, Losses, Shocked, of_rates_alone
from alm_jax.company.market import Market
from alm_jax.errors import InputError
from alm_jax.numerics import Number

_BENEFITS, _PREMIUMS, _EXPENSES = range(3)
"""The places of the `Flows`."""


class Scheduled(Liability):
    """Benefits, premiums and expenses by date. Its state is what indexation has multiplied them by. Build it with `of`.

    Attributes:
        flows: At today's prices, by [date, each of the `Flows`].
        reserves: The book reserve on each date, at today's prices.
        spread: What is added to the curve for its market value.
        indexation: How it follows prices, or None.
        exposures: By name, what `exposures_of` gives on each date, at today's prices.
        life_shocks: By name, the extra outgo if that shock came on each date, by [that date, date].
        expense_shock: The share by which expenses would rise, and what would be added to their yearly inflation.
    """

    flows: Schedule
    reserves: Any
    spread: Curve
    indexation: Indexation | None
    exposures: Mapping[str, Any]
    life_shocks: Mapping[str, Any]
    expense_shock: tuple[Number, Number] | None = None

    @classmethod
    def of(
        cls,
        times: ArrayLike,
        benefits: ArrayLike,
        basis: Basis,
        *,
        premiums: ArrayLike = 0.0,
        expenses: ArrayLike = 0.0,
        indexation: Indexation | None = None,
    ) -> "Scheduled":
        """From amounts of money at today's prices.

        Args:
            times: Of each, in years from today.
            benefits: What is paid to members or policyholders.
            basis: The rates and the steps.
            premiums: What is received.
            expenses: What else is paid.
            indexation: How they all follow prices, or None.
        """
        when, *amounts = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(own, float)) for own in (times, benefits, premiums, expenses))
        )
        if not (np.isfinite([when, *amounts]).all() and (when >= 0).all()):
            raise InputError("Every payment needs an amount, and a time in years from today that is not below 0.")

        def schedule(discount: Discount) -> Schedule:
            prices, columns = _with_growth(discount, indexation, basis), np.repeat(np.arange(3), len(when))
            return Schedule.of(np.tile(when, 3), np.concatenate(amounts), prices, basis.steps_per_year, columns)

        flows, at_book, life = schedule(basis.discount), schedule(basis.book_discount), basis.life_shocks
        book_prices = _with_growth(basis.book_discount, indexation, basis)(basis.times(flows.dates))
        reserves = Flows(*at_book.values_by_date(book_prices).T).net_outgo
        to_come = flows.values_by_date(np.ones(flows.dates))[:, _PREMIUMS]
        in_the_coming_year = to_come - np.pad(to_come, (0, basis.steps_per_year))[basis.steps_per_year :]
        exposures = {"life_reserves": np.maximum(reserves, 0), "premiums": in_the_coming_year}
        expense_shock = (life.expense, life.expense_inflation) if life and amounts[_EXPENSES].any() else None
        return cls(flows, reserves, basis.spread, indexation, exposures, {}, expense_shock)

    def with_shocks(self, times: np.ndarray, extra_outgo: Mapping[str, np.ndarray], basis: Basis) -> "Scheduled":
        """With what each shock to lives adds to the payments at these `times`, by [date of the shock, payment]."""
        prices = _with_growth(basis.discount, self.indexation, basis)

        def by_date(amounts: np.ndarray) -> np.ndarray:
            date, payment = np.nonzero(amounts)
            shape = self.dates, len(amounts)
            own = Schedule.of(times[payment], amounts[date, payment], prices, basis.steps_per_year, date, shape)
            return np.triu((own.opening + own.closing).T)

        return self.replace(life_shocks={name: by_date(own) for name, own in extra_outgo.items()})

    @property
    def dates(self) -> int:
        return self.flows.dates

    def start(self, market: Market) -> Array:
        return jnp.ones_like(market.deflator)

    def step(self, state: Array, market: Market, credited: Credited) -> tuple[Array, Flows]:
        later = state if self.indexation is None else state * self.indexation.growth(market)
        early = state * on(self.flows.opening, market.step - 1) * market.cash_growth
        return later, Flows(*(early + later * on(self.flows.closing, market.step)))

    @jax.jit
    def market_value(self, state: Array, market: Market, backing: Backing) -> Array:
        return state * Flows(*self.flows.value(self.prices(market), market.step)).net_outgo

    def book_reserve(self, state: Array, market: Market) -> Array:
        return state * on(self.reserves, market.step)

    def exposures_of(self, state: Array, market: Market) -> dict[str, Array]:
        return {name: state * on(own, market.step) for name, own in self.exposures.items()}

    def outgo(self, state: Array, market: Market, backing: Backing) -> Array:
        paid = self.flows.opening + self.flows.closing
        return jnp.where(
            jnp.arange(self.dates) > market.step,
            state * self.prices(market) * (paid[:, _BENEFITS] + paid[:, _EXPENSES]),
            0,
        )

    def losses(self, state: Array, market: Market, backing: Backing, shocked: Shocked) -> Losses:
        prices, found = self.prices(market), super().losses(state, market, backing, of_rates_alone(market, shocked))
        rises = {name: state * jnp.sum(prices * on(own, market.step)) for name, own in self.life_shocks.items()}
        if self.expense_shock is not None:
            level, inflation = self.expense_shock
            increase = (1 + level) * jnp.exp(jnp.log1p(inflation) * market.terms[: self.dates]) - 1
            rises["expense"] = state * self.flows.value(prices * increase, market.step)[_EXPENSES]
            # What opens this step is valued at 1, whatever the prices are.
            rises["expense"] -= state * (1 - level) * on(self.flows.opening, market.step)[_EXPENSES]
        return Losses(found.value, {**found.gross, **rises}, {**found.net, **rises})

    def prices(self, market: Market) -> Array:
        """Of a payment on each date that would be 1 if it were made now."""
        discount = discount_at(self.spread, market, self.dates)
        return discount if self.indexation is None else discount * self.indexation.ahead(market, self.dates)


def _with_growth(discount: Discount, indexation: Indexation | None, basis: Basis) -> Discount:
    """Today's value of a payment at any time that would be 1 today."""
    if indexation is None:
        return discount
    return lambda times: discount(times) * indexation.expected(basis.breakeven, times)
