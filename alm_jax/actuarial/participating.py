"""Participating life products, whose reserves grow with a fund's book return above a guaranteed floor."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.lapses import DynamicSurrender
from alm_jax.actuarial.survival import survivors_from_logs
from alm_jax.pytree import Pytree, take


class Reserves(Pytree):
    """By product: the fund in force at the guaranteed yield, at the one for surrenders, and with bonuses."""

    guaranteed: Any
    surrender: Any
    bonus: Any

    @property
    def total(self) -> Array:
        return jnp.maximum(jnp.maximum(self.guaranteed, self.surrender), self.bonus)


class Products(Pytree):
    """Yearly rates by [year, product]. The last year pays out all that is left."""

    deaths: Float[Any, "years products"]
    surrenders: Float[Any, "years products"]
    guaranteed_yield: Float[Any, "years products"]
    surrender_yield: Float[Any, "years products"]
    premiums: Float[Any, "years products"]
    """As a share of the total reserve."""
    participation: Float[Any, "years products"]
    fee: Float[Any, "years products"]
    dynamic: DynamicSurrender

    @property
    def years(self) -> int:
        return len(self.deaths)

    def pay_year(
        self, reserves: Reserves, year: Array, book_return: Array, market_return: Array
    ) -> tuple[Reserves, Array, Array]:
        """The reserves at the end of `year` (from 0), and its benefits and premiums over all products."""

        def rate(rates: Any) -> Array:
            return jnp.asarray(rates)[year]

        last = year >= self.years - 1
        net_yield = jnp.maximum(rate(self.participation) * (book_return - rate(self.fee)), -1)
        deaths = rate(self.deaths)
        surrenders = rate(self.surrenders) * self.dynamic.factor(net_yield, market_return)
        surrenders = jnp.where(last, 1 - deaths, jnp.minimum(surrenders, 1 - deaths))
        benefits = deaths * jnp.maximum(reserves.guaranteed, reserves.bonus)
        benefits += surrenders * jnp.maximum(reserves.surrender, reserves.bonus)
        premiums = jnp.where(last, 0, reserves.total * rate(self.premiums))
        staying = (1 - deaths) - surrenders
        grown = Reserves(
            reserves.guaranteed * staying * (1 + rate(self.guaranteed_yield)) + premiums,
            reserves.surrender * staying * (1 + rate(self.surrender_yield)) + premiums,
            reserves.bonus * staying * (1 + net_yield) + premiums,
        )
        return grown, benefits.sum(), premiums.sum()

    def discounted_liabilities(self, reserves: Reserves, year: Array, discount: Float[Array, " terms"]) -> Array:
        """The value of the benefits on the reserves in force after `year` years.

        The fund is taken to earn the reserve-weighted surrender guarantee, and surrenders to keep their base rate.
        """
        # With one product the weights are constant, and all that a year needs can be tabulated once for every scenario.
        if len(reserves.total) == 1:
            paid = take(jax.vmap(lambda year: self._paid_ahead(year, 1))(jnp.arange(self.years + 1)), year)
        else:
            paid = self._paid_ahead(year, (reserves.total / jnp.maximum(reserves.total.sum(), 1e-9))[:, None])
        reserves = jax.tree.map(lambda x: x[:, None], reserves)
        on_death = jnp.maximum(reserves.guaranteed * paid[0], reserves.bonus * paid[1])
        on_surrender = jnp.maximum(reserves.surrender * paid[2], reserves.bonus * paid[3])
        values = ((on_death + on_surrender) * discount[: self.years]).ravel()
        # On a CPU, `sum` would draw all the arithmetic above into a slower kernel.
        return jnp.matmul(values, jnp.ones_like(values, shape=(len(values), 1)), precision="highest")[0]

    def _paid_ahead(self, year: Array, weights: Any) -> tuple[Float[Array, "products years"], ...]:
        """What 1 of reserve pays in each year ahead: on death guaranteed and with bonuses, then so on surrender."""
        ahead = year + jnp.arange(self.years)

        def future(rates: Any) -> Array:
            """By [product, years ahead]. A CPU sums several times faster with the long axis last."""
            return jnp.where(ahead < self.years, jnp.asarray(rates)[jnp.minimum(ahead, self.years - 1)].T, 0)

        deaths = future(self.deaths)
        surrenders = jnp.where(ahead == self.years - 1, 1 - deaths, future(self.surrenders))
        staying = jnp.log(jnp.maximum(1 - deaths - surrenders, 1e-30))

        def in_force(yields: Array) -> Array:
            """What 1 of reserve has become by the start of each year."""
            return survivors_from_logs(staying + jnp.log1p(yields))

        worst = jnp.sum(weights * future(self.surrender_yield), axis=0)
        bonus = in_force(future(self.participation) * (worst - future(self.fee)))
        guaranteed, surrender = in_force(future(self.guaranteed_yield)), in_force(future(self.surrender_yield))
        return deaths * guaranteed, deaths * bonus, surrenders * surrender, surrenders * bonus
