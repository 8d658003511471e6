"""A hedger's market in which the yield curve can twist as well as shift."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.economy.models.two_factor import FactorState, TwoFactorRates
from alm_jax.economy.monthly_market import MONTH, RATE, SECOND_RATE, VARIANCE, MarketPaths, MonthlyMarket
from alm_jax.errors import InputError


class TwoFactorMarket(MonthlyMarket):
    """A `MonthlyMarket` under `TwoFactorRates`.

    Its factors are the indices, the second of rates, the first, and the variance.
    Equities have their correlation with the ten-year rate. Build it with `widening`.

    Attributes:
        curves: The model of rates.
    """

    curves: TwoFactorRates

    @classmethod
    def widening(
        cls, market: MonthlyMarket, volatility: float, reversion: float, correlation: float
    ) -> "TwoFactorMarket":
        """The `market`, whose rates are random, with a second factor of this volatility, reversion and correlation."""
        first = market.rates
        curves = TwoFactorRates(first.curve, first.volatility, first.reversion, volatility, reversion, correlation)
        return cls(market.model, market.is_equity, np.pad(market.covariance, (0, 1)), curves)._with_its_covariance()

    @property
    def rate_reversions(self) -> Array:
        return jnp.array([self.curves.second_reversion, self.curves.reversion])

    def zero_prices(self, years: Array, factors: Array, terms: np.ndarray) -> Array:
        return self.curves.zero_prices(_state(years, factors[..., None, :]), terms)

    def curve_moves(self, factors: Array) -> tuple[Array, Array]:
        first, second, between = self.curves.covariances(np.arange(len(factors))[:, None] * MONTH)
        moves = factors[..., RATE], first / 2, factors[..., SECOND_RATE], second / 2, between
        return jnp.stack(jnp.broadcast_arrays(*moves), 1), self.rate_reversions[::-1]

    def _month(self, month: Array, factors: Array, normals: Array) -> tuple[Array, Array]:
        model, has_a_variance = self.model, self.model.shared_variance is not None
        assert model.rates is not None
        shocks, now = model.correlated(normals), _state(month * MONTH, factors)
        variance, log_excess = model.excess_over_cash(factors[VARIANCE] if has_a_variance else (), shocks, MONTH)
        later = self.curves.step(now, shocks.rates, MONTH)[0]
        log_discount = jnp.log(later.deflator)

        # A bond fund holds a zero-coupon bond of its duration through the month. Any other index earns what cash does.
        terms = jnp.maximum(model.rates.durations, MONTH)
        log_bonds = jnp.log(self.curves.zero_prices(later, terms - MONTH) / self.curves.zero_prices(now, terms))
        others = jnp.stack([later.second, later.first, variance if has_a_variance else factors[VARIANCE]])
        return jnp.concatenate([factors[: self.indices] + log_bonds + log_excess, others]), log_discount

    def _expected_rates(self, factors: Array) -> Array:
        now = _state(jnp.arange(len(factors))[:, None] * MONTH, factors)
        later = self.curves.step(now, jnp.zeros(2), MONTH)[0]
        return jnp.stack([later.second, later.first], axis=-1)

    def replay(self, log_returns: Array, yield_changes: Array, variance_ratios: Array) -> MarketPaths:  # type: ignore[override]
        raise InputError("A history of one yield cannot move two factors. Replay it in a market with one.")


def _state(years: Array, factors: Array) -> FactorState:
    return FactorState(years, factors[..., RATE], factors[..., SECOND_RATE], jnp.ones((), factors.dtype))
