"""A closed pension fund that pays an indexed stream of benefits for as long as it can."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.cashflows import remaining_values
from alm_jax.assets.roll_forward import hold, roll_forward
from alm_jax.economy.models.yearly import YearlyReturns
from alm_jax.envs.wrappers.base import Wrapper
from alm_jax.numerics import Number, safe_divide, squash
from alm_jax.protocol import Observation, Scales, Simplex, TimeStep
from alm_jax.pytree import Pytree, static

LOG_FUNDING_RANGE = (-5.0, 2.0)


class RunOffState(Pytree):
    """The fund at a year's end, after its payment.

    Attributes:
        market: The state of the model of returns.
        year: Years gone.
        assets: In money. Zero or below once the fund has failed.
        index: What indexation has multiplied the remaining payments by.
    """

    market: Any
    year: Array
    assets: Array
    index: Array


class RunOff(Pytree):
    """In a year the assets earn their mix's return, the payment is made, and only then are the rest indexed.

    `returns` gives the gross return of each asset, and then of the index. `payments` are in today's money.

    Observation:
        `year`, and `log_funding`: the log of the assets over the remaining payments' value at `discount_rate`,
        within `LOG_FUNDING_RANGE`. Learners see it squashed, as `funding_score`. With `full_state` they see instead
        the paper's `payments`: those left, over the assets.

    Action:
        The weight of each asset, within `low` and `high`.

    Reward:
        1 for each year after whose payment some assets are left.

    Ending:
        Terminates after the last payment, or when the assets are gone.

    Source:
        Fontoura, Haddad and Bezerra, "A Deep Reinforcement Learning Approach to Asset-Liability Management".

    Attributes:
        returns: The model of yearly returns.
        payments: The money due at the end of each year, of shape [years].
        assets: The money in hand today.
        discount_rate: The real rate at which payments are valued, as an annual fraction.
        low: Each asset's least weight, of shape [assets].
        high: Its greatest.
        full_state: Whether learners see every payment that is left.
    """

    returns: YearlyReturns
    payments: Float[Any, " years"]
    assets: Number
    discount_rate: Number
    low: Float[Any, " assets"]
    high: Float[Any, " assets"]
    full_state: bool = static(default=False)

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return len(self.payments)

    @property
    def action_space(self) -> Simplex:
        """The actions that it takes."""
        return Simplex(len(self.low), self.low, self.high)

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        if self.full_state:
            return {"payments": (0.0, 0.1)}
        return {"year": (self.max_steps / 2, self.max_steps / 3), "funding_score": (0.0, 1.0)}

    @property
    def real_liabilities(self) -> Array:
        """By years gone, the value of the payments left, before indexation."""
        return remaining_values(self.payments, self.discount_rate)

    def balance_sheet(self, state: RunOffState) -> tuple[Array, Array]:
        """The assets and the liabilities in this `state`, in money."""
        return state.assets, state.index * self.real_liabilities[state.year]

    def reset(self, key: Array) -> tuple[RunOffState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self.start(jnp.zeros((), jnp.int32), self.assets)

    def start(self, year: Array, assets: Number) -> tuple[RunOffState, TimeStep]:
        """The fund with these `assets` in today's money, when a whole number `year` of its payments is gone."""
        assets = jnp.asarray(assets, jnp.result_type(self.payments))
        state = RunOffState(self.returns.initial_state(), year, assets, jnp.ones_like(assets))
        return state, TimeStep.first(self.observe(state))

    def step(self, state: RunOffState, action: Array, key: Array) -> tuple[RunOffState, TimeStep]:
        """A year from `state`, holding the weights in `action`, on returns from a random `key`."""
        market, gross = self.returns.draw(state.market, key)
        return self.advance(state.replace(market=market), action, gross)

    def advance(self, state: RunOffState, action: Array, gross: Array) -> tuple[RunOffState, TimeStep]:
        """`step` from this `state` and `action`, on a year's `gross` returns: the assets', then the index's."""
        due = jnp.asarray(self.payments).at[state.year].get(mode="fill", fill_value=0) * state.index
        assets = roll_forward(state.assets, hold(action, gross[:-1], action).growth, -due)[0]
        state = state.replace(
            year=jnp.minimum(state.year + 1, self.max_steps), assets=assets, index=state.index * gross[-1]
        )
        ended = (assets <= 0) | (state.year >= self.max_steps)
        return state, TimeStep(self.observe(state), (assets > 0).astype(assets.dtype), ended, jnp.zeros_like(ended))

    def observe(self, state: RunOffState) -> Observation:
        """What a policy sees of this `state`."""
        assets, liabilities = self.balance_sheet(state)
        funding = jnp.clip(safe_divide(assets, liabilities, 10.0), *np.exp(LOG_FUNDING_RANGE).tolist())
        observation = {"year": state.year.astype(assets.dtype), "log_funding": jnp.log(funding)}
        observation["funding_score"] = squash(observation["log_funding"] / 0.3)
        if self.full_state:
            left = jax.lax.dynamic_slice_in_dim(jnp.pad(self.payments, (0, self.max_steps)), state.year, self.max_steps)
            observation["payments"] = jnp.clip(safe_divide(left * state.index, assets), 0, 10)
        return observation


class RunOffPractice(Pytree):
    """The run-off as a learner does best to meet it: in many short stretches, near where the fund could fail.

    Observation:
        As in `RunOff`, from a random year and a random funding level around `centre`.

    Action:
        As in `RunOff`.

    Reward:
        Minus the share of all years that a failure forfeits. Over a whole episode that is years paid over the
        horizon, less a constant, so the best policy is the same.

    Ending:
        As in `RunOff`, and truncated after `max_steps` years.

    Source:
        Exploring starts, as in Sutton and Barto, "Reinforcement Learning: An Introduction".

    Attributes:
        fund: The closed fund.
        centre: The usual log funding ratio at a start.
        spread: Its standard deviation, roughly.
        max_steps: The years in a stretch.
    """

    fund: RunOff
    centre: Number = -0.1
    spread: Number = 0.4
    max_steps: int = static(default=4)

    @classmethod
    def around_today(cls, fund: RunOff, spread: Number = 0.4, years: int = 4) -> "RunOffPractice":
        """Centred a little below the `fund`'s own level of funding."""
        log_funding = float(np.clip(np.log(fund.assets / fund.real_liabilities[0]), -2, 2))
        return cls(fund, log_funding - 0.1, spread, years)

    @property
    def action_space(self) -> Simplex:
        """The actions that it takes."""
        return self.fund.action_space

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        return self.fund.observation_scales

    def reset(self, key: Array) -> tuple[tuple[RunOffState, Array], TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        early, level = jax.random.uniform(key, (2,), minval=1e-6, maxval=1 - 1e-6)
        # Early years are drawn more often, since a failure there forfeits more.
        year = (early**1.5 * self.fund.max_steps).astype(jnp.int32)
        log_funding = self.centre + self.spread * 0.55 * jnp.log(level / (1 - level))
        state, timestep = self.fund.start(year, self.fund.real_liabilities[year] * jnp.exp(log_funding))
        return (state, year + self.max_steps), timestep

    def step(self, state: tuple[RunOffState, Array], action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The fund's step from this `state`, `action` and `key`, with the reward above."""
        before, cut_at = state
        after, timestep = self.fund.step(before, action, key)
        forfeited = (1 - timestep.reward) * (1 - before.year / self.fund.max_steps)
        truncated = (after.year >= cut_at) & ~timestep.terminated
        return (after, cut_at), timestep.replace(reward=-forfeited, truncated=truncated)


class SmoothedRunOff(Wrapper):
    """The run-off for a learner that follows gradients, to which a count of years shows no slope.

    Observation: As in `RunOff`.
    Action: As in `RunOff`.
    Reward: The chance that the year would have been paid with the same mixes, had the opening assets been uncertain by
        about `width` of themselves. As that falls to 0, it becomes the fund's own reward.
    Ending: Terminates after the last payment. A fund that has failed goes on, in debt.
    Source: As for `RunOff`.

    Attributes:
        env: The closed fund.
        width: The scale of that logistic uncertainty, as a fraction.
    """

    width: Number = 0.01

    def reset(self, key: Array) -> tuple[tuple[RunOffState, Array], TimeStep]:
        """The state holds the fund's, and what the opening assets would have grown to with nothing paid."""
        state, timestep = self.env.reset(key)
        return (state, state.assets), timestep

    def step(self, state: tuple[RunOffState, Array], action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The fund's step, with the reward above."""
        before, with_nothing_paid = state
        market, gross = self.env.returns.draw(before.market, key)
        after, timestep = self.env.advance(before.replace(market=market), action, gross)
        with_nothing_paid *= jnp.maximum(hold(action, gross[:-1], action).growth, 0.01)
        spare_share = after.assets / with_nothing_paid
        reward, ended = jax.nn.sigmoid(spare_share / self.width), after.year >= self.max_steps
        return (after, with_nothing_paid), timestep.replace(reward=reward, terminated=ended)
