"""Yearly scenarios of full yield curves in four bond markets, and of one equity index."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.economy.cir import CIR
from alm_jax.numerics import Number
from alm_jax.pytree import Pytree

MARKETS = ("core", "non_core", "industrial", "financial")
"""`core` is the risk-free curve. Each of the others adds a spread to it."""


class MarketScenarios(Pytree):
    """Curves are linear in a few factors: log discount factors are `level` − `slope` · factors.

    That holds both for CIR rates and for yields interpolated between a user's terms.
    """

    factors: Float[Any, "scenarios years_and_start factors"]
    level: Float[Any, "markets terms"]
    slope: Float[Any, "markets terms factors"]
    equity_growth: Float[Any, "scenarios years"]
    """Of the price, without dividends."""
    dividend_yield: Number
    """Continuous."""

    @classmethod
    def from_cir_paths(
        cls, processes: Mapping[str, CIR], factors: Any, equity_growth: Any, dividend_yield: Number, terms: int
    ) -> "MarketScenarios":
        """Curves to `terms` years, from the core short rate and the others' short spreads, in `MARKETS` order."""
        levels, slopes = map(
            jnp.stack, zip(*(processes[name].loadings(jnp.arange(1.0, terms + 1)) for name in MARKETS), strict=True)
        )
        applies = jnp.eye(len(MARKETS)).at[:, 0].set(1)
        level = (applies[:, :, None] * levels).sum(axis=1)
        return cls(factors, level, applies[:, None] * slopes.T, equity_growth, dividend_yield)

    @classmethod
    def generate(
        cls,
        key: Array,
        processes: Mapping[str, CIR],
        *,
        equity_premium: Number,
        equity_volatility: Number,
        dividend_yield: Number,
        scenarios: int,
        years: int,
        terms: int,
    ) -> "MarketScenarios":
        """Independent CIR factors, and lognormal equity that earns the one-year core yield and its premium."""
        together = jax.tree.map(lambda *values: jnp.array(values), *(processes[name] for name in MARKETS))
        normals = jax.random.normal(key, (years, scenarios, len(MARKETS) + 1))
        start = jnp.broadcast_to(together.start, (scenarios, len(MARKETS)))
        later = jax.lax.scan(lambda now, z: (together.draw(now, z, 1.0)[0],) * 2, start, normals[..., :-1])[1]
        factors = jnp.concatenate([start[None], later]).swapaxes(0, 1)
        trend = equity_premium - dividend_yield - equity_volatility**2 / 2
        growth = jnp.exp(trend + equity_volatility * normals[..., -1].T) / processes["core"].zero_price(
            1.0, factors[:, :-1, 0]
        )
        return cls.from_cir_paths(processes, factors, growth, dividend_yield, terms)

    @property
    def count(self) -> int:
        return len(self.factors)

    def subset(self, rows: Any) -> "MarketScenarios":
        return self.replace(factors=self.factors[rows], equity_growth=self.equity_growth[rows])

    def log_discounts(self, scenario: Array, year: Array) -> Float[Array, "markets terms"]:
        """For terms of 1, 2, ... years."""
        factors = jnp.asarray(self.factors)[scenario, year]
        return self.level - sum(self.slope[..., i] * factors[i] for i in range(len(factors)))
