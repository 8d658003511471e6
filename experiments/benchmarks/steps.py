"""Each environment's step beside the same step in NumPy, on actions and shocks that are drawn beforehand."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from alm_jax.compiler import usable_cores
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.envs.adaptive_hedge import DECAYS, AdaptiveHedge
from alm_jax.pytree import take
from experiments.benchmarks.numpy_steps import allocation, annuity, segregated_fund
from experiments.benchmarks.numpy_steps.common import Step, on_host
from experiments.benchmarks.timing import Figures, race, settled_seconds
from experiments.papers.ldi import problem as pension
from experiments.papers.rbc import problem as insurer
from experiments.papers.runoff import problem as runoff
from experiments.papers.segfund.problem import load_funds
from experiments.run import compose_settings

STEPS = 25


class Case(NamedTuple):
    env: Any
    in_numpy: Callable[[Any], Step]
    draw: Callable[[jax.Array], Any] | None = None
    """One step's shocks, for `advance`. Without it they are all in the environment's own scenarios."""


def _annuity(scenarios: int) -> Case:
    return Case(AnnuityHedge(lives=500), annuity.annuity_step, partial(jax.random.normal, shape=(2,)))


def _adaptive_hedge(scenarios: int) -> Case:
    returns = 0.0126 * jax.random.normal(jax.random.key(0), (scenarios, 300))
    env = AdaptiveHedge.on_paths(AnnuityHedge(daily_decays=DECAYS, cost=0.001, reward=HedgeReward.TERMINAL), returns)
    return Case(env, annuity.adaptive_step)


def _run_off(scenarios: int) -> Case:
    env = runoff.load_problem(compose_settings("runoff_ddpg")).env
    return Case(env, allocation.run_off_step, lambda key: env.returns.draw((), key)[1])


def _segregated_fund(scenarios: int) -> Case:
    return Case(load_funds(compose_settings("segfund_dynamic"), {"test": scenarios})["test"], segregated_fund.FundStep)


def _insurer(scenarios: int) -> Case:
    env = insurer.load_problem(compose_settings("rbc_ppo", f"scenarios={scenarios}")).insurers["training"]
    return Case(env, allocation.insurer_step)


def _pension_plan(scenarios: int) -> Case:
    settings = compose_settings("ldi_dqn")
    return Case(
        pension.make_plans(settings, pension.load_problem(settings), {"test": scenarios})["test"],
        allocation.pension_step,
    )


CASES = {
    make.__name__[1:]: make for make in (_annuity, _adaptive_hedge, _run_off, _segregated_fund, _insurer, _pension_plan)
}


class Contest:
    """`STEPS` steps from a reset. Each side gives its last state and timestep."""

    def __init__(self, case: Case, scenarios: int) -> None:
        env = jax.device_put(case.env)

        @jax.jit
        def prepare(env: Any) -> Any:
            def one_step(key: jax.Array) -> tuple[Any, Any]:
                action_key, shock_key = jax.random.split(key)
                return env.action_space.sample(action_key), case.draw and case.draw(shock_key)

            keys = jax.random.split(jax.random.key(0), (1 + STEPS, scenarios))
            return jax.vmap(env.reset)(keys[0]), jax.vmap(jax.vmap(one_step))(keys[1:])

        def run(env: Any, first: Any, inputs: Any) -> Any:
            step = env.advance if case.draw else lambda state, action, _: env.step(state, action, jax.random.key(0))
            return jax.lax.scan(lambda last, given: (jax.vmap(step)(last[0], *given), None), first, inputs)[0]

        first, inputs = prepare(env)
        self.ours = partial(jax.jit(run), env, first, inputs)
        self._step, self._state, self._inputs = case.in_numpy(env), on_host(first[0]), on_host(inputs)

    def peer(self, rows: slice = slice(None)) -> Any:
        state = take(self._state, rows)
        for number in range(STEPS):
            state, timestep = self._step(state, *take(self._inputs, (number, rows)))
        return state, timestep

    def check(self) -> None:
        """Every figure must agree to 0.1% of its usual size, but for the few that rounding tips over an edge."""
        for (path, own), theirs in zip(
            jax.tree.leaves_with_path(self.ours()), jax.tree.leaves(self.peer()), strict=True
        ):
            own, name = np.asarray(own), jax.tree_util.keystr(path)
            if (own.shape, own.dtype) != (theirs.shape, theirs.dtype):
                raise AssertionError(f"{name} is {own.dtype}{own.shape}, but in NumPy {theirs.dtype}{theirs.shape}.")
            share = np.isclose(own, theirs, rtol=1e-3, atol=1e-3 * np.abs(own).mean()).mean()
            if share < 0.998:
                raise AssertionError(f"{name} agrees with NumPy's in only {share:.1%} of its entries.")


def _race(name: str, scenarios: int) -> Figures:
    contest, cores = Contest(CASES[name](scenarios), scenarios), usable_cores()
    with ThreadPoolExecutor(cores) as pool:

        def peer(parts: int) -> Any:
            size = -(-scenarios // parts)
            rows = [slice(first, first + size) for first in range(0, scenarios, size)]
            return contest.peer() if parts == 1 else list(pool.map(contest.peer, rows))

        parts = min({1, cores}, key=lambda parts: min(settled_seconds(partial(peer, parts)) for _ in range(2)))
        result = race(contest.ours, partial(peer, parts), repeats=11, short=True)
    contest.check()
    return result | {"peer_threads": parts, "million_a_second": STEPS * scenarios / result["seconds"] / 1e6}


def against_numpy(scenarios: int = 4096) -> Figures:
    each = {name: _race(name, scenarios) for name in CASES}
    lowest = min(each, key=lambda name: each[name]["ratio"])
    return {key: each[lowest][key] for key in ("ratio", "ratio_low", "ratio_high")} | {"lowest": lowest} | each
