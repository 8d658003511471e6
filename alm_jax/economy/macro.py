"""A quarterly economy: eight factors in a VAR(1), recessions, and series mapped from the factors.

It follows appendix B of Shang, "Deep Learning for Liability-Driven Investment". Values are in percent, as there:
yields, spreads, default rates and dividend yields by year; growth rates, capital returns and REIT income by quarter.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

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
    """By quarter from today, quarter 0."""

    names: tuple[str, ...] = static()
    factors: Float[Array, "... quarters factors"]
    series: Float[Array, "... quarters series"]
    recession: Array

    def __getitem__(self, name: str) -> Array:
        return self.factors[..., FACTORS.index(name)] if name in FACTORS else self.series[..., self.names.index(name)]

    def treasury_yields(self, terms: Any) -> Float[Array, "... quarters terms"]:
        """As annual fractions at terms in years: floored, linear between the modelled terms, and flat outside them."""
        modelled = jnp.maximum(jnp.stack([self[f"tb{term}y"] for term in TREASURY_TERMS], axis=-1), YIELD_FLOOR)
        weights = np.stack([np.interp(terms, TREASURY_TERMS, unit) for unit in np.eye(len(TREASURY_TERMS))])
        return jnp.matmul(modelled, weights, precision="highest") / 100

    def spread(self, rating: str) -> Array:
        """Over Treasuries at every term, as a fraction."""
        return self[f"{rating}boa"] / 100

    def default_rate(self, rating: str) -> Array:
        """Yearly, as a fraction."""
        return jnp.maximum(self[f"{rating}default"], 0) / 100


class MacroModel(Pytree):
    """factors = constant + transition · last quarter's + shock_factor · normals, and for each named series

    series = intercept + own_lags · its last two values + loadings · the factors now and two quarters back + residual.

    Leading axes of two are for expansions and then recessions.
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
    """Of the residual with the systemic part."""
    systemic_sd: Float[Any, " series"]
    """In recessions."""
    factor_history: Float[Any, "2 factors"]
    """The last two quarters, oldest first."""
    series_history: Float[Any, "2 series"]
    term_mix: Float[Any, "5 quarters"]
    """Of the government bond fund and those of `RATINGS`, by maturity in quarters."""
    migration: Float[Any, "5 6"]
    """A quarter's chance of moving from each of those grades to each, and last to junk or default."""
    recovery: Float[Any, " 5"]

    def long_run(self) -> dict[str, float]:
        """Where every factor and series settles without shocks."""
        factors = np.linalg.solve(np.eye(len(FACTORS)) - self.transition, self.constant)
        series = (self.intercept + self.loadings.sum(axis=1) @ factors) / (1 - self.own_lags.sum(axis=1))
        return dict(zip([*self.names, *FACTORS], [*series.tolist(), *factors.tolist()], strict=True))

    def simulate(self, key: Array, quarters: int) -> MacroPath:
        """One scenario."""

        def dot(matrix: Array, vector: Array) -> Array:
            return jnp.matmul(matrix, vector, precision="highest")

        def quarter(carry: tuple[Array, Array], normals: Array) -> tuple[Any, tuple[Array, ...]]:
            (factors, series), (common, own) = carry, jnp.split(normals, [len(FACTORS)])
            now = self.constant + dot(self.transition, factors[0]) + dot(self.shock_factor, common)
            window = jnp.concatenate([now[None], factors])
            recession = in_recession(window)
            systemic = self.intercept + (self.own_lags.T * series).sum(axis=0)
            systemic += dot(self.loadings.reshape(len(self.names), -1), window.ravel())
            calm, stressed = self.residual_sd * dot(self.residual_factor, own)
            rho, sd = self.recession_correlation, self.residual_sd[1]
            rescale = safe_divide(sd, safe_sqrt(rho**2 * self.systemic_sd**2 + (1 - rho**2) * sd**2))
            value = systemic + jnp.where(recession, (rho * systemic + jnp.sqrt(1 - rho**2) * stressed) * rescale, calm)
            return (window[:2], jnp.stack([value, series[0]])), (now, value, recession)

        start = (jnp.asarray(self.factor_history)[::-1], jnp.asarray(self.series_history)[::-1])
        later = jax.lax.scan(quarter, start, jax.random.normal(key, (quarters, len(FACTORS) + len(self.names))))[1]
        today = (start[0][0], start[1][0], in_recession(start[0][np.array([0, 1, 1])]))
        return MacroPath(
            self.names, *(jnp.concatenate([first[None], rest]) for first, rest in zip(today, later, strict=True))
        )
