"""What the fund's studies share: scoring mixes and policies, grid search, and the learner."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.ddpg import DDPG
from agents.exploration import MultiplicativeNoise, ParameterNoise
from agents.rollout import play
from alm_jax import InputWarning
from alm_jax.envs import FundState, OneDecision, SegregatedFund
from alm_jax.numerics import safe_divide, simplex_grid
from alm_jax.protocol import Policy
from alm_jax.sharding import across_devices
from experiments.allocation import Trace, trace_each_scenario
from experiments.context import Run
from experiments.segfund.settings import FundRunSettings

_MIXES_A_STEP = 128


def make_ddpg(settings: FundRunSettings) -> DDPG:
    mixes = simplex_grid(len(settings.env.assets), settings.warm_up_divisions)
    exploration = ParameterNoise() if settings.parameter_noise else MultiplicativeNoise()
    return DDPG(settings.agent, exploration, tuple(map(tuple, mixes.tolist())))


@jax.jit
def opening_mix(policy: Policy) -> Array:
    return policy({"year": jnp.zeros(())})


def score_mix(fund: SegregatedFund, policy: Policy) -> Array:
    return mix_objectives(fund, opening_mix(policy)).mean()


@jax.jit
def mix_objectives(fund: SegregatedFund, mix: Array) -> Array:
    """By scenario."""
    return OneDecision(fund).objectives(mix)


@jax.jit
def policy_objectives(fund: SegregatedFund, policy: Policy) -> Array:
    """By scenario."""

    def scenario(number: Array) -> Array:
        return play(fund, policy, jax.random.key(0), fund.start(number))[0].total_reward

    return across_devices(scenario)(jnp.arange(fund.scenarios.count))


@jax.jit
def _mean_objectives(fund: SegregatedFund, mixes: Array) -> Array:
    """A few scenarios at a time for all the mixes, which share each scenario's curves and fit in the cache."""

    def scenario(number: Array) -> Array:
        alone = OneDecision(fund.replace(scenarios=fund.scenarios.subset(jnp.stack([number]))))
        return jax.vmap(alone.objectives)(mixes)[:, 0]

    return jax.lax.map(scenario, jnp.arange(fund.scenarios.count), batch_size=5).mean(axis=0)


def search_grid(run: Run, stage: str, fund: SegregatedFund, mixes: np.ndarray) -> np.ndarray:
    """The mean objective of each mix."""
    padded = np.pad(mixes, [(0, -len(mixes) % _MIXES_A_STEP), (0, 0)], mode="edge").reshape(
        -1, _MIXES_A_STEP, mixes.shape[1]
    )
    on_device = jax.device_put(fund)

    def advance(values: np.ndarray, step: int) -> np.ndarray:
        values[step] = _mean_objectives(on_device, padded[step])
        return values

    return run.loop(stage, len(padded), np.zeros(padded.shape[:2]), advance).ravel()[: len(mixes)]


def transfers(mix: np.ndarray) -> np.ndarray:
    """The mixes that move from 0.02% to 20% out of one class into another.

    A search over them follows the ridge along a bound, where the gradient of the penalty throws a learner off.
    """
    sources, targets = np.nonzero(~np.eye(len(mix), dtype=bool))
    amounts = np.minimum(np.geomspace(2e-4, 0.2, 21)[:, None], mix[sources])
    directions = np.eye(len(mix))[targets] - np.eye(len(mix))[sources]
    return (mix + amounts[..., None] * directions).reshape(-1, len(mix))


def _describe(fund: SegregatedFund, state: FundState, action: Array) -> dict[str, Array]:
    trades = (state.year == 0) | (fund.rebalance & (state.year < fund.max_steps))
    return {
        "weights": jnp.where(trades, action, safe_divide(state.class_values, state.class_values.sum())),
        "breach": jnp.where(trades, fund.bounds.breaches(action).max(initial=0), 0),
        "reserves": state.reserves.total.sum(),
        "capital": state.capital,
        "injection": state.injection,
        "book_return": state.book_return,
    }


def trace_fund(name: str, fund: SegregatedFund, policy: Policy) -> Trace:
    """Every scenario year by year, with a warning if the accounts have gone astray."""
    paths = jax.device_get(trace_each_scenario(fund, policy, fund.scenarios.count, _describe))
    if (share := np.mean(np.abs(paths["book_return"]) > 0.3)) > 0.01:
        warnings.warn(
            f"under {name} the book return is beyond ±30% in {share:.1%} of years, which is implausible. Gains are "
            "being realised over a small book value. Check env.capital.upper and the holdings' book values.",
            InputWarning,
            stacklevel=1,
        )
    return paths
