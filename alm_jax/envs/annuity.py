"""Hedging the guarantees of a block of variable annuities with their index."""

from enum import StrEnum
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial import ConstantForce, Contract, Lifetime, death_probability, draw_deaths, guarantee_values
from alm_jax.assets import black_scholes_put
from alm_jax.economy import GBM, Market
from alm_jax.episodes import Episode, Foreseen
from alm_jax.numerics import Number, as_floats, safe_sqrt
from alm_jax.protocol import Box, Observation, Scales, TimeStep
from alm_jax.pytree import Pytree, static, take

INITIAL_PRICE = 100.0


class HedgeReward(StrEnum):
    """How the hedging error X = portfolio − liability is paid out as rewards."""

    STEP = "step"
    """−(X' − X)² at every step."""
    ANCHOR = "anchor"
    """X² − X'² at every step, which adds up to the terminal reward and a constant."""
    TERMINAL = "terminal"
    """−X² at the end and nothing before. It needs no model of the liability."""


class AnnuityState(Pytree):
    """A block of contracts and its hedge. Portfolio, liability and flows are per initial life.

    Attributes:
        market: The market model's hidden state.
        realised_variances: The yearly variance so far, under each of the environment's `daily_decays`.
        clock: Steps since the market began. Unlike `step`, it runs on from one contract to the next.
        step: Steps since the contract was written.
        price: The index, from 100 at inception.
        lives: The number still alive.
        portfolio: The hedge's value, in money. A vector here, with an action for each entry, runs several hedges of the
            same contracts at once.
        position: Index units per survivor, since the last trade.
        liability: The model's value of the guarantees less the charges, in money. Under the terminal reward there is no
            model, and it is 0 until maturity.
        charges: The rider charges of the last step, in money.
        death_payments: Its claims.
        trading_costs: What its trade cost.
    """

    market: Any
    realised_variances: Array
    clock: Array
    step: Array
    price: Array
    lives: Array
    portfolio: Array
    position: Array
    liability: Array
    charges: Array
    death_payments: Array
    trading_costs: Array

    @property
    def profit(self) -> Array:
        """Portfolio less liability: at an episode's end, the hedge's P&L."""
        return self.portfolio - self.liability


class AnnuityHedge(Pytree):
    """Identical contracts with a maturity and a death guarantee, hedged at every step.

    The index is rebased to 100 at inception. In a step the hedge gains or loses, cash earns `rate`, the
    rider charge accrues on the opening account of the opening lives, and deaths are paid at the close.

    Observation:
        For learners, the paper's four features and one transform of them: `log_moneyness` (the log of the
        account over the larger guarantee), `portfolio` (per initial life), `survivors` (a share), `term`
        (years left) and `scaled_moneyness` (log-moneyness over the root of the term, squashed).
        For classical rules also `account_value`, `price`, `position`, `clock` and `realised_volatilities`:
        an exponentially weighted estimate for each of `daily_decays`, which starts at `model_volatility`.

    Action:
        One number: the index units to hold per surviving life. Negative is short.

    Reward:
        See `HedgeReward`. Before maturity the liability is valued under Black-Scholes at `model_volatility`.

    Ending:
        Terminates at maturity, or when the last life has died. With `random_deaths` off, deaths take their
        expected value.

    Source:
        Chong, Cui and Li, "Pseudo-Model-Free Hedging for Variable Annuities via Deep Reinforcement Learning".

    Attributes:
        market: The model of the index.
        contract: One policy's amounts and charges.
        lifetime: The law of each holder's death.
        rate: What cash earns, yearly and continuous.
        model_volatility: The yearly volatility at which the liability is valued.
        daily_decays: The share of each estimate of realised variance that lasts a day.
        cost: The fraction of each trade's value that it costs. The position is settled free at the end.
        path_key: If set, shocks come from this key and the clock, so that every caller lives through one future.
        lives: The number of identical contracts.
        max_steps: Steps to maturity.
        steps_per_year: Trading dates in a year.
        random_deaths: Whether deaths are drawn, or take their expected value.
        reward: How the hedging error is paid out.
    """

    market: Market = GBM(drift=0.08, volatility=0.2)
    contract: Contract = Contract()
    lifetime: Lifetime = ConstantForce(0.02)
    rate: Number = 0.02
    model_volatility: Number = 0.2
    daily_decays: tuple[Number, ...] = (0.97,)
    cost: Number = 0.0
    path_key: Array | None = None
    lives: int = static(default=1)
    max_steps: int = static(default=252)
    steps_per_year: int = static(default=252)
    random_deaths: bool = static(default=True)
    reward: HedgeReward = static(default=HedgeReward.STEP)

    @property
    def term(self) -> float:
        """Years from inception to maturity."""
        return self.max_steps / self.steps_per_year

    @property
    def action_space(self) -> Box:
        """The actions that it takes."""
        return Box(1, spread=self.contract.account_value / INITIAL_PRICE)

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        # Portfolio and survivors hardly bear on the best hedge, and stray far from their training range in
        # another market or with one life. Wide scales keep a network's answer sane there.
        return {
            "log_moneyness": (0.0, 0.25 * self.term**0.5),
            "scaled_moneyness": (0.0, 1.0),
            "term": (self.term / 2, self.term / 3),
            "portfolio": (0.0, self.contract.account_value),
            "survivors": (1.0, 1.0),
        }

    def reset(self, key: Array) -> tuple[AnnuityState, TimeStep]:
        """A new contract in a new market. The start is the same under every `key`."""
        return self.write_contract(self.market.initial_state(), self._first_variances(), jnp.zeros((), jnp.int32))

    def renew(self, state: AnnuityState, key: Array) -> tuple[AnnuityState, TimeStep]:
        """A new contract, in the market as it stands in `state`. The `key` is not used."""
        return self.write_contract(state.market, state.realised_variances, state.clock)

    def write_contract(self, market: Any, variances: Array, clock: Array) -> tuple[AnnuityState, TimeStep]:
        """A new contract, in a market that has a past.

        Args:
            market: The market model's hidden state.
            variances: The realised yearly variances so far, one for each of `daily_decays`.
            clock: Steps since the market began.
        """
        zero = jnp.zeros_like(variances[0])
        state = AnnuityState(
            market=market,
            realised_variances=variances,
            clock=clock,
            step=jnp.zeros((), jnp.int32),
            price=zero + INITIAL_PRICE,
            lives=zero + self.lives,
            portfolio=zero,
            position=zero,
            liability=zero,
            charges=zero,
            death_payments=zero,
            trading_costs=zero,
        )
        state = state.replace(liability=self._liability(state))
        return state, TimeStep.first(self.observe(state))

    def step(self, state: AnnuityState, action: Array, key: Array) -> tuple[AnnuityState, TimeStep]:
        """One step from `state`, holding `action` index units for each survivor, on shocks from a random `key`."""
        return self.advance(state, action, self._normals(key, state.clock, state.price.dtype))

    def _normals(self, key: Array, clock: Array, dtype: Any) -> Array:
        if self.path_key is not None:
            key = jax.random.fold_in(self.path_key, clock)
        return jax.random.normal(key, (self.market.shocks + self.random_deaths,), dtype)

    @property
    def moved_by_actions(self) -> tuple[str, ...]:
        """The observations that depend on earlier actions."""
        return "portfolio", "position"

    def foresee(self, state: AnnuityState, keys: Array) -> Foreseen:
        """Every step at once, from this `state` and with one of the `keys` for each. Only the market takes a loop."""
        steps, dtype = jnp.arange(len(keys), dtype=state.clock.dtype), state.price.dtype
        normals = jax.vmap(partial(self._normals, dtype=dtype))(keys, state.clock + steps)

        def unhedged(before: AnnuityState, shocks: Array) -> tuple[AnnuityState, AnnuityState]:
            return self.advance(before, jnp.zeros(1), shocks)[0], before

        opening = jax.lax.scan(unhedged, state, normals)[1]
        is_played = (opening.step < self.max_steps) & (opening.lives > 0)
        length, dt = is_played.sum(dtype=jnp.int32), 1 / self.steps_per_year
        years_gone = (steps + 1).astype(dtype) * dt

        def outcome(actions: Array) -> Episode:
            held_before = jnp.append(state.position, actions[:-1, 0].astype(dtype))
            # A step adds to the portfolio what it would add to an empty one, and interest.
            emptied = opening.replace(portfolio=jnp.zeros_like(held_before), position=held_before)
            closing, timesteps = jax.vmap(self.advance)(emptied, actions, normals)
            added = jnp.where(is_played, closing.portfolio * jnp.exp(-self.rate * years_gone), 0)

            profits = (state.portfolio + jnp.cumsum(added)) * jnp.exp(self.rate * years_gone) - closing.liability
            rewards = self._reward(jnp.append(state.profit, profits[:-1]), profits, timesteps.terminated)
            portfolio = (state.portfolio + added.sum()) * jnp.exp(self.rate * years_gone[length - 1])
            last = take(closing, length - 1).replace(portfolio=portfolio)
            ending = TimeStep(self.observe(last), rewards[length - 1], jnp.array(True), jnp.array(False))
            return Episode(last, ending, jnp.where(is_played, rewards, 0).sum(), length, None)

        seen = jax.vmap(self.observe)(opening)
        return Foreseen(seen | {name: jnp.zeros_like(seen[name]) for name in self.moved_by_actions}, outcome)

    def advance(self, state: AnnuityState, action: Array, normals: Array) -> tuple[AnnuityState, TimeStep]:
        """`step` from this `state` and `action` on given standard `normals`: the market's, and then one for random
        deaths.
        """
        dt = 1 / self.steps_per_year
        market, log_return = self.market.advance(state.market, normals, dt)
        deaths = self._deaths(state, normals)
        moved = state.replace(
            market=market,
            realised_variances=self._update_variances(state.realised_variances, log_return),
            clock=state.clock + 1,
            step=state.step + 1,
            price=state.price * jnp.exp(log_return),
            lives=state.lives - deaths,
        )

        survivors = state.lives / self.lives
        position = jnp.atleast_1d(action)[..., 0].astype(state.price.dtype)
        trading_costs = self.cost * jnp.abs(position - state.position) * survivors * state.price
        interest = jnp.expm1(self.rate * dt)
        gain = state.portfolio * interest + position * survivors * state.price * (jnp.expm1(log_return) - interest)
        charges = self.contract.rider_charge * self.account_value(state) * survivors * dt
        shortfall = jnp.maximum(self.contract.death_guarantee - self.account_value(moved), 0)
        death_payments = deaths / self.lives * shortfall
        moved = moved.replace(
            portfolio=state.portfolio + gain + charges - death_payments - trading_costs,
            position=position,
            trading_costs=trading_costs,
            liability=self._liability(moved),
            charges=charges,
            death_payments=death_payments,
        )
        ended = (moved.step >= self.max_steps) | (moved.lives <= 0)
        reward = self._reward(state.profit, moved.profit, ended)
        return moved, TimeStep(self.observe(moved), reward, ended, jnp.zeros_like(ended))

    def variances_along(self, log_returns: Array) -> Array:
        """The realised variances before each of these `log_returns`, and after the last, by [step, decay]."""

        def remember(variances: Array, log_return: Array) -> tuple[Array, Array]:
            return self._update_variances(variances, log_return), variances

        last, earlier = jax.lax.scan(remember, self._first_variances(), log_returns)
        return jnp.concatenate([earlier, last[None]])

    def _first_variances(self) -> Array:
        variance = as_floats(self.model_volatility**2, self.contract.account_value, self.rate)[0]
        return jnp.full(len(self.daily_decays), variance, variance.dtype)

    def _update_variances(self, variances: Array, log_return: Array) -> Array:
        decays = jnp.array(self.daily_decays, variances.dtype) ** (252 / self.steps_per_year)
        return decays * variances + (1 - decays) * log_return**2 * self.steps_per_year

    def account_value(self, state: AnnuityState) -> Array:
        """One survivor's account in this `state`, in money."""
        after_fees = jnp.exp(-self.contract.fee * self._times(state)[0])
        return self.contract.account_value * state.price / INITIAL_PRICE * after_fees

    def observe(self, state: AnnuityState) -> Observation:
        """What a policy sees of this `state`."""
        contract, account, term = self.contract, self.account_value(state), self._times(state)[1]
        guarantee = jnp.maximum(contract.maturity_guarantee, contract.death_guarantee)
        log_moneyness = jnp.log(account / jnp.where(guarantee > 0, guarantee, contract.account_value))
        root_term = jnp.sqrt(jnp.maximum(term, 1 / self.steps_per_year))
        return {
            "log_moneyness": log_moneyness,
            "scaled_moneyness": 3 * jnp.tanh(log_moneyness / root_term / 0.6),
            "term": term,
            "portfolio": state.portfolio,
            "survivors": state.lives / self.lives,
            "account_value": account,
            "price": state.price,
            "position": state.position,
            "realised_volatilities": safe_sqrt(state.realised_variances),
            "clock": state.clock,
        }

    def _times(self, state: AnnuityState) -> tuple[Array, Array]:
        """Years gone and years left."""
        step = state.step.astype(state.price.dtype)
        return step / self.steps_per_year, jnp.maximum(self.max_steps - step, 0) / self.steps_per_year

    def _deaths(self, state: AnnuityState, normals: Array) -> Array:
        dt = 1 / self.steps_per_year
        probability = death_probability(self.lifetime, jnp.minimum(self._times(state)[0], self.term - dt), dt)
        if not self.random_deaths:
            return state.lives * probability
        if self.lives == 1:
            return jnp.where(jax.scipy.special.ndtr(-normals[-1]) < probability, state.lives, 0)
        return draw_deaths(state.lives, probability, normals[-1])

    def _liability(self, state: AnnuityState) -> Array:
        account = self.account_value(state)
        if self.reward == HedgeReward.TERMINAL:
            due = jnp.maximum(self.contract.maturity_guarantee - account, 0)
            value = jnp.where(state.step >= self.max_steps, due, 0)
        else:
            term = self._times(state)[1]
            value = guarantee_values(
                self.contract.replace(account_value=account),
                self.lifetime,
                partial(black_scholes_put, volatility=self.model_volatility),
                term=term,
                rate=self.rate,
                elapsed=self.term - term,
                nodes=4,
            ).net_liability
        return value * state.lives / self.lives

    def _reward(self, before: Array, after: Array, ended: Array) -> Array:
        match HedgeReward(self.reward):
            case HedgeReward.STEP:
                return -((after - before) ** 2)
            case HedgeReward.ANCHOR:
                return (before - after) * (before + after)
            case HedgeReward.TERMINAL:
                return jnp.where(ended, -(after**2), 0)
