"""Yearly scenarios of full yield curves in four bond markets, and of one equity index."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.assets.curves import key_rate_weights
from alm_jax.economy.generator import Generator, simulate
from alm_jax.economy.models.cir import CIR
from alm_jax.numerics import Number
from alm_jax.pytree import Pytree

MARKETS = ("core", "non_core", "industrial", "financial")
"""`core` is the risk-free curve. Each of the others adds a spread to it."""


class BondMarkets(Generator):
    """Independent CIR rates for `MARKETS`, and lognormal equity that earns the core yield and a premium.

    Its asset `equity` is a price, without dividends. Its levels are the core short rate and the others' short spreads.

    Attributes:
        processes: The process of each of `MARKETS`, by name.
        equity_premium: The expected total return above the core yield, yearly and continuous.
        equity_volatility: Yearly, as a fraction.
        dividend_yield: Yearly and continuous.
    """

    processes: dict[str, CIR]
    equity_premium: Number
    equity_volatility: Number
    dividend_yield: Number

    shocks: ClassVar[int] = len(MARKETS) + 1

    @property
    def asset_names(self) -> tuple[str, ...]:
        return ("equity",)

    @property
    def level_names(self) -> tuple[str, ...]:
        return MARKETS

    def initial_state(self) -> Array:
        return self._together().initial_state()

    def step(self, state: Array, normals: Array, dt: float) -> tuple[Array, Array]:
        trend = self.equity_premium - self.dividend_yield - self.equity_volatility**2 / 2
        excess_growth = jnp.exp(trend * dt + self.equity_volatility * dt**0.5 * normals[-1])
        growth = excess_growth / self.processes["core"].zero_price(dt, state[0])
        return self._together().draw(state, normals[:-1], dt)[0], growth[None] - 1

    def levels(self, state: Array) -> Array:
        return state

    def zero_prices(self, state: Array, terms: np.ndarray) -> Array:
        return self.processes["core"].zero_prices(state[0], terms)

    def draw_normals(self, key: Array, scenarios: int, steps: int) -> Array:
        """All shocks from one `key`, so a different number of `scenarios` or `steps` changes every one."""
        return jax.random.normal(key, (steps, scenarios, self.shocks)).swapaxes(0, 1)

    def _together(self) -> CIR:
        return jax.tree.map(lambda *values: jnp.array(values), *(self.processes[name] for name in MARKETS))


class MarketScenarios(Pytree):
    """A set of scenarios in the form that `SegregatedFund` looks up.

    Curves are linear in a few factors: log discount factors are `level` − `slope` · factors.

    That holds both for CIR rates and for yields interpolated between a user's terms.

    Attributes:
        factors: By [scenario, year from 0, factor]. Rates are yearly fractions.
        level: By [market, term from 1 year].
        slope: By [market, term from 1 year, factor].
        equity_growth: The growth factor of the equity's price, without dividends, by [scenario, year].
        dividend_yield: Yearly and continuous, as a fraction.
    """

    factors: Float[Any, "scenarios years_and_start factors"]
    level: Float[Any, "markets terms"]
    slope: Float[Any, "markets terms factors"]
    equity_growth: Float[Any, "scenarios years"]
    dividend_yield: Number

    @classmethod
    def from_cir_paths(
        cls, processes: Mapping[str, CIR], factors: Any, equity_growth: Any, dividend_yield: Number, terms: int
    ) -> "MarketScenarios":
        """Curves to `terms` years, from the core short rate and the others' short spreads, in `MARKETS` order.

        Args:
            processes: The process of each of `MARKETS`, by name.
            factors: By [scenario, year from 0, factor]. Rates are yearly fractions.
            equity_growth: The growth factor of the equity's price, without dividends, by [scenario, year].
            dividend_yield: Yearly and continuous, as a fraction.
            terms: The longest term that is needed, in years.
        """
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
        """Scenarios of `BondMarkets`, with their curves.

        Args:
            key: A JAX random key.
            processes: The process of each of `MARKETS`, by name.
            equity_premium: The expected total return above the core yield, yearly and continuous.
            equity_volatility: Yearly, as a fraction.
            dividend_yield: Yearly and continuous, as a fraction.
            scenarios: The number of scenarios.
            years: The number of years in each.
            terms: The longest term that is needed, in years.
        """
        model = BondMarkets(dict(processes), equity_premium, equity_volatility, dividend_yield)
        returns, factors = jax.vmap(lambda own: simulate(model, own, 1.0))(model.draw_normals(key, scenarios, years))
        return cls.from_cir_paths(processes, factors, 1 + returns[..., 0], dividend_yield, terms)

    @classmethod
    def from_yields(
        cls,
        yields: np.ndarray,
        knots: Sequence[tuple[str, int]],
        equity_growth: Any,
        dividend_yield: Number,
        terms: int,
    ) -> "MarketScenarios":
        """Curves that are linear between given yields, and flat outside them. A market with none has yields of 0.

        Args:
            yields: Continuous zero yields as fractions, by [scenario, year from 0, knot].
            knots: Each one's market, and its term in years. A market's terms must rise.
            equity_growth: The price's growth factor, by [scenario, year].
            dividend_yield: Yearly and continuous.
            terms: The longest term that is needed, in years.
        """
        times, slope = np.arange(1, terms + 1), np.zeros((len(MARKETS), terms, len(knots)))
        for position, market in enumerate(MARKETS):
            if columns := [column for column, (own, _) in enumerate(knots) if own == market]:
                weights = key_rate_weights(times, [knots[column][1] for column in columns])
                slope[position][:, columns] = times[:, None] * weights
        return cls(yields, np.zeros(slope.shape[:2]), slope, equity_growth, dividend_yield)

    @property
    def count(self) -> int:
        """The number of scenarios."""
        return len(self.factors)

    def subset(self, rows: Any) -> "MarketScenarios":
        """The scenarios in these `rows`, which are a slice or positions from 0."""
        return self.replace(factors=self.factors[rows], equity_growth=self.equity_growth[rows])

    def log_discounts(self, scenario: Array, year: Array) -> Float[Array, "markets terms"]:
        """The log discount factors by [market, term from 1 year], in one `scenario` and `year`. Both count from 0."""
        factors = jnp.asarray(self.factors)[scenario, year]
        return self.level - sum(self.slope[..., i] * factors[i] for i in range(len(factors)))
