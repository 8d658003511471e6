"""The run-off, the insurer under risk-based capital, and the pension plan."""

from typing import Any

import numpy as np

from alm_jax.envs.runoff import LOG_FUNDING_RANGE
from alm_jax.protocol import TimeStep
from experiments.benchmarks.numpy_steps.common import Step, on_host, pick, total


def run_off_step(env: Any) -> Step:
    """Its shocks are the gross returns."""
    liabilities, env = np.asarray(env.real_liabilities), on_host(env)
    lowest, highest = np.exp(LOG_FUNDING_RANGE).tolist()

    def step(state: Any, action: np.ndarray, gross: np.ndarray) -> tuple[Any, TimeStep]:
        assets = (
            state.assets * np.einsum("ij,ij->i", action, gross[:, :-1]) - env.payments.take(state.year) * state.index
        )
        year, index = state.year + 1, state.index * gross[:, -1]
        owed = index * liabilities.take(year)
        funding = np.log(np.divide(assets, owed, out=np.full_like(owed, 10), where=owed != 0).clip(lowest, highest))
        observation = {
            "year": year.astype(np.float32),
            "log_funding": funding,
            "funding_score": np.arcsinh(funding / 0.3),
        }
        ended = (assets <= 0) | (year >= env.max_steps)
        timestep = TimeStep(observation, (assets > 0).astype(np.float32), ended, np.zeros_like(ended))
        return type(state)(state.market, year, assets, index), timestep

    return step


def insurer_step(env: Any) -> Step:
    env = on_host(env)
    scenarios, rules = env.scenarios, env.rules
    shocks = np.stack(list(rules["shocks"].values()))
    covariance = shocks.T @ rules["correlation"] @ shocks

    def step(state: Any, action: np.ndarray, _: None) -> tuple[Any, TimeStep]:
        month = state.month + 1
        returns, inflation, macro, owed = (
            pick(table, state.scenario, month)
            for table in (scenarios.returns, scenarios.inflation, scenarios.factors, scenarios.liabilities)
        )
        grown, turnover = action * (1 + returns), total(np.abs(action - state.weights))
        growth = total(grown)
        net_return = growth / (1 + inflation) - total(action) - env.cost * turnover
        wealth = np.maximum(state.wealth * (1 + net_return) - env.paid_from_wealth * env.payments.take(state.month), 0)
        weights = grown / growth[:, None]
        market = wealth * np.sqrt(np.einsum("ij,ij->i", weights @ covariance, weights))
        insurance = rules["insurance_charge"] * owed
        operational = np.minimum(rules["operational_charge"] * owed, rules["operational_cap"] * (insurance + market))
        ratio = (wealth - owed) / (np.sqrt(insurance * insurance + market * market) + operational)
        reward = net_return * ((env.band[0] <= ratio) & (ratio <= env.band[1])) - env.penalty * (ratio <= 1)
        observation = {
            "returns": returns,
            "weights": weights,
            "wealth": wealth,
            "liabilities": owed,
            "payment": env.payments.take(month),
            "ratio": ratio.clip(-5, 15),
            "macro": macro,
            "month": month.astype(np.float32),
        }
        ended = month >= env.max_steps
        moved = type(state)(state.scenario, month, wealth, weights, ratio, turnover)
        return moved, TimeStep(observation, reward, ended, np.zeros_like(ended))

    return step


def pension_step(env: Any) -> Step:
    """With the funding ratio's change as the reward."""
    env = on_host(env)
    scenarios = env.scenarios

    def step(state: Any, action: np.ndarray, _: None) -> tuple[Any, TimeStep]:
        quarter = state.quarter + 1
        quarters = np.maximum(quarter - np.arange(env.history, dtype=np.int32)[:, None], 0).T
        seen: Any = {
            name: pick(getattr(scenarios, name), state.scenario[:, None], quarters).astype(np.float32, copy=False)
            for name in ("factors", "returns", "recession")
        }
        grown, turnover = (
            action * (1 + pick(scenarios.returns, state.scenario, quarter)),
            total(np.abs(action - state.weights)),
        )
        growth = total(grown)
        assets = state.assets * (1 - env.cost * turnover) * growth + pick(scenarios.net_flow, state.scenario, quarter)
        assets = np.maximum(assets, 0)
        ratio = assets / pick(scenarios.liabilities, state.scenario, quarter)
        gain = ratio - state.funding[:, 0]
        reward = gain + (env.loss_multiple - 1) * np.minimum(gain, 0)
        funding, weights = np.concatenate([ratio[None], state.funding.T[:-1]]).T, grown / growth[:, None]
        objective = state.objective + env.discount ** state.quarter.astype(np.float32) * reward
        seen |= {"quarter": quarter.astype(np.float32), "weights": weights, "funding": np.minimum(funding, 5)}
        ended = quarter >= env.max_steps
        moved = type(state)(state.scenario, quarter, assets, action, weights, funding, turnover, objective)
        return moved, TimeStep(seen, reward, ended, np.zeros_like(ended))

    return step
