"""An economy, bond accounting, a reserve and a capital ratio make an environment. All figures are illustrative."""

import jax
import jax.numpy as jnp
import numpy as np

from alm_jax.actuarial import remaining_values
from alm_jax.assets import AssetClass, Universe
from alm_jax.capital import capital_adequacy
from alm_jax.economy import CIR, GBM
from alm_jax.protocol import Simplex, TimeStep
from alm_jax.pytree import Pytree
from experiments import run_study

RATES, EQUITY = CIR(start=0.03, mean=0.03, reversion=0.2, volatility=0.05), GBM(drift=0.08, volatility=0.18)
CLASSES = Universe((AssetClass("cash", "cash"), AssetClass("bond", "bond", maturity=10), AssetClass("stock", "equity")))
SHOCKS = {"interest": np.array([0, 0.04, 0]), "equity": np.array([0, 0, 0.39])}
PAYMENTS = np.full(20, 6.0)  # at the end of each year


def curve(short_rate):
    return jnp.log(RATES.zero_prices(short_rate, np.arange(1.0, 31)))[None]


class Insurer(Pytree):
    """It earns each year's rise in its surplus, less half of the capital that it lacks for a ratio of 1.5."""

    max_steps = 10
    action_space = Simplex(3)
    observation_scales = {"year": (5, 3), "short_rate": (0.03, 0.015), "surplus": (30, 20)}

    def accounts(self, year, short_rate, portfolio):
        holdings = CLASSES.lots(portfolio, curve(short_rate)).class_values
        ten_year_yield = jnp.expm1(-curve(short_rate)[0, 9] / 10)
        reserve = remaining_values(PAYMENTS, ten_year_yield)[year]
        capital = capital_adequacy(holdings, reserve, shocks=SHOCKS, correlation={"equity": {"interest": 0.5}})
        lacking = jnp.maximum(1.5 - capital.ratio, 0) * capital.requirement
        return {"year": year, "short_rate": short_rate, "surplus": holdings.sum() - reserve, "lacking": lacking}

    def reset(self, key):
        portfolio = CLASSES.portfolio([{"class": "cash", "market_value": 110}])
        today = self.accounts(jnp.zeros((), int), RATES.initial_state(), portfolio)
        return (today, portfolio), TimeStep.first(today)

    def step(self, state, weights, key):
        (before, portfolio), normals = state, jax.random.normal(key, (2,))
        short_rate, _ = RATES.step(before["short_rate"], normals[:1], 1.0)
        _, equity_return = EQUITY.step(EQUITY.initial_state(), normals[1:], 1.0)
        portfolio, _ = CLASSES.trade(portfolio, weights, curve(before["short_rate"]), cost=0.002)
        portfolio, _ = CLASSES.age(portfolio, curve(before["short_rate"]), curve(short_rate), 1 + equity_return[0], 0.0)
        portfolio = portfolio.replace(cash=portfolio.cash - jnp.asarray(PAYMENTS)[before["year"]])
        after = self.accounts(before["year"] + 1, short_rate, portfolio)
        reward = after["surplus"] - before["surplus"] - after["lacking"] / 2
        return (after, portfolio), TimeStep(after, reward, after["year"] >= self.max_steps, jnp.array(False))


result = run_study("compare", settings={"env._target_": "__main__.Insurer", "learners": ["pathwise"]})
print(result.tables["evaluation"])
assert result.tables["differences"].loc["pathwise", "low"] > 0  # it beats the best constant mix
