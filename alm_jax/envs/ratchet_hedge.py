"""Hedging a guarantee that ratchets up each year, with the stock or with one-year options."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.assets import black_scholes_put
from alm_jax.numerics import Number
from alm_jax.protocol import Box, Observation, Scales, TimeStep
from alm_jax.pytree import Pytree, static

_NORMALS = np.linspace(-6, 6, 601)


class RatchetState(NamedTuple):
    """Where the hedge stands. Amounts are in the money of the date.

    Attributes:
        step: The number of trading dates gone.
        price: The stock's.
        guarantee: The highest price on an anniversary so far.
        wealth: The value of the hedging portfolio.
    """

    step: Array
    price: Array
    guarantee: Array
    wealth: Array


class RatchetHedge(Pytree):
    """A self-financing hedge of a put that is struck at the stock's highest anniversary price, in a lognormal market.

    Observation: The `years_gone`, the `part_of_year` since the last anniversary, the `depth`, which is the log of the
        guarantee over the price, and the `wealth`.
    Action: Two numbers for each instrument: one to multiply the guarantee, and one to multiply the wealth. `amounts`
        turns them into money. The best hedge is known to be linear in wealth, so it has this form.
    Reward: At the end, minus the square of the wealth less the payoff. It is not discounted.
    Ending: After `years`.
    Source: Carbonneau, "Deep Hedging of Long-Term Financial Derivatives". The defaults are his Black-Scholes case.

    Attributes:
        calls: The strikes of calls, over the price when they are bought. Options last until the next trading date.
        puts: The same for puts. With no options at all, the instrument is the stock.
        steps_per_year: The number of trading dates in a year.
        years: Until the payoff.
        capital: The wealth at the start, when the price is 100.
        drift: The stock's expected growth, yearly and continuous.
        volatility: Yearly, as a fraction.
        rate: On cash, yearly and continuous.
    """

    calls: tuple[Number, ...] = ()
    puts: tuple[Number, ...] = ()
    steps_per_year: int = static(default=1)
    years: int = static(default=10)
    capital: Number = 17.7
    drift: Number = 0.10
    volatility: Number = 0.15
    rate: Number = 0.03

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.years * self.steps_per_year

    @property
    def action_space(self) -> Box:
        """The actions that it takes."""
        count = max(len(self.calls) + len(self.puts), 1)
        return Box(2 * count, np.repeat([0.1, 0.3], count) / self.steps_per_year**0.5)

    @property
    def observation_scales(self) -> Scales:
        """What a learner may see, each with its usual centre and spread."""
        return {"years_gone": (self.years / 2, self.years / 3), "part_of_year": (0.5, 0.3), "depth": (0.05, 0.15)}

    def reset(self, key: Array) -> tuple[RatchetState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        price = jnp.full((), 100, float)
        state = RatchetState(jnp.zeros((), jnp.int32), price, price, jnp.zeros_like(price) + self.capital)
        return state, TimeStep.first(self._observe(state))

    def step(self, state: RatchetState, action: Array, key: Array) -> tuple[RatchetState, TimeStep]:
        """The next `state` and its timestep, after this `action`. The `key` draws the stock's return."""
        growth, step = self._growth(jax.random.normal(key)), state.step + 1
        gain = jnp.sum(self.amounts(state, action) * self.excess_returns(growth))
        wealth = state.wealth * jnp.exp(self.rate / self.steps_per_year) + gain
        price = state.price * growth
        guarantee = jnp.where(step % self.steps_per_year == 0, jnp.maximum(state.guarantee, price), state.guarantee)

        later, is_over = RatchetState(step, price, guarantee, wealth), step >= self.max_steps
        reward = jnp.where(is_over, -(self.error(later) ** 2), 0)
        return later, TimeStep(self._observe(later), reward, is_over, jnp.array(False))

    def error(self, state: RatchetState) -> Array:
        """The wealth less the payoff, in the last `state`."""
        return state.wealth - jnp.maximum(state.guarantee - state.price, 0)

    def amounts(self, state: RatchetState, action: Array) -> Float[Array, " instruments"]:
        """The money in each instrument that an `action` stands for in this `state`.

        Options at nearby strikes are much alike. So an action is stated in portfolios of them whose returns are
        orthogonal and of size 1, in which a learner can adjust each without upsetting the others.
        """
        density = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()
        returns = jax.vmap(self.excess_returns)(self._growth(jnp.asarray(_NORMALS)))
        second_moments = jnp.matmul(returns.T * density, returns, precision="highest")
        portfolios = jnp.linalg.inv(jnp.linalg.cholesky(second_moments))
        of_the_guarantee, of_the_wealth = jnp.split(action, 2)
        in_portfolios = of_the_guarantee * state.guarantee + of_the_wealth * state.wealth
        return jnp.sum(in_portfolios[:, None] * portfolios, axis=0)

    def excess_returns(self, growth: Array) -> Float[Array, " instruments"]:
        """What 1 in each instrument gains over cash in a step in which the stock has this `growth`, as a factor."""
        term, calls, puts = 1 / self.steps_per_year, jnp.array(self.calls), jnp.array(self.puts)
        cash = jnp.exp(self.rate * term)
        if not self.calls and not self.puts:
            return jnp.stack([growth - cash])
        put_prices = black_scholes_put(1.0, puts, term, self.rate, 0.0, self.volatility)
        call_prices = black_scholes_put(1.0, calls, term, self.rate, 0.0, self.volatility) + 1 - calls / cash
        payoffs = jnp.maximum(jnp.concatenate([growth - calls, puts - growth]), 0)
        return payoffs / jnp.concatenate([call_prices, put_prices]) - cash

    def _growth(self, normal: Array) -> Array:
        term = 1 / self.steps_per_year
        return jnp.exp((self.drift - self.volatility**2 / 2) * term + self.volatility * term**0.5 * normal)

    def _observe(self, state: RatchetState) -> Observation:
        return {
            "years_gone": state.step / self.steps_per_year,
            "part_of_year": state.step % self.steps_per_year / self.steps_per_year,
            "depth": jnp.log(state.guarantee / state.price),
            "wealth": state.wealth,
        }
