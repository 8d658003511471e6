"""The guaranteed minimum income benefit."""

from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.riders.clause import Clause, Facts, Holding, Outcome, PerContract, ZeroPrices, shortfall


class IncomeBenefit(Clause):
    """At maturity the base may buy a life annuity at a guaranteed price. The annuity is yearly, and paid in advance.

    The insurer pays what the account lacks of that annuity's price in the market of the day. The guaranteed price is a
    term of the contract, so no multiple of mortality moves it.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        survival: The chance of living 0, 1, 2, ... years from maturity, by [contract, year].
        guaranteed_price: What an income of 1 a year costs under the guarantee, by [contract, 1].
    """

    survival: Float[Array | np.ndarray, "contracts years"]
    guaranteed_price: PerContract

    code: ClassVar[str] = "IB"
    title: ClassVar[str] = "income"
    buys_an_annuity: ClassVar[bool] = True

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        survival = facts.survival_from_maturity()
        guaranteed_discount = np.exp(-facts.guaranteed_annuity_rate * np.arange(survival.shape[1]))
        as_guaranteed = survival if facts.guaranteed_survival is None else facts.guaranteed_survival()
        on_the_table = as_guaranteed @ guaranteed_discount[:, None]
        stated_rate = facts.column("conversion_rate")
        return cls(held, survival, np.divide(1, stated_rate, out=on_the_table, where=stated_rate > 0))

    def at_maturity(self, holding: Holding, zero_prices: ZeroPrices) -> Outcome:
        yearly_income = holding.base / self.guaranteed_price
        market_price = jnp.matmul(self.survival, zero_prices, precision="highest")
        return Outcome(holding, claim=shortfall(yearly_income * market_price, holding.account))
