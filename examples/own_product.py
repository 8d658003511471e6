"""A product of your own: an earnings benefit, which on death pays a share of the account's best gain.

python -m experiments.run +exp=va_valuation settings=examples/books/own_product.yaml
"""

import jax.numpy as jnp

from alm_jax.actuarial.riders import Clause, Column, DeathBenefit, Outcome, StepUp
from alm_jax.valuation import Product


class EarningsBenefit(Clause):
    earnings_share: jnp.ndarray  # A field that is named as a column gets that column.

    title = "earnings"
    columns = (
        Column("earnings_share", "rate", default=0.4),
        Column("premiums_paid", "money", default="guarantee", is_state=True),
        Column("best_gain", "money", default=0.0, is_state=True),
    )

    def on_anniversary(self, holding, year):
        gain = holding.account - holding.state["premiums_paid"]
        return Outcome(holding.keeping(best_gain=jnp.maximum(holding.state["best_gain"], gain)))

    def on_death(self, holding):
        return self.earnings_share * holding.state["best_gain"]


def with_a_step_up():
    return Product((DeathBenefit, EarningsBenefit), StepUp)
