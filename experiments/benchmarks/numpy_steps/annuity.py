"""The annuity under Black-Scholes and a constant force of mortality, and the adaptive hedge on replayed paths."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from alm_jax.protocol import TimeStep
from experiments.benchmarks.numpy_steps.common import Step, on_host

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_ROOTS = np.append((_POINTS + 1) / 2, 1).astype(np.float32)[:, None]
_MEASURE = ((_POINTS + 1) / 2 * _WEIGHTS).astype(np.float32)


def annuity_step(env: Any) -> Step:
    env = on_host(env)
    dt, market = 1 / env.steps_per_year, env.market
    dying = -np.expm1(-env.lifetime.force_of_mortality * dt)

    def step(state: Any, action: np.ndarray, normals: np.ndarray) -> tuple[Any, TimeStep]:
        log_return = normals[:, 0] * (market.volatility * dt**0.5) + (market.drift - market.volatility**2 / 2) * dt
        return _advance(env, state, action[:, 0], log_return, _binomial(state.lives, dying, normals[:, 1]))

    return step


def adaptive_step(env: Any) -> Step:
    env = on_host(env.annuity)
    dying = -np.expm1(-env.lifetime.force_of_mortality / env.steps_per_year)

    def step(state: Any, action: np.ndarray, _: None) -> tuple[Any, TimeStep]:
        log_return = env.market.log_returns.take(state.market)
        state, timestep = _advance(env, state, action[:, 0], log_return, state.lives * dying)
        seen: Any = timestep.observation
        volatilities = np.maximum(seen["realised_volatilities"].T, 0.02)
        distance = seen["log_moneyness"] / np.sqrt(np.maximum(seen["term"], 0.002)) / volatilities
        seen |= {"log_volatilities": np.log(volatilities).T, "distances": (3 * np.tanh(distance / 3)).T}
        return state.replace(market=state.market + 1), timestep

    return step


def _binomial(lives: np.ndarray, chance: Any, normals: np.ndarray) -> np.ndarray:
    """By inversion, going on only with the scenarios that have yet another death."""
    deaths, log_none = np.zeros_like(lives), lives * np.log1p(-chance)
    room = -np.expm1(log_none) - ndtr(-normals)
    rows = np.flatnonzero(room > 0)
    room, mass, count = room[rows], np.exp(log_none[rows]), 0
    while rows.size:
        mass *= (lives[rows] - count) * (chance / (1 - chance) / (count + 1))
        count, room = count + 1, room - mass
        deaths[rows] = count
        more = (room > 0) & (mass > 1e-9)
        rows, room, mass = rows[more], room[more], mass[more]
    return deaths


def _liability(env: Any, account: np.ndarray, term: np.ndarray) -> np.ndarray:
    """Five puts by [node, scenario]: four for the death guarantee's integral, and the last for maturity."""
    contract, force = env.contract, env.lifetime.force_of_mortality
    strikes = np.array([contract.death_guarantee] * 4 + [contract.maturity_guarantee])[:, None]
    root = _ROOTS * np.sqrt(np.maximum(term, 1e-12))
    wait, width = root * root, env.model_volatility * root
    asset = account * np.exp(-(contract.fee + force) * wait)
    bond = strikes * np.exp(-(env.rate + force) * wait)
    upper = np.log(bond / asset) / width + width / 2
    puts = bond * ndtr(upper) - asset * ndtr(upper - width)
    return puts[4] + term * (_MEASURE @ (force * puts[:4] - contract.rider_charge * asset[:4]))


def _advance(
    env: Any, state: Any, position: np.ndarray, log_return: np.ndarray, deaths: np.ndarray
) -> tuple[Any, TimeStep]:
    contract, dt = env.contract, 1 / env.steps_per_year
    step, excess = state.step + 1, np.expm1(log_return)
    gone = step.astype(np.float32) * dt
    term, price, lives = np.maximum(env.term - gone, 0), state.price * (1 + excess), state.lives - deaths
    per_price = contract.account_value / 100 * np.exp(-contract.fee * gone)
    account, exposure, survivors = per_price * price, state.lives / env.lives * state.price, lives / env.lives

    costs, interest = env.cost * np.abs(position - state.position) * exposure, np.expm1(env.rate * dt)
    charges = (contract.rider_charge * dt * np.exp(contract.fee * dt)) * per_price * exposure
    payments = deaths / env.lives * np.maximum(contract.death_guarantee - account, 0)
    portfolio = (
        state.portfolio * (1 + interest) + position * exposure * (excess - interest) + charges - payments - costs
    )
    ended = (step >= env.max_steps) | (lives <= 0)
    if env.reward == "terminal":
        liability = np.maximum(contract.maturity_guarantee - account, 0) * (step >= env.max_steps) * survivors
        reward = -np.square(portfolio - liability) * ended
    else:
        liability = _liability(env, account, term) * survivors
        reward = -np.square(portfolio - liability - state.profit)

    decays = (np.array(env.daily_decays) ** (252 * dt))[:, None]
    variances = (decays * state.realised_variances.T + (1 - decays) / dt * np.square(log_return)).T
    moneyness = np.log(account / max(contract.maturity_guarantee, contract.death_guarantee))
    moved = type(state)(
        state.market,
        variances,
        state.clock + 1,
        step,
        price,
        lives,
        portfolio,
        position,
        liability,
        charges,
        payments,
        costs,
    )
    observation = {
        "log_moneyness": moneyness,
        "scaled_moneyness": 3 * np.tanh(moneyness / np.sqrt(np.maximum(term, dt)) / 0.6),
        "term": term,
        "portfolio": portfolio,
        "survivors": survivors,
        "account_value": account,
        "price": price,
        "position": position,
        "realised_volatilities": np.sqrt(variances),
        "clock": moved.clock,
    }
    return moved, TimeStep(observation, reward, ended, np.zeros_like(ended))
