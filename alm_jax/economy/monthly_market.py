"""A market month by month, with the state that a hedger sees: from today, from a later state, or along a history."""

from functools import partial
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from alm_jax.economy.models.hull_white import HullWhite, RateState, bond_duration
from alm_jax.economy.models.indices import CorrelatedIndices, MarketState
from alm_jax.errors import InputError
from alm_jax.numerics import Number
from alm_jax.pytree import Pytree

MONTH = 1 / 12
RATE, VARIANCE = -2, -1
"""The places of the last two risk factors. The indices come before them."""
SECOND_RATE = -3
"""In a `TwoFactorMarket`, the place of one more, between the indices and those two."""
_DRAWS_FOR_A_COVARIANCE = 2**17


class MarketPaths(Pytree):
    """Scenarios of a market's risk factors.

    Attributes:
        factors: By [month from 0, scenario, factor]: the log of each index over today's level, then the random part of
            the short rate, and then the first index's yearly variance.
        log_deflator: The log of today's value of 1, by [month from 0, scenario].
    """

    factors: Float[Array, "dates scenarios factors"]
    log_deflator: Float[Array, "dates scenarios"]

    @property
    def months(self) -> int:
        """The number of months that they cover."""
        return len(self.factors) - 1

    @property
    def deflator(self) -> Float[Array, "dates scenarios"]:
        """Today's value of 1."""
        return jnp.exp(self.log_deflator)

    def lasting(self, months: int) -> "MarketPaths":
        """Cut to so many `months`, or standing still until then."""
        return jax.tree.map(lambda x: x[np.minimum(np.arange(months + 1), self.months)], self)

    def of(self, scenarios: ArrayLike) -> "MarketPaths":
        """The `scenarios` at these positions."""
        return jax.tree.map(lambda x: x[:, np.asarray(scenarios)], self)


class Origin(NamedTuple):
    """All that decides a set of scenarios.

    Attributes:
        key: A JAX random key.
        past: Paths of the set's own length and number, of which only the known months count.
        known: The number of months that each scenario takes from `past`, of shape [scenarios].
        risk_premium: What equities earn above the short rate after that, yearly and continuous.
    """

    key: Array
    past: MarketPaths
    known: Int[Array | np.ndarray, " scenarios"]
    risk_premium: Number = 0.0


class MonthlyMarket(Pytree):
    """Lognormal indices, or equities with one Heston variance, under fixed or Hull-White rates. Build it with `of`.

    Attributes:
        model: The risk-neutral model.
        is_equity: Which indices earn a risk premium, and follow a history's prices, of shape [indices].
        covariance: Of a month's `surprises` at the long-run variance, by [factor, factor]. It is simulated.
    """

    model: CorrelatedIndices
    is_equity: Bool[np.ndarray, " indices"]
    covariance: Float[np.ndarray, "factors factors"]

    @classmethod
    def of(cls, model: CorrelatedIndices, is_equity: ArrayLike = True) -> "MonthlyMarket":
        """The market of a `model`, in which `is_equity` says of each index whether it is one."""
        if model.heston is not None:
            raise InputError("A hedger follows one variance. Give the model shared_heston in place of heston.")
        size = len(model.factor)
        market = cls(model, np.broadcast_to(np.asarray(is_equity, bool), size), np.zeros((size + 2, size + 2)))
        return market._with_its_covariance()

    def _with_its_covariance(self) -> Self:
        covariance = np.cov(np.asarray(_one_month(self), np.float64).T)
        moves = np.diag(covariance) > 1e-13  # Less is rounding.
        return self.replace(covariance=covariance * np.outer(moves, moves))

    @property
    def indices(self) -> int:
        """Their number. They are the first factors."""
        return len(self.is_equity)

    @property
    def equity_factors(self) -> Array:
        """Whether each factor is an equity index."""
        return jnp.pad(self.is_equity, (0, len(self.covariance) - self.indices))

    @property
    def rate_reversions(self) -> Array:
        """Of the factors of rates, in their order."""
        return jnp.asarray(self.rates.reversion)[None]

    def zero_prices(self, years: Array, factors: Array, terms: np.ndarray) -> Array:
        """By [..., term], the price of 1 after these `terms`.

        Args:
            years: From today to the day of the prices, by [..., 1].
            factors: That day's, by [..., factor].
            terms: In years, of shape [terms].
        """
        rate = factors[..., RATE, None]
        return self.rates.zero_prices(RateState(years, rate, rate), terms)

    def curve_moves(self, factors: Array) -> tuple[Array, Array]:
        """The `moves` and the `reversion` of `LaterCurves`, for `factors` by [month from 0, scenario, factor]."""
        moves = self.rates.curve_moves(np.arange(len(factors))[:, None] * MONTH, factors[..., RATE])
        return jnp.stack(jnp.broadcast_arrays(*moves), 1), jnp.asarray(self.rates.reversion, factors.dtype)

    @property
    def rates(self) -> HullWhite:
        """The model of rates. With fixed ones, its volatility is 0."""
        return self.model.rate_model or HullWhite(self.model.curve, 0.0, 0.0)

    @property
    def long_run_variance(self) -> Number:
        """Of the first index, yearly. Where no variance moves, it is a nominal 1."""
        shared = self.model.shared_variance
        return 1.0 if shared is None else shared.model.long_run_variance

    @property
    def factors_today(self) -> Float[Array, " factors"]:
        """As in `MarketPaths`."""
        shared = self.model.shared_variance
        return jnp.zeros(len(self.covariance)).at[VARIANCE].set(1.0 if shared is None else shared.model.variance)

    def origin(
        self, key: Array, months: int, scenarios: int, start: Array | None = None, risk_premium: Number = 0.0
    ) -> Origin:
        """Of scenarios that have no past.

        Args:
            key: A JAX random key.
            months: Their length.
            scenarios: Their number.
            start: The factors after an instant shock, by [scenario, factor]. By default today's.
            risk_premium: What equities earn above the short rate, yearly and continuous.
        """
        start = self.factors_today if start is None else start
        factors = jnp.broadcast_to(start, (months + 1, scenarios, start.shape[-1]))
        return Origin(key, MarketPaths(factors, jnp.zeros(factors.shape[:2])), np.zeros(scenarios, int), risk_premium)

    @jax.jit
    def paths(self, origin: Origin, kicks: Array | None = None) -> MarketPaths:
        """Independent scenarios. More months leave the earlier ones as they are.

        Args:
            origin: Their random key, and their past.
            kicks: What is added to the factors just after each month has begun, by [month, scenario, factor]. A
                derivative in them is a Greek at that month.
        """
        past, scenarios = origin.past, len(origin.known)
        premium = origin.risk_premium * MONTH * self.is_equity

        @jax.checkpoint
        def advance(
            now: MarketPaths, inputs: tuple[Array, MarketPaths, Array | None]
        ) -> tuple[MarketPaths, MarketPaths]:
            month, given, kick = inputs
            normals = jax.random.normal(jax.random.fold_in(origin.key, month), (self.model.shocks, scenarios))
            factors = now.factors if kick is None else now.factors + kick
            factors, log_discount = jax.vmap(partial(self._month, month), (0, 1))(factors, normals)
            is_known = month < origin.known
            later = MarketPaths(
                jnp.where(is_known[:, None], given.factors, factors.at[:, : self.indices].add(premium)),
                jnp.where(is_known, given.log_deflator, now.log_deflator + log_discount),
            )
            return later, later

        today, rest = jax.tree.map(lambda x: x[0], past), jax.tree.map(lambda x: x[1:], past)
        later = jax.lax.scan(advance, today, (jnp.arange(past.months), rest, kicks))[1]
        return jax.tree.map(lambda first, others: jnp.concatenate([first[None], others]), today, later)

    def _month(self, month: Array, factors: Array, normals: Array) -> tuple[Array, Array]:
        """One scenario's factors a month later, and the log of that month's discount."""
        has_a_variance = self.model.shared_variance is not None
        rates = RateState(month * MONTH, factors[RATE], jnp.zeros_like(factors[RATE]))
        later, returns = self.model.step(
            MarketState(rates, factors[VARIANCE] if has_a_variance else ()), normals, MONTH
        )
        others = jnp.stack([later.rates.factor, later.variance if has_a_variance else factors[VARIANCE]])
        discount = self.rates.deflator(later.rates) / self.rates.deflator(rates)
        return jnp.concatenate([factors[:RATE] + jnp.log1p(returns), others]), jnp.log(discount)

    def expected_variance(self, variance: Array, years: float | np.ndarray) -> Array:
        """The mean of the variance after so many `years`, from this `variance`."""
        shared = self.model.shared_variance
        remains = 1.0 if shared is None else jnp.exp(-shared.model.reversion * years)
        return variance + (1 - remains) * (self.long_run_variance - variance)

    def surprises(self, paths: MarketPaths) -> Float[Array, "months scenarios factors"]:
        """Each month's news along the `paths`: an index's discounted return, and the others' moves beyond their means.

        On risk-neutral paths each has a mean of exactly 0, whatever came before.
        """
        now, later = paths.factors[:-1], paths.factors[1:]
        log_discount = jnp.diff(paths.log_deflator, axis=0)[..., None]
        indices = jnp.expm1(later[..., : self.indices] - now[..., : self.indices] + log_discount)
        rates = later[..., self.indices : VARIANCE] - self._expected_rates(now)
        variance = later[..., VARIANCE] - self.expected_variance(now[..., VARIANCE], MONTH)
        return jnp.concatenate([indices, rates, variance[..., None]], axis=-1)

    def _expected_rates(self, factors: Array) -> Array:
        """The factors of rates a month after these `factors`, which are by [month from 0, scenario, factor]."""
        return factors[..., self.indices : VARIANCE] * jnp.exp(-self.rate_reversions * MONTH)

    def turbulence(self, factors: Array) -> Array:
        """Each surprise's standard deviation at these `factors`, over that in `covariance`, by [..., factor]."""
        in_the_month = self.expected_variance(factors[..., VARIANCE:], MONTH / 2)
        follows_the_variance = self.equity_factors.at[VARIANCE].set(True)
        return jnp.where(follows_the_variance, jnp.sqrt(in_the_month / self.long_run_variance), 1)

    def risk(self, factors: Array, greeks: Array) -> Array:
        """The standard deviation of a month's gain, in money, from these `greeks` at these `factors`."""
        loadings = greeks * self.turbulence(factors)
        variance = jnp.sum(jnp.matmul(loadings, self.covariance, precision="highest") * loadings, axis=-1)
        return jnp.sqrt(jnp.maximum(variance, 0))

    @jax.jit
    def replay(self, log_returns: Array, yield_changes: Array, variance_ratios: Array) -> MarketPaths:
        """Paths from today's market that take a history's moves. Each argument is by [month, scenario].

        Cash earns the model's short rate. Any other index that is no equity earns what bonds of its duration do.

        Args:
            log_returns: Of every equity index.
            yield_changes: In the ten-year yield, as fractions. They move the rate's factor, if rates are random.
            variance_ratios: The variance at the month's close, over that at the start. It counts under Heston's model.
        """
        rates, dates = self.rates, jnp.arange(len(log_returns) + 1)[:, None] * MONTH
        per_unit_of_yield = 0.0 if self.model.rates is None else 10 / bond_duration(rates.reversion, 10.0)
        factor = jnp.pad(jnp.cumsum(yield_changes * per_unit_of_yield, axis=0), [(1, 0), (0, 0)])
        accrued = jnp.pad(jnp.cumsum((factor[:-1] + factor[1:]) / 2 * MONTH, axis=0), [(1, 0), (0, 0)])
        log_deflator = jnp.log(rates.deflator(RateState(dates, factor, accrued)))

        durations = jnp.asarray(0.0 if self.model.rates is None else self.model.rates.durations)
        news = factor[1:] - factor[:-1] * jnp.exp(-rates.reversion * MONTH)
        normal = news / jnp.maximum(rates.volatility * MONTH**0.5, 1e-12)
        bonds = rates.log_bond_excess(durations, normal[..., None], MONTH) - jnp.diff(log_deflator, axis=0)[..., None]
        levels = jnp.cumsum(jnp.where(self.is_equity, log_returns[..., None], bonds), axis=0)

        ratios = jnp.ones_like(variance_ratios) if self.model.shared_variance is None else variance_ratios
        variance = self.factors_today[VARIANCE] * jnp.pad(ratios, [(1, 0), (0, 0)], constant_values=1)
        factors = [jnp.pad(levels, [(1, 0), (0, 0), (0, 0)]), factor[..., None], variance[..., None]]
        return MarketPaths(jnp.concatenate(factors, axis=-1), log_deflator)


@jax.jit
def _one_month(market: MonthlyMarket) -> Array:
    usual = market.factors_today.at[VARIANCE].set(market.long_run_variance)
    return market.surprises(market.paths(market.origin(jax.random.key(0), 1, _DRAWS_FOR_A_COVARIANCE, usual)))[0]
