"""A quarterly economy: eight factors in a VAR(1), recessions, and series mapped from the factors.

It follows appendix B of Shang, "Deep Learning for Liability-Driven Investment". Values are in percent, as there:
yields, spreads, default rates and dividend yields by year; growth rates, capital returns and REIT income by quarter.
"""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.economy.generator import Generator, simulate
from alm_jax.numerics import safe_divide, safe_sqrt
from alm_jax.pytree import Pytree, static

FACTORS = ("gdpgr", "pconsump", "cpi", "unemploy", "m3tb", "tb10y", "aa10y", "gpdinv")
TREASURY_TERMS = (1, 2, 3, 5, 7, 10, 20, 30)
RATINGS = ("aaa", "aa", "a", "bbb")
YIELD_FLOOR = 0.1

_RECESSION_INTERCEPT = 77.96
_RECESSION_SLOPES = {
    "unemploy": (66.31, -51.33, -32.19),
    "gpdinv": (0.34, -3.40, 4.26),
    "pconsump": (-1.23, -9.86, 0.12),
    "gdpgr": (-25.34, -8.45, -17.02),
}


def in_recession(factors: Float[Array, "3 factors"]) -> Array:
    """From this quarter's factors and the two before, newest first: a logit probability above a half."""
    slopes = np.transpose([_RECESSION_SLOPES.get(name, (0, 0, 0)) for name in FACTORS])
    return _RECESSION_INTERCEPT + jnp.sum(slopes * factors) > 0


class MacroPath(Pytree):
    """One scenario of the economy, by quarter from 0 for today. `path["cpi"]` gives a series by its name.

    Attributes:
        names: The names of the mapped series.
        factors: In percent, by [..., quarter, factor].
        series: In percent, by [..., quarter, series].
        recession: Whether each quarter is in one, by [..., quarter].
    """

    names: tuple[str, ...] = static()
    factors: Float[Array, "... quarters factors"]
    series: Float[Array, "... quarters series"]
    recession: Array

    def __getitem__(self, name: str) -> Array:
        return self.factors[..., FACTORS.index(name)] if name in FACTORS else self.series[..., self.names.index(name)]

    def treasury_yields(self, terms: Any) -> Float[Array, "... quarters terms"]:
        """As annual fractions at terms in years: floored, linear between the modelled terms, and flat outside them.

        Args:
            terms: Years, as a NumPy array of shape [terms].
        """
        modelled = jnp.maximum(jnp.stack([self[f"tb{term}y"] for term in TREASURY_TERMS], axis=-1), YIELD_FLOOR)
        weights = np.stack([np.interp(terms, TREASURY_TERMS, unit) for unit in np.eye(len(TREASURY_TERMS))])
        return jnp.matmul(modelled, weights, precision="highest") / 100

    def spread(self, rating: str) -> Array:
        """Over Treasuries at every term, as a fraction.

        Args:
            rating: `aaa`, `aa`, `a` or `bbb`.
        """
        return self[f"{rating}boa"] / 100

    def default_rate(self, rating: str) -> Array:
        """Yearly, as a fraction.

        Args:
            rating: `aaa`, `aa`, `a` or `bbb`.
        """
        return jnp.maximum(self[f"{rating}default"], 0) / 100


class MacroState(NamedTuple):
    """The latest quarters, newest first."""

    factors: Float[Array, "3 factors"]
    series: Float[Array, "2 series"]


class MacroModel(Generator):
    """A quarterly economy, with its values in percent.

    factors = constant + transition · last quarter's + shock_factor · normals, and for each named series

    series = intercept + own_lags · its last two values + loadings · the factors now and two quarters back + residual.

    Leading axes of two are for expansions and then recessions.

    Attributes:
        names: The names of the mapped series.
        constant: Of shape [factors].
        transition: By [factor, last quarter's factor].
        shock_factor: A root of the covariance of the factors' shocks, by [factor, shock].
        intercept: Of shape [series].
        own_lags: By [series, lag of 1 or 2 quarters].
        loadings: By [series, lag of 0 to 2 quarters, factor].
        residual_sd: The residuals' standard deviations, by [2, series].
        residual_factor: A root of their correlation matrix, by [2, series, series].
        recession_correlation: Of the residual with the systemic part in a recession, of shape [series].
        systemic_sd: The standard deviation of the systemic part in recessions, of shape [series].
        factor_history: The last two quarters, oldest first, by [2, factor].
        series_history: The same by [2, series].
        term_mix: The weights of the government bond fund and those of `RATINGS`, by [5, maturity in quarters].
        migration: A quarter's chance of moving from each of those grades to each, and last to junk or default, by [5,
            6].
        recovery: The fraction of its value that a bond keeps on default, of shape [5].
    """

    names: tuple[str, ...] = static()
    constant: Float[Any, " factors"]
    transition: Float[Any, "factors factors"]
    shock_factor: Float[Any, "factors factors"]
    intercept: Float[Any, " series"]
    own_lags: Float[Any, "series 2"]
    loadings: Float[Any, "series 3 factors"]
    residual_sd: Float[Any, "2 series"]
    residual_factor: Float[Any, "2 series series"]
    recession_correlation: Float[Any, " series"]
    systemic_sd: Float[Any, " series"]
    factor_history: Float[Any, "2 factors"]
    series_history: Float[Any, "2 series"]
    term_mix: Float[Any, "5 quarters"]
    migration: Float[Any, "5 6"]
    recovery: Float[Any, " 5"]

    fixed_step: ClassVar[str | None] = "quarter"

    def long_run(self) -> dict[str, float]:
        """Where every factor and series settles without shocks."""
        factors = np.linalg.solve(np.eye(len(FACTORS)) - self.transition, self.constant)
        series = (self.intercept + self.loadings.sum(axis=1) @ factors) / (1 - self.own_lags.sum(axis=1))
        return dict(zip([*self.names, *FACTORS], [*series.tolist(), *factors.tolist()], strict=True))

    @property
    def shocks(self) -> int:
        return len(FACTORS) + len(self.names)

    @property
    def level_names(self) -> tuple[str, ...]:
        """The factors, the mapped series, and 1 in a recession. A mapped series that has a factor's name is marked."""
        mapped = (f"mapped_{name}" if name in FACTORS else name for name in self.names)
        return *FACTORS, *mapped, "recession"

    def initial_state(self) -> MacroState:
        # A third quarter of history is not given, so the second stands in.
        factors = jnp.asarray(self.factor_history)[np.array([1, 0, 0])]
        return MacroState(factors, jnp.asarray(self.series_history)[::-1])

    def step(self, state: MacroState, normals: Array, dt: float) -> tuple[MacroState, Array]:
        common, own = jnp.split(normals, [len(FACTORS)])
        now = self.constant + _dot(self.transition, state.factors[0]) + _dot(self.shock_factor, common)
        factors = jnp.concatenate([now[None], state.factors[:2]])
        systemic = self.intercept + (self.own_lags.T * state.series).sum(axis=0)
        systemic += _dot(self.loadings.reshape(len(self.names), -1), factors.ravel())

        calm, stressed = self.residual_sd * _dot(self.residual_factor, own)
        correlation, sd = self.recession_correlation, self.residual_sd[1]
        blended = correlation * systemic + jnp.sqrt(1 - correlation**2) * stressed
        blended_sd = safe_sqrt(correlation**2 * self.systemic_sd**2 + (1 - correlation**2) * sd**2)
        residual = jnp.where(in_recession(factors), blended * safe_divide(sd, blended_sd), calm)
        return MacroState(factors, jnp.stack([systemic + residual, state.series[0]])), jnp.zeros(0, now.dtype)

    def levels(self, state: MacroState) -> Array:
        recession = in_recession(state.factors).astype(state.factors.dtype)
        return jnp.concatenate([state.factors[0], state.series[0], recession[None]])

    def zero_prices(self, state: MacroState, terms: np.ndarray) -> Array:
        return (1 + self.path_of(self.levels(state)).treasury_yields(terms)) ** -terms

    def path_of(self, levels: Array) -> MacroPath:
        """The series of `level_names`, with the yields and spreads that follow from them.

        Args:
            levels: In percent, with the series on the last axis.
        """
        return MacroPath(self.names, levels[..., : len(FACTORS)], levels[..., len(FACTORS) : -1], levels[..., -1] > 0)

    def simulate(self, key: Array, quarters: int) -> MacroPath:
        """One scenario.

        Args:
            key: A JAX random key.
            quarters: The number of quarters after today.
        """
        return self.path_of(simulate(self, jax.random.normal(key, (quarters, self.shocks)), 1 / 4).levels)


def _dot(matrix: Array, vector: Array) -> Array:
    return jnp.matmul(matrix, vector, precision="highest")
