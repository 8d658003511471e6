"""What a book is hedged with: index futures, zero-coupon bonds and a variance swap, each held by its notional."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.economy.models.hull_white import RateState, bond_duration
from alm_jax.economy.monthly_market import MONTH, RATE, VARIANCE, MarketPaths, MonthlyMarket
from alm_jax.errors import InputError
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
    """Futures, then bonds, and then any variance swap. Build it with `of`.

    A future's notional is its price, a bond's its market value, and a variance swap's its fixed leg. Bonds and the swap
    keep a constant term of T years, as a ladder does: each month 1/(12 T) of the position runs off, and replacing that
    is a trade. All are paid for from cash at the short rate.

    Attributes:
        market: The model that prices them.
        names: A future is named as its index, and the others as `bond_10y` and `variance_swap`.
        futures: The positions of the futures' indices in the market.
        bond_terms: In years, of shape [bonds].
        swap_terms: The variance swap's term in years, of shape [1], or of shape [0] if there is none.
        costs: What a trade costs, as a fraction of its notional, of shape [instruments].
    """

    market: MonthlyMarket
    names: tuple[str, ...] = static()
    futures: tuple[int, ...] = static()
    bond_terms: Float[np.ndarray, " bonds"]
    swap_terms: Float[np.ndarray, " swaps"]
    costs: Float[np.ndarray, " instruments"]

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
        """
        indices = market.model.asset_names
        if unknown := [name for name in futures if name not in indices]:
            raise InputError(f"There is no index {unknown[0]} for a future. The market has {', '.join(indices)}.")
        if any(term < MONTH for term in (*bond_terms, swap_term or 1)):
            raise InputError("A bond or a variance swap must last for a month or more. Give its term in years.")
        bonds = np.array(bond_terms if market.model.rates is not None else [], float)
        swaps = np.array([swap_term] if swap_term and market.model.shared_variance is not None else [], float)
        names = (*futures, *(f"bond_{term:g}y" for term in bonds), *["variance_swap"] * len(swaps))
        if not 0 < len(names) == len(set(names)):
            raise InputError(
                f"A hedge needs an instrument or more, and each once. It has: {', '.join(names) or 'none'}."
            )
        multiples = [*[1.0] * len(futures), *bond_cost_multiple * bonds, *[swap_cost_multiple] * len(swaps)]
        return cls(market, names, tuple(map(indices.index, futures)), bonds, swaps, cost * np.array(multiples))

    @property
    def kinds(self) -> np.ndarray:
        """By instrument: 0 for a future, 1 for a bond, and 2 for the variance swap."""
        return np.repeat(KINDS, [len(self.futures), len(self.bond_terms), len(self.swap_terms)])

    @property
    def factors(self) -> np.ndarray:
        """The position of the one risk factor that moves each instrument."""
        positions = [*self.futures, *[RATE] * len(self.bond_terms), *[VARIANCE] * len(self.swap_terms)]
        return np.array(positions, int) % (len(self.market.is_equity) + 2)

    def exposures(self, factors: Array) -> Float[Array, "... instruments"]:
        """The gain of a notional of 1 for a surprise of 1 in its factor, at these `factors` by [..., factor]."""
        of_futures = jnp.ones(len(self.futures))
        of_bonds = -bond_duration(self.market.rates.reversion, self.bond_terms - MONTH)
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
        return jnp.abs(self.exposures(factors)) * of_factors[..., self.factors]

    def returns(self, paths: MarketPaths) -> Returns:
        """Along these `paths`."""
        first_order = self.exposures(paths.factors[:-1]) * self.market.surprises(paths)[..., self.factors]
        discount = jnp.exp(jnp.diff(paths.log_deflator, axis=0))[..., None]
        index_growth = jnp.exp(jnp.diff(paths.factors[..., self.factors[self.kinds == FUTURE]], axis=0))

        years = jnp.arange(paths.months + 1)[:, None, None] * MONTH
        rate, variance = paths.factors[..., RATE, None], paths.factors[..., VARIANCE, None]
        bought_at = self.market.rates.zero_prices(RateState(years[:-1], rate[:-1], rate[:-1]), self.bond_terms)
        worth = self.market.rates.zero_prices(RateState(years[1:], rate[1:], rate[1:]), self.bond_terms - MONTH)
        bond_growth, strike_growth = worth / bought_at, self._strike(variance[1:]) / self._strike(variance[:-1])

        gain = first_order.at[..., np.flatnonzero(self.kinds == BOND)].set(discount * bond_growth - 1)
        carried = [
            index_growth,
            bond_growth * (1 - MONTH / self.bond_terms),
            strike_growth * (1 - MONTH / self.swap_terms),
        ]
        return Returns(gain, jnp.concatenate(carried, axis=-1))

    def _strike(self, variance: Array) -> Array:
        """The mean variance that is expected over the swap's term."""
        lasting_share = bond_duration(self._variance_reversion, self.swap_terms) / self.swap_terms
        return self.market.long_run_variance + lasting_share * (variance - self.market.long_run_variance)

    @property
    def _variance_reversion(self) -> Array:
        shared = self.market.model.shared_variance
        return jnp.asarray(0.0 if shared is None else shared.model.reversion)
