"""Replay of overlapping contracts on a price history, with a ledger from which every figure can be redone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from agents.policy import NetworkPolicy
from agents.ppo import PPO
from agents.rollout import play
from alm_jax.economy import PriceHistory
from alm_jax.envs import AnnuityHedge, AnnuityState
from alm_jax.protocol import Observation, Policy
from alm_jax.pytree import Pytree, take
from experiments.annuity.evaluation import Comparison, Panel
from experiments.annuity.online import adapt
from experiments.annuity.rehearsal import Rehearsal
from experiments.context import Run
from experiments.cores import on_every_core


class Replay(NamedTuple):
    pnl: pd.DataFrame
    """A row for each inception date, and a column for each strategy."""
    ledger: pd.DataFrame
    overlap: int
    """How many successive contracts are in force at once."""


class AsLearnedSoFar(Pytree):
    """A learning agent that acts, each day, with the weights that it had on that day."""

    agent: NetworkPolicy
    params_by_update: Any
    updates_by_day: Any
    """How many updates it had made by the close of each day."""

    def __call__(self, observation: Observation) -> Array:
        params = take(self.params_by_update, self.updates_by_day[observation["clock"]])
        return self.agent.replace(params=params)(observation)


def log_returns_of(prices: pd.Series) -> np.ndarray:
    return np.diff(np.log(prices.to_numpy()))


def on_history(env: AnnuityHedge, prices: pd.Series) -> AnnuityHedge:
    """The same contract on these prices, with deaths at their expected value."""
    return env.replace(market=PriceHistory(log_returns_of(prices)), random_deaths=False)


def learn_along(learner: PPO, env: AnnuityHedge, agent: NetworkPolicy, prices: pd.Series, key: Array) -> Policy:
    """The agent that hedges one contract after another along the history, and learns as it goes."""
    horizon = learner.settings.horizon
    updates = (len(prices) - 1) // horizon
    learner = replace(learner, settings=learner.settings.model_copy(update={"updates": updates}))
    learned = adapt(learner, on_history(env, prices), agent, key)[0]
    params = jax.tree.map(lambda first, later: np.concatenate([first[None], later]), agent.params, learned)
    return AsLearnedSoFar(agent, params, np.arange(len(prices), dtype=np.int32) // horizon)


def rehearse_along(rehearsal: Rehearsal, prices: pd.Series, key: Array) -> Policy:
    """The agent that rehearses along the history, each time on the returns up to that day's close."""
    log_returns = log_returns_of(prices)
    days = rehearsal.schedule(log_returns)
    learned = on_every_core(lambda day: rehearsal.on(log_returns[:day], key).params, days)
    latest = np.searchsorted(days, np.arange(len(prices)), side="right").astype(np.int32) - 1
    return AsLearnedSoFar(rehearsal.agent, jax.tree.map(lambda *each: np.stack(each), *learned), latest)


@jax.jit
def _ledgers(env: AnnuityHedge, panel: Panel, inceptions: Array) -> dict[str, Array]:
    """Each ledger column, by contract, day and member."""
    key = jax.random.key(0)  # A replay draws nothing from it.
    history: Any = env.market
    variances = env.variances_along(history.log_returns)

    def entry(state: AnnuityState, action: Array) -> dict[str, Array]:
        columns = {
            "price": state.price,
            "shares": action[:, 0].astype(state.price.dtype),
            "portfolio": state.portfolio,
            "survivors": state.lives,
            "account_value": env.account_value(state),
            "charges": state.charges,
            "death_payments": state.death_payments,
            "trading_costs": state.trading_costs,
            "maturity_payment": state.liability,
        }
        return {name: jnp.broadcast_to(column, len(panel.members)) for name, column in columns.items()}

    def contract(day: Array) -> dict[str, Array]:
        start = panel.start(env, env.write_contract(day, variances[day], day)[0])
        end, entries = play(env, panel, key, start, lambda episode, action: entry(episode.state, action))
        return jax.tree.map(lambda days, last: jnp.vstack([days, last]), entries, entry(end.state, jnp.zeros((1, 1))))

    return jax.vmap(contract)(inceptions)


def replay(env: AnnuityHedge, policies: Mapping[str, Policy], prices: pd.Series, first: int = 0) -> Replay:
    """A contract from price number `first`, and another each twelfth of a year after. Accounts are in float64."""
    stride = max(1, round(env.steps_per_year / 12))
    inceptions = np.arange(first, len(prices) - env.max_steps, stride, dtype=np.int32)
    days, dates = np.arange(env.max_steps + 1), prices.index.strftime("%Y-%m-%d").to_numpy()
    when = {
        "inception": dates[inceptions].repeat(days.size),
        "day": np.tile(days, inceptions.size),
        "date": dates[(inceptions[:, None] + days).ravel()],
    }
    with jax.enable_x64(True):
        columns = jax.device_get(_ledgers(on_history(env, prices), Panel.of(policies), inceptions))
    order = dict.fromkeys(["price", "shares", "portfolio", *columns])
    ledgers = [
        pd.DataFrame({"strategy": name, **when, **{key: columns[key][..., position].ravel() for key in order}})
        for position, name in enumerate(policies)
    ]
    final = columns["portfolio"][:, -1] - columns["maturity_payment"][:, -1]
    pnl = pd.DataFrame(final, pd.Index(dates[inceptions], name="inception"), list(policies))
    return Replay(pnl, pd.concat(ledgers, ignore_index=True), -(-env.max_steps // stride))


def write(run: Run, result: Replay) -> None:
    run.write_csv("history_ledger", result.ledger)
    run.write_csv("history_pnl", result.pnl.reset_index())


def compare_contracts(name: str, pnl: pd.DataFrame, overlap: int, seed: int) -> Comparison:
    return Comparison(name, {strategy: pnl[strategy].to_numpy() for strategy in pnl.columns}, seed, overlap)
