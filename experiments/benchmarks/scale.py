"""Time and peak memory at 1, 10 and 100 times the size, each in a new process and with compilation."""

import jax

from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.hedging import Delta
from experiments.benchmarks.timing import Figures, in_new_process, time_and_memory
from experiments.benchmarks.valuation import value_savings
from experiments.papers.annuity.evaluation import compare


def hedge(scenarios: int) -> object:
    """A year of daily Delta hedging."""
    env = AnnuityHedge(reward=HedgeReward.TERMINAL)
    return compare(env, {"delta": Delta(env, 0.2)}, jax.random.split(jax.random.key(0), scenarios))


def measure() -> Figures:
    sizes = (1000, 10_000, 100_000)
    valuations = [(size, 1000) for size in sizes] + [(1000, size) for size in sizes[1:]]
    return {
        f"value_{contracts}_contracts_{scenarios}_scenarios": in_new_process(
            time_and_memory, value_savings, contracts, scenarios
        )
        for contracts, scenarios in valuations
    } | {f"hedge_{10 * size}_scenarios": in_new_process(time_and_memory, hedge, 10 * size) for size in sizes}
