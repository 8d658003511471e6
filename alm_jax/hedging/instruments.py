"""What a book is hedged with: futures, zero-coupon bonds, interest rate swaps and a variance swap, each by notional."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.economy.models.hull_white import bond_duration
from alm_jax.economy.monthly_market import MONTH, RATE, VARIANCE, MarketPaths, MonthlyMarket
from alm_jax.errors import InputError
from alm_jax.numerics import safe_divide
from alm_jax.pytree import Pytree, static

KINDS = FUTURE, BOND, VARIANCE_SWAP = range(3)


class Returns(NamedTuple):
    """What a notional of 1 does in each month, by [month, scenario, instrument].

    Attributes:
        gain: Its gain over cash, discounted to the month's start. On risk-neutral paths its mean is 0.
        carried: The notional that it has become by the month's end.
    """

    gain: Float[Array, "months scenarios instruments"]
    carried: Float[Array, "months scenarios instruments"]


class Instruments(Pytree):
    """Futures, then bonds and interest rate swaps, and then any variance swap. Build it with `of`.

    A future's notional is its price, a bond's its market value, and a variance swap's its fixed leg. Bonds and the swap
    keep a constant term of T years, as a ladder does: each month 1/(12 T) of the position runs off, and replacing that
    is a trade. All are paid for from cash at the short rate. So an interest rate swap, which receives the par
    rate yearly, is a bond with that coupon, and is counted among the bonds.

    Attributes:
        market: The model that prices them.
        names: A future is named as its index, and the others as `bond_10y` and `variance_swap`.
        futures: The positions of the futures' indices in the market.
        bond_terms: In years, of shape [bonds].
        swap_terms: The variance swap's term in years, of shape [1], or of shape [0] if there is none.
        costs: What a trade costs, as a fraction of its notional, of shape [instruments].
        rate_swaps: The whole years of the last of the bonds, which are interest rate swaps.
    """

    market: MonthlyMarket
    names: tuple[str, ...] = static()
    futures: tuple[int, ...] = static()
    bond_terms: Float[np.ndarray, " bonds"]
    swap_terms: Float[np.ndarray, " swaps"]
    costs: Float[np.ndarray, " instruments"]
    rate_swaps: tuple[int, ...] = static(default=())

    @classmethod
    def of(
        cls,
        market: MonthlyMarket,
        futures: Sequence[str],
        bond_terms: Sequence[float] = (),
        swap_term: float | None = None,
        cost: float = 0.0,
        bond_cost_multiple: float = 0.1,
        swap_cost_multiple: float = 40.0,
        rate_swaps: Sequence[int] = (),
    ) -> "Instruments":
        """Bonds are left out if rates are not random, and the swap if the variance is not.

        Args:
            market: The model that prices them.
            futures: The names of the indices that can be traded.
            bond_terms: In years.
            swap_term: The variance swap's term in years, or None for no swap.
            cost: What trading a future costs, as a fraction of the notional.
            bond_cost_multiple: A bond costs this multiple of `cost` for each year of its term.
            swap_cost_multiple: The variance swap costs this multiple of `cost`.
            rate_swaps: The whole years of a ladder of interest rate swaps. Each costs what a bond of its term does.
        """
        indices = market.model.asset_names
        if unknown := [name for name in futures if name not in indices]:
            raise InputError(f"There is no index {unknown[0]} for a future. The market has {', '.join(indices)}.")
        if any(term < MONTH for term in (*bond_terms, swap_term or 1)):
            raise InputError("A bond or a variance swap must last for a month or more. Give its term in years.")
        bonds = np.array(bond_terms if market.model.rates is not None else [], float)
        swaps = np.array([swap_term] if swap_term and market.model.shared_variance is not None else [], float)
        ladder = tuple(map(int, rate_swaps if market.model.rates is not None else ()))
        of_rates = *(f"bond_{term:g}y" for term in bonds), *(f"swap_{years}y" for years in ladder)
        names, bonds = (*futures, *of_rates, *["variance_swap"] * len(swaps)), np.append(bonds, ladder)
        if not 0 < len(names) == len(set(names)):
            raise InputError(
                f"A hedge needs an instrument or more, and each once. It has: {', '.join(names) or 'none'}."
            )
        multiples = [*[1.0] * len(futures), *bond_cost_multiple * bonds, *[swap_cost_multiple] * len(swaps)]
        return cls(market, names, tuple(map(indices.index, futures)), bonds, swaps, cost * np.array(multiples), ladder)

    @property
    def kinds(self) -> np.ndarray:
        """By instrument: 0 for a future, 1 for a bond, and 2 for the variance swap."""
        return np.repeat(KINDS, [len(self.futures), len(self.bond_terms), len(self.swap_terms)])

    @property
    def factors(self) -> np.ndarray:
        """The position of the risk factor that moves each instrument. For a bond, it is the first factor of rates."""
        positions = [*self.futures, *[RATE] * len(self.bond_terms), *[VARIANCE] * len(self.swap_terms)]
        return np.array(positions, int) % len(self.market.covariance)

    @property
    def loadings(self) -> Float[Array, "instruments factors"]:
        """How each instrument moves with each factor today, for 1 in its own `factors`."""
        market, own = self.market, jnp.eye(len(self.market.covariance))[self.factors]
        durations = self._durations(market.factors_today, 0)
        return own.at[np.flatnonzero(self.kinds == BOND), market.indices : VARIANCE].set(durations / durations[:, -1:])

    def exposures(self, factors: Array, month: Array | int = 0) -> Float[Array, "... instruments"]:
        """The gain of a notional of 1 for a surprise of 1 in its factor.

        Args:
            factors: The market's, by [..., factor].
            month: The months gone, which broadcast against their leading axes. Only an interest rate swap needs them.
        """
        of_futures = jnp.ones(len(self.futures))
        of_bonds = -self._durations(factors, month)[..., -1]
        # Half of the month's own variance, and all that is still expected after it.
        years_moved = MONTH / 2 + bond_duration(self._variance_reversion, self.swap_terms - MONTH)
        of_swaps = years_moved / self.swap_terms / self._strike(factors[..., VARIANCE:])
        parts = [
            jnp.broadcast_to(part, (*factors.shape[:-1], part.shape[-1])) for part in (of_futures, of_bonds, of_swaps)
        ]
        return jnp.concatenate(parts, axis=-1)

    def deviations(self, factors: Array) -> Float[Array, "... instruments"]:
        """The standard deviation of a month's gain from a notional of 1, at these `factors` by [..., factor]."""
        of_factors = self.market.turbulence(factors) * jnp.sqrt(jnp.diag(self.market.covariance))
        return jnp.abs(self.exposures(factors)) * of_factors[..., self.factors] * self._with_the_other_factors

    def returns(self, paths: MarketPaths) -> Returns:
        """Along these `paths`."""
        first_order = self.exposures(paths.factors[:-1]) * self.market.surprises(paths)[..., self.factors]
        discount = jnp.exp(jnp.diff(paths.log_deflator, axis=0))[..., None]
        index_growth = jnp.exp(jnp.diff(paths.factors[..., self.factors[self.kinds == FUTURE]], axis=0))

        years = jnp.arange(paths.months + 1)[:, None, None] * MONTH
        now, later, variance = paths.factors[:-1], paths.factors[1:], paths.factors[..., VARIANCE, None]
        bought_at = self.market.zero_prices(years[:-1], now, self._zero_terms)
        worth = self.market.zero_prices(years[1:], later, self._zero_terms - MONTH)
        bond_growth, strike_growth = worth / bought_at, self._strike(variance[1:]) / self._strike(variance[:-1])
        if self.rate_swaps:
            prices = self.market.zero_prices(years[1:], later, self._coupon_terms - MONTH)
            of_swaps = jnp.sum(self._par_bonds(years[:-1], now)[0] * prices[..., None, :], axis=-1)
            bond_growth = jnp.concatenate([bond_growth, of_swaps], axis=-1)

        gain = first_order.at[..., np.flatnonzero(self.kinds == BOND)].set(discount * bond_growth - 1)
        carried = [
            index_growth,
            bond_growth * (1 - MONTH / self.bond_terms),
            strike_growth * (1 - MONTH / self.swap_terms),
        ]
        return Returns(gain, jnp.concatenate(carried, axis=-1))

    @property
    def _zero_terms(self) -> np.ndarray:
        return self.bond_terms[: len(self.bond_terms) - len(self.rate_swaps)]

    @property
    def _coupon_terms(self) -> np.ndarray:
        return np.arange(1.0, max(self.rate_swaps) + 1)

    def _par_bonds(self, years: Array, factors: Array) -> tuple[Array, Array]:
        """What each swap's bond pays, by [..., swap, year], and the zero-coupon prices that make it worth 1."""
        terms, ends = self._coupon_terms, np.array(self.rate_swaps)[:, None]
        prices = self.market.zero_prices(years, factors, terms)[..., None, :]
        has_a_coupon, is_the_end = (terms <= ends) * 1.0, (terms == ends) * 1.0
        par_rate = (1 - jnp.sum(prices * is_the_end, axis=-1)) / jnp.sum(prices * has_a_coupon, axis=-1)
        return par_rate[..., None] * has_a_coupon + is_the_end, prices

    def _durations(self, factors: Array, month: Array | int) -> Array:
        """By [..., bond, factor of rates], the share of its value that each loses a month on, for a rise of 1."""
        reversions = self.market.rate_reversions
        of_zeros = bond_duration(reversions, self._zero_terms[:, None] - MONTH)
        if not self.rate_swaps:
            return of_zeros
        payments, prices = self._par_bonds(jnp.asarray(month)[..., None] * MONTH, factors)
        of_each_payment = bond_duration(reversions, self._coupon_terms[:, None] - MONTH)
        of_swaps = jnp.matmul(payments * prices, of_each_payment, precision="highest")
        return jnp.concatenate([jnp.broadcast_to(of_zeros, (*of_swaps.shape[:-2], *of_zeros.shape)), of_swaps], axis=-2)

    @property
    def _with_the_other_factors(self) -> Array | float:
        """Each instrument's standard deviation, over that from its own factor alone."""
        if len(self.market.rate_reversions) == 1:
            return 1.0
        covariance, loadings = jnp.asarray(self.market.covariance), self.loadings
        whole = jnp.sum(jnp.matmul(loadings, covariance, precision="highest") * loadings, axis=-1)
        return jnp.sqrt(safe_divide(whole, jnp.diag(covariance)[self.factors], 1.0))

    def _strike(self, variance: Array) -> Array:
        """The mean variance that is expected over the swap's term."""
        lasting_share = bond_duration(self._variance_reversion, self.swap_terms) / self.swap_terms
        return self.market.long_run_variance + lasting_share * (variance - self.market.long_run_variance)

    @property
    def _variance_reversion(self) -> Array:
        shared = self.market.model.shared_variance
        return jnp.asarray(0.0 if shared is None else shared.model.reversion)
