"""A book along the paths of a market: its flows, its state, and a noisy draw of its Greeks at every month."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.economy.monthly_market import MONTH, MarketPaths, MonthlyMarket, Origin
from alm_jax.errors import InputError
from alm_jax.valuation import Contracts, LaterCurves, Paths
from alm_jax.valuation.by_scenario import ScenarioProjector


class BookPoint(NamedTuple):
    """All that a book's fitted value knows of a moment. Any leading axes are of months or scenarios.

    Attributes:
        factors: As in `MarketPaths`.
        sums: In money, by [..., sum, group]. For the policies in force in each group of products, they are their sizes
            today, their benefit bases, and what their accounts would be had no fund moved.
    """

    factors: Float[Array, "... factors"]
    sums: Float[Array, "... 3 groups"]


class Projected(NamedTuple):
    """A book along some paths. No trade changes any of it.

    Attributes:
        paths: The market.
        flows: Today's value of each month's claims less its rider charges, by [month, scenario].
        sums: As in `BookPoint`, by [month from 0, scenario, sum, group].
        accounts: The accounts in force, by [month from 0, scenario], if they were asked for.
    """

    paths: MarketPaths
    flows: Float[Array, "months scenarios"]
    sums: Float[Array, "dates scenarios 3 groups"]
    accounts: Float[Array, "dates scenarios"] | None = None

    @property
    def points(self) -> BookPoint:
        """By [month from 0, scenario]."""
        return BookPoint(self.paths.factors, self.sums)


class BookOnPaths:
    """A book of any size in a market. Every contract is projected: there are no model points.

    Args:
        contracts: The book and its basis.
        market: The market's model.
        fund_map: Each fund's weights, by [fund, index].
        batch: How many scenarios are projected at a time. Each set of them must have that many.
    """

    def __init__(self, contracts: Contracts, market: MonthlyMarket, fund_map: ArrayLike, batch: int = 1024) -> None:
        funds, weights = max(contracts.funds, 1), np.asarray(fund_map, float)
        if (
            len(weights) < funds
            or weights.shape[1:] != market.is_equity.shape
            or not np.allclose(weights.sum(1), 1, atol=1e-3)
        ):
            raise InputError(
                f"The fund map needs a row for each of the book's {funds} fund(s), of weights on the "
                f"{len(market.is_equity)} indices that add up to 1."
            )
        contracts.check()
        self.contracts, self.market, self.fund_map, self.batch = contracts, market, weights[:funds], batch
        self.months = contracts.months
        """Until the book has run off."""
        self._projector = ScenarioProjector(contracts)

    @property
    def index_shares(self) -> Float[np.ndarray, " indices"]:
        """Each index's share of the book's accounts today. An index that any money can reach has a share above 0."""
        contracts = self.contracts
        funds = np.stack([contracts[f"fund_{number + 1}"] for number in range(len(self.fund_map))], axis=1)
        # As in the kernel, an account that names no fund is in the first.
        funds[:, 0] += np.where(funds.any(axis=1), 0, np.maximum(contracts["account_value"], 1e-6))
        by_index = (contracts["count"] + 1e-12) @ funds @ self.fund_map
        return by_index / by_index.sum()

    def project(self, paths: MarketPaths, accounts: bool = False) -> Projected:
        """Along these `paths`, which may end before the book does. With `accounts`, their total is kept too."""
        # The sums of the last date belong to the month that starts then.
        months = min(paths.months + 1, self._projector.layout.months)
        return _laid_out(paths, *self._projector.totals(self._kernels_paths(paths, months), accounts))

    def by_product(self, paths: MarketPaths) -> Float[np.ndarray, "products scenarios"]:
        """Today's value of all flows on `paths` that last as long as the book, in the order of `contracts.codes`."""
        return self._projector.by_product(self._kernels_paths(paths, self._projector.layout.months))

    def pathwise_greeks(self, origin: Origin) -> Float[Array, "months scenarios factors"]:
        """The derivative of today's value of all flows in each month's factors, on the paths of this `origin`.

        On risk-neutral paths that last until the book has run off, each is an unbiased draw of the Greek at that month
        times the deflator. It includes the effect on later lapses.
        """
        layout = self._projector.layout
        gradient = self._projector.gradient(self._kernels_paths(self.market.paths(origin), layout.months))
        return _pull_back(self.market, self.fund_map, origin, gradient, layout.months, layout.curve_months)

    def _kernels_paths(self, paths: MarketPaths, months: int) -> Paths:
        return _fund_paths(self.market, self.fund_map, paths, months, self._projector.layout.curve_months)


@partial(jax.jit, static_argnums=(3, 4))
def _fund_paths(market: MonthlyMarket, fund_map: Array, paths: MarketPaths, months: int, curve_months: int) -> Paths:
    """What the valuation's kernel takes. Funds are rebalanced to their weights each month."""
    paths = paths.lasting(months)
    growth = jnp.exp(jnp.diff(paths.factors[..., : market.indices], axis=0, prepend=0))
    funds = jnp.cumprod(jnp.einsum("fi,msi->mfs", fund_map, growth, precision="highest"), axis=0)
    curve = market.model.curve.discount(np.arange(curve_months) * MONTH)
    today = jnp.broadcast_to(curve[:, None], (curve_months, funds.shape[-1]))
    if market.model.rates is None:
        return Paths(funds, paths.deflator, LaterCurves(today))
    return Paths(funds, paths.deflator, LaterCurves(today, *market.curve_moves(paths.factors)))


@partial(jax.jit, static_argnums=(4, 5))
def _pull_back(
    market: MonthlyMarket, fund_map: Array, origin: Origin, gradient: Paths, months: int, curve_months: int
) -> Array:
    def kicked(kicks: Array) -> Paths:
        return _fund_paths(market, fund_map, market.paths(origin, kicks), months, curve_months)

    return jax.vjp(kicked, jnp.zeros_like(origin.past.factors[1:]))[1](gradient)[0]


@jax.jit
def _laid_out(paths: MarketPaths, flows: Array, sums: Array, accounts: Array | None) -> Projected:
    """With nothing paid or in force after the kernel's last month."""

    def filled(rows: Array, count: int) -> Array:
        return jnp.take(rows, np.arange(count), axis=0, mode="fill", fill_value=0)

    dates = paths.months + 1
    accounts = None if accounts is None else filled(accounts, dates)
    return Projected(paths, filled(flows, paths.months), jnp.moveaxis(filled(sums, dates), -1, 1), accounts)
