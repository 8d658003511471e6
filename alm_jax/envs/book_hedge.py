"""Hedging a whole book month by month, on scenarios along which it has been projected."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.hedging.instruments import Instruments
from alm_jax.hedging.marked_paths import MarkedPaths
from alm_jax.hedging.steering import Steering
from alm_jax.numerics import Number
from alm_jax.protocol import Box, Observation, Scales, TimeStep
from alm_jax.pytree import Pytree


class BookState(NamedTuple):
    """Where a book's hedge stands. Cash, costs and the surplus are in today's money.

    Attributes:
        scenario: Its position among the paths.
        month: The months gone.
        positions: The notionals held before this month's trades, in the money of this date, of shape [instruments].
        cash: The capital and the hedge's gains, less costs and the book's flows so far.
        costs: Of all trades so far.
        surplus: Cash less the net liability. Once the book has run off, it is the P&L.
    """

    scenario: Array
    month: Array
    positions: Array
    cash: Array
    costs: Array
    surplus: Array


class BookHedge(Pytree):
    """An insurer holds a book's net liability in cash, receives its charges, pays its claims, and trades monthly.

    Observation: `month`, the market's `factors`, the book's `value` and `greeks`, and the state's `positions`, `costs`
        and `surplus`. Nothing in it comes from a later month.
    Action: The notional to hold in each instrument, in the money of that date. Short is negative.
    Reward: Minus the square of the month's change in the surplus, and minus the rise in the square of all costs so far,
        over `scale` squared. Without a risk premium, the rewards add up to about minus the mean square of the P&L.
    Ending: At the paths' last date, where the net liability is settled at its value and positions at their prices.
    Source: Bühler, Gonon, Teichmann and Wood, "Deep Hedging", for a book of variable annuities.

    Attributes:
        paths: The scenarios. Each episode draws one.
        instruments: What can be traded.
        capital: The cash at the start.
        holdings: The notionals at the start, as one number or of shape [instruments].
        scale: An amount of money that is typical of the P&L.
    """

    paths: MarkedPaths
    instruments: Instruments
    capital: Number
    holdings: Number | np.ndarray = 0.0
    scale: Number = 1.0

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.paths.value.shape[1] - 1

    @property
    def action_space(self) -> Box:
        """The actions that it takes."""
        return Box(len(self.instruments.names), self.scale)

    @property
    def observation_scales(self) -> Scales:
        """What a learner may see, each with its usual centre and spread."""
        greeks = jnp.abs(self.paths.greeks[0]).max(axis=0)
        return {
            "month": (self.max_steps / 2, self.max_steps / 2),
            "greeks": (0.0, jnp.where(greeks > 0, greeks, 1)),
            "positions": (0.0, self.scale),
            "surplus": (0.0, self.scale),
        }

    def reset(self, key: Array) -> tuple[BookState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self.start(jax.random.randint(key, (), 0, len(self.paths.value)))

    def start(self, scenario: Array) -> tuple[BookState, TimeStep]:
        """`reset`, for the `scenario` at this position."""
        value = jnp.asarray(self.paths.value)[scenario, 0]
        positions = jnp.broadcast_to(jnp.asarray(self.holdings, value.dtype), len(self.instruments.names))
        cash = jnp.zeros_like(value) + jnp.asarray(self.capital, value.dtype)
        state = BookState(scenario, jnp.zeros((), jnp.int32), positions, cash, jnp.zeros_like(value), cash - value)
        return state, TimeStep.first(self.observe(state))

    def step(self, state: BookState, action: Array, key: Array) -> tuple[BookState, TimeStep]:
        """The next `state` and its timestep, after this `action`. The `key` is not used."""
        now, later = self._at(state.scenario, state.month), self._at(state.scenario, state.month + 1)
        cost = now.deflator * jnp.sum(self.instruments.costs * jnp.abs(action - state.positions))
        gain = now.deflator * jnp.sum(action * now.gain)
        cash = state.cash + gain - cost - now.flows
        surplus = cash - later.deflator * later.value
        after = BookState(state.scenario, state.month + 1, action * now.carried, cash, state.costs + cost, surplus)

        hedging_error = (surplus - state.surplus + cost) / self.scale
        rise_in_squared_costs = (after.costs / self.scale) ** 2 - (state.costs / self.scale) ** 2
        reward = -(hedging_error**2) - rise_in_squared_costs
        return after, TimeStep(self.observe(after), reward, after.month >= self.max_steps, jnp.array(False))

    def observe(self, state: BookState) -> Observation:
        """What is known in this `state`."""
        now = self._at(state.scenario, state.month)
        known = {"factors": now.factors, "value": now.value, "greeks": now.greeks}
        own = {"positions": state.positions, "costs": state.costs, "surplus": state.surplus}
        return {"month": state.month.astype(now.value.dtype)} | known | own

    def _at(self, scenario: Array, month: Array) -> MarkedPaths:
        return jax.tree.map(lambda rows: jnp.asarray(rows)[scenario, month], self.paths)


class GuidedBookHedge(Pytree):
    """`BookHedge` for a learner that starts from a Greek hedge, and moves and sizes its no-trade bands.

    Observation: That of `BookHedge`, and the steering's features, which are all that a learner sees.
    Action: As in `Steering.notionals`.
    Reward: That of `BookHedge`.
    Ending: That of `BookHedge`.
    Source: Imaki, Imajo, Ito, Minami and Nakagawa, "No-Transaction Band Network".

    Attributes:
        hedge: The book's own environment.
        steering: The Greek hedge to start from, and the units of a correction to it.
    """

    hedge: BookHedge
    steering: Steering

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.hedge.max_steps

    @property
    def action_space(self) -> Box:
        """The actions that it takes."""
        return Box(2 * self.hedge.action_space.size)

    @property
    def observation_scales(self) -> Scales:
        """What a learner may see, each with its usual centre and spread."""
        return dict.fromkeys(["time", "market", "risk", "target", "gap", "standing"], (0.0, 1.0))

    def reset(self, key: Array) -> tuple[BookState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self._with_features(*self.hedge.reset(key))

    def step(self, state: BookState, action: Array, key: Array) -> tuple[BookState, TimeStep]:
        """The next `state` and its timestep, after this `action`. The `key` is not used."""
        notionals = self.steering.notionals(self.hedge.observe(state), action)
        return self._with_features(*self.hedge.step(state, notionals, key))

    def _with_features(self, state: BookState, timestep: TimeStep) -> tuple[BookState, TimeStep]:
        seen = timestep.observation
        return state, timestep.replace(observation=seen | self.steering.features(seen))
