"""Phase two: the agent goes on learning in the market, and is evaluated after each update."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.policy import NetworkPolicy
from agents.ppo import PPO
from agents.rollout import Lane, open_lane, step_lane
from alm_jax.envs import AnnuityHedge
from alm_jax.protocol import Policy, TimeStep
from alm_jax.pytree import take
from alm_jax.risk import tail_value_at_risk
from experiments.annuity.evaluation import final_profits
from experiments.annuity.settings import OnlineSettings
from experiments.context import Run

ONLINE = "ppo_online"


class Rolling(NamedTuple):
    """One strategy's results by trajectory: statistics by update, and P&L by scenario of the last contract."""

    mean: Any
    sd: Any
    tvar95: Any
    final: Any


@partial(jax.jit, static_argnums=0)
def adapt(learner: PPO, env: AnnuityHedge, policy: NetworkPolicy, key: Array) -> tuple[Any, Lane]:
    """The weights, and the contract in force, after each update of one agent that lives through `env`."""

    def update(state: Any, _: None) -> tuple[Any, tuple[Any, Lane]]:
        state = learner.update(env, state)[0]
        return state, (state.policy.params, take(state.lanes, 0))

    return jax.lax.scan(update, learner.init(env, key, policy), length=learner.settings.updates)[1]


def _follow(env: AnnuityHedge, policy: Policy, key: Array, updates: int, horizon: int) -> Lane:
    """The contract in force at the time of each update, for a strategy that does not learn."""

    def day(_: Array, lane: Lane) -> Lane:
        return step_lane(env, lane, policy(lane.observation), key, AnnuityHedge.renew)[0]

    def period(lane: Lane, _: None) -> tuple[Lane, Lane]:
        lane = jax.lax.fori_loop(0, horizon, day, lane)
        return lane, lane

    return jax.lax.scan(period, open_lane(env, key), length=updates)[1]


@partial(jax.jit, static_argnums=0)
def live_through(
    learner: PPO, env: AnnuityHedge, agent: NetworkPolicy, rivals: Mapping[str, Policy], keys: Array
) -> tuple[Any, dict[str, Lane]]:
    """For each key, one future that the agent and its rivals all live through."""

    def trajectory(key: Array) -> tuple[Any, dict[str, Lane]]:
        path_key, learning_key = jax.random.split(key)
        future, settings = env.replace(path_key=path_key), learner.settings
        params, lanes = adapt(learner, future, agent, learning_key)
        follow = partial(_follow, future, key=path_key, updates=settings.updates, horizon=settings.horizon)
        return params, {name: follow(policy) for name, policy in rivals.items()} | {ONLINE: lanes}

    return jax.vmap(trajectory)(keys)


@partial(jax.jit, static_argnames="scenarios")
def _evaluate(
    env: AnnuityHedge, policy: Any, params: Any, lanes: Lane, key: Array, scenarios: int
) -> Rolling:
    """Finish the contract in force at each update, and then a fresh one, under the weights of that time."""
    last = take(lanes, -1)
    fresh_state, fresh = env.renew(last.state, key)
    starts = jax.tree.map(
        lambda x, y: jnp.concatenate([x, y[None]]), lanes, Lane(fresh_state, fresh.observation)
    )
    updates = len(lanes.state.step)

    def profits(number: Array) -> Array:
        lane, keys = take(starts, number), jax.random.split(jax.random.fold_in(key, number), scenarios)
        current = (
            policy
            if params is None
            else policy.replace(params=take(params, jnp.minimum(number, updates - 1)))
        )
        return final_profits(env, current, keys, (lane.state, TimeStep.first(lane.observation)))

    # One update at a time, so that memory is bounded and a nearly finished contract costs only its last days.
    profit = jax.lax.map(profits, jnp.arange(updates + 1))
    rolling = profit[:-1]
    return Rolling(
        rolling.mean(axis=1), rolling.std(axis=1, ddof=1), tail_value_at_risk(rolling, 0.95), profit[-1]
    )


def run_online(
    run: Run,
    settings: OnlineSettings,
    learner: PPO,
    env: AnnuityHedge,
    agent: NetworkPolicy,
    rivals: Mapping[str, Policy],
) -> dict[str, Rolling]:
    """Every strategy's rolling evaluation, on the same trajectories and the same scenarios."""
    count, batch = settings.trajectories, min(settings.batch, settings.trajectories)
    future_keys = run.keys("online trajectories", count + -count % batch)
    scenario_keys = run.keys("online scenarios", count)
    policies = {ONLINE: agent, **rivals}

    @lru_cache(maxsize=1)
    def futures(number: int) -> tuple[Any, dict[str, Lane]]:
        keys = future_keys[number * batch : (number + 1) * batch]
        return jax.device_get(live_through(learner, env, agent, rivals, keys))

    def advance(results: dict[str, Rolling], trajectory: int) -> dict[str, Rolling]:
        params, lanes = take(futures(trajectory // batch), trajectory % batch)
        evaluate = partial(_evaluate, env, key=scenario_keys[trajectory], scenarios=settings.scenarios)
        rows = {
            name: evaluate(policy, params if name == ONLINE else None, lanes[name])
            for name, policy in policies.items()
        }
        for name, row in rows.items():
            for table, values in zip(results[name], row, strict=True):
                table[trajectory] = values
        return results

    widths = [settings.agent.updates] * 3 + [settings.scenarios]
    empty = {name: Rolling(*(np.zeros((count, width)) for width in widths)) for name in policies}
    results = run.loop("online", count, empty, advance)
    return {name: results[name] for name in policies}
