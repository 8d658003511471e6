"""What the fund's studies share: the learner, a grid search with checkpoints, and tracing."""

import warnings
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.ddpg import DDPG
from agents.exploration import MultiplicativeNoise, ParameterNoise
from agents.pathwise import Pathwise
from alm_jax import InputWarning
from alm_jax.allocation import mean_objectives
from alm_jax.compiler import tuned_jit
from alm_jax.cores import in_background
from alm_jax.envs import FundState, OneDecision, SegregatedFund, for_training
from alm_jax.numerics import safe_divide, simplex_grid
from alm_jax.protocol import Policy
from experiments.compare.allocation.learning import chosen_pair, train_allocation
from experiments.compare.allocation.paths import Trace, follow
from experiments.compare.learners import Pair, confined
from experiments.frame.context import Run
from experiments.frame.training import Trained, compile_training
from experiments.papers.segfund.settings import FundRunSettings

_MIXES_A_STEP = 128


def allowed(fund: SegregatedFund, mixes: np.ndarray) -> np.ndarray:
    """The mixes, brought within the bounds if the fund is held to them."""
    return mixes if fund.allowed is None else np.asarray(confined(fund.allowed, mixes), float)


def train_learners(
    run: Run, settings: FundRunSettings, env: SegregatedFund | OneDecision, score: Callable[[Policy], Array]
) -> dict[str, Trained]:
    """The study's learner, and beside it the pathwise one, which is compiled while the first trains."""

    def of_the_paper() -> Pair:
        mixes = simplex_grid(len(settings.env.assets), settings.warm_up_divisions)
        mixes = allowed(env, mixes) if isinstance(env, SegregatedFund) else mixes
        exploration = ParameterNoise() if settings.parameter_noise else MultiplicativeNoise()
        return Pair(DDPG(settings.agent, exploration, tuple(map(tuple, mixes.tolist()))), env)

    pairs = {settings.learned: chosen_pair(run, env, of_the_paper)}
    pairs.setdefault("pathwise", Pair(Pathwise(settings.pathwise), for_training(env, follows_gradients=True)))
    checks = settings.validation.checks

    def look_ahead() -> None:
        for name, own in list(pairs.items())[1:] if run.saved_run is None else ():
            score(own.in_use(env.action_space, compile_training(own.learner, own.env, run.key(f"train {name}"))))

    compiled, trained = in_background(look_ahead), {}
    for name, own in pairs.items():
        trained[name] = train_allocation(run, name, own, score, checks, env.action_space)
        compiled()
    return trained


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


def compile_search(fund: SegregatedFund) -> None:
    """What `search_grid` will need, so that another core can do that work."""
    _mean_objectives.program.lower(jax.device_put(fund), np.ones((_MIXES_A_STEP, fund.action_space.size))).compile()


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


def follow_fund(fund: SegregatedFund, policy: Policy) -> Trace:
    """Every scenario, year by year."""
    return follow(fund, policy, _describe)


def trace_fund(name: str, fund: SegregatedFund, policy: Policy) -> Trace:
    """`follow_fund`, with a warning if the accounts have gone astray."""
    paths = follow_fund(fund, policy)
    if (share := np.mean(np.abs(paths["book_return"]) > 0.3)) > 0.01:
        warnings.warn(
            f"under {name} the book return is beyond ±30% in {share:.1%} of years, which is implausible. Gains are "
            "being realised over a small book value. Check env.capital.upper and the holdings' book values.",
            InputWarning,
            stacklevel=1,
        )
    return paths


_mean_objectives = tuned_jit()(mean_objectives)
