"""Our own speed on the best device that JAX finds. It needs no peer, and `JAX_PLATFORMS=cpu` chooses the processor."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from agents.gauss_newton import LeastSquares
from agents.pathwise import Pathwise
from agents.settings import PathwiseSettings
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.valuation import Basis, Contracts, Valuer, sample_book, sample_mortality
from experiments.benchmarks import learning
from experiments.benchmarks.timing import Figures, seconds
from experiments.benchmarks.valuation import SCENARIOS, simulated_economy
from experiments.frame.training import begin, train_chunk
from experiments.papers.annuity.evaluation import profit_of

_CONTRACTS = 10_000


def _timed(work: Callable[[], Any], amount: float, unit: str) -> Figures:
    """The `work` gives one figure, by which a device's answers can be compared with another's."""
    answers: list[float] = []
    first, *later = (seconds(lambda: answers.append(float(work()))) for _ in range(3))
    if not np.isfinite(answers).all():
        raise AssertionError(f"The answers are {answers}.")
    rate = {f"million_{unit}_a_second": amount / min(later) / 1e6}
    return {"first_seconds": first, "seconds": min(later)} | rate | {"answer": answers[-1]}


def _train(learner: Any, env: Any) -> Any:
    return train_chunk(learner, env, begin(learner, env, jax.random.key(0)), learner.settings.updates)[1]["loss"]


def measure() -> Figures:
    contracts = Contracts(sample_book(_CONTRACTS), Basis(sample_mortality()))
    economy, months = simulated_economy(SCENARIOS, 5, 0.15, contracts.months), float(contracts.horizon.sum())

    def value(greeks: bool) -> float:
        return Valuer(contracts, economy, greeks=greeks).value().net_liability

    result: Figures = {"device": jax.devices()[0].device_kind}
    for name, greeks in {"values": False, "values_and_greeks": True}.items():
        result[name] = _timed(partial(value, greeks), months * SCENARIOS, "policy_scenario_months")
    for name, task in {"ppo": learning.annuity(), "ddpg": learning.run_off(), "dqn": learning.pension_plan()}.items():
        result[name] = _timed(partial(_train, task.learner, jax.device_put(task.env)), task.steps, "steps")
    settings, env = PathwiseSettings(lanes=256, updates=50, open_loop=True), AnnuityHedge(reward=HedgeReward.TERMINAL)
    steps = settings.lanes * settings.updates * env.max_steps
    return result | {
        "deep_hedging": _timed(partial(_train, Pathwise(settings, LeastSquares(profit_of)), env), steps, "steps")
    }
