"""The guaranteed minimum income benefit."""

from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.riders.clause import Clause, Facts, Holding, Outcome, PerContract, ZeroPrices, shortfall


class IncomeBenefit(Clause):
    """At maturity the base may buy a life annuity at a guaranteed price. The annuity is yearly, and paid in advance.

    The insurer pays what the account lacks of that annuity's price in the market of the day.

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
        return cls(held, survival, survival @ guaranteed_discount[:, None])

    def at_maturity(self, holding: Holding, zero_prices: ZeroPrices) -> Outcome:
        yearly_income = holding.base / self.guaranteed_price
        market_price = jnp.matmul(self.survival, zero_prices, precision="highest")
        return Outcome(holding, claim=shortfall(yearly_income * market_price, holding.account))
