"""Phase two: the agent goes on learning in the market, and is evaluated after each update."""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.policy import NetworkPolicy
from agents.ppo import PPO
from agents.rollout import Lane, step_lane
from alm_jax.envs import AnnuityHedge, AnnuityState
from alm_jax.pytree import take
from alm_jax.risk import tail_value_at_risk
from alm_jax.sharding import across_devices
from experiments.annuity.evaluation import Panel, final_profits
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
def adapt(learner: PPO, env: AnnuityHedge, policy: NetworkPolicy, key: Array) -> tuple[Any, Array]:
    """The weights, and the portfolio in hand, after each update of one agent that lives through `env`."""

    def update(state: Any, _: None) -> tuple[Any, tuple[Any, Array]]:
        state = learner.update(env, state)[0]
        return state, (state.policy.params, state.lanes.state.portfolio[0])

    return jax.lax.scan(update, learner.init(env, key, policy), length=learner.settings.updates)[1]


def follow(env: AnnuityHedge, panel: Panel, key: Array, periods: int, horizon: int) -> AnnuityState:
    """The contract in force every `horizon` steps, as a panel hedges one after another."""

    def day(number: Array, lane: Lane) -> Lane:
        return step_lane(
            env, lane, panel(lane.observation), jax.random.fold_in(key, lane.state.clock), AnnuityHedge.renew
        )[0]

    def period(lane: Lane, _: None) -> tuple[Lane, AnnuityState]:
        lane = jax.lax.fori_loop(0, horizon, day, lane)
        return lane, lane.state

    state, timestep = panel.start(env, env.reset(key)[0])
    return jax.lax.scan(period, Lane(state, timestep.observation), length=periods)[1]


@partial(jax.jit, static_argnums=0)
def live_through(learner: PPO, env: AnnuityHedge, panel: Panel, keys: Array) -> tuple[Any, AnnuityState]:
    """For each key, one future: the weights of the panel's first member as it learns, and everyone's books."""

    def trajectory(key: Array) -> tuple[Any, AnnuityState]:
        path_key, learning_key = jax.random.split(key)
        future, settings = env.replace(path_key=path_key), learner.settings
        params, portfolio = adapt(learner, future, panel.members[0], learning_key)
        states = follow(future, panel, path_key, settings.updates, settings.horizon)
        # The frozen agent's position may stand in for the learner's, since trading is free in this study.
        return params, states.replace(portfolio=states.portfolio.at[:, 0].set(portfolio))

    return across_devices(trajectory)(keys)


@partial(jax.jit, static_argnames="scenarios")
def _evaluate(
    env: AnnuityHedge, panel: Panel, params: Any, states: AnnuityState, key: Array, scenarios: int
) -> Rolling:
    """Finish the contract in force at each update, and then a fresh one, under the weights of that time."""
    fresh = panel.start(env, env.renew(take(states, -1), key)[0])[0]
    starts = jax.tree.map(lambda rolling, last: jnp.concatenate([rolling, last[None]]), states, fresh)
    updates = len(states.step)

    def profits(number: Array) -> Array:
        agent = panel.members[0].replace(params=take(params, jnp.minimum(number, updates - 1)))
        keys = jax.random.split(jax.random.fold_in(key, number), scenarios)
        return final_profits(env, panel.replace(members=(agent, *panel.members[1:])), keys, take(starts, number))

    # One update at a time, so that memory is bounded and a nearly finished contract costs only its last days.
    profit = jax.lax.map(profits, jnp.arange(updates + 1)).swapaxes(0, 1)
    rolling = profit[:, :-1]
    return Rolling(rolling.mean(axis=2), rolling.std(axis=2, ddof=1), tail_value_at_risk(rolling, 0.95), profit[:, -1])


def run_online(run: Run, settings: OnlineSettings, learner: PPO, env: AnnuityHedge, panel: Panel) -> dict[str, Rolling]:
    """Every member's rolling evaluation, on the same trajectories and scenarios. The first one learns."""
    count, batch = settings.trajectories, min(settings.batch, settings.trajectories)
    future_keys = run.keys("online trajectories", count + -count % batch)
    scenario_keys = run.keys("online scenarios", count)

    @lru_cache(maxsize=1)
    def futures(number: int) -> tuple[Any, AnnuityState]:
        return jax.device_get(live_through(learner, env, panel, future_keys[number * batch : (number + 1) * batch]))

    def advance(results: Rolling, trajectory: int) -> Rolling:
        params, states = take(futures(trajectory // batch), trajectory % batch)
        row = _evaluate(env, panel, params, states, scenario_keys[trajectory], settings.scenarios)
        for table, values in zip(results, row, strict=True):
            table[:, trajectory] = values
        return results

    widths = [settings.agent.updates] * 3 + [settings.scenarios]
    results = run.loop(
        "online", count, Rolling(*(np.zeros((len(panel.names), count, width)) for width in widths)), advance
    )
    return {name: take(results, position) for position, name in enumerate(panel.names)}
