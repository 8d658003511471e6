"""The hot programs, each with the arguments of a run at its default size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from agents.ddpg import DDPG
from agents.dqn import DQN
from agents.pathwise import Pathwise
from agents.ppo import PPO
from alm_jax import envs
from alm_jax.company import project
from alm_jax.company.scenarios import OverScenarios
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.envs.ready.company.build import make_company
from alm_jax.hedging import Regression, regression
from alm_jax.valuation import Contracts, Dealing, sample_mixed_book
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.engine import tiles
from alm_jax.valuation.engine.partition import Partition, whole_year_paths
from experiments.benchmarks import learning
from experiments.benchmarks.valuation import realistic_basis, simulated_economy
from experiments.book.hedge.problem import load_fitted_book
from experiments.frame.training import begin, train_chunk_in_place
from experiments.run import compose_settings

_CONTRACTS, _SCENARIOS = 100_000, 1024


class Program(NamedTuple):
    jitted: Any
    arguments: tuple[Any, ...]
    static: dict[str, Any]
    step: str
    """What is counted as a step: a `month` of a valuation, an `update`, or the innermost `loop`."""
    state_bytes: int | None = None
    """Of a valuation: the accounts, bases, balances and lives of a tile."""
    in_float64: bool = False


@contextmanager
def as_on_a_gpu() -> Iterator[None]:
    """For code that asks `on_a_cpu`. Nothing may be run within it."""
    card = jax.sharding.AbstractDevice("NVIDIA H100", None, "cuda")
    with jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), (), abstract_device=card)):
        yield


def _valuation(program: Any, is_dealt: bool = False, **static: Any) -> Program:
    contracts = Contracts(sample_mixed_book(_CONTRACTS), realistic_basis())
    layout, economy = Layout(contracts), simulated_economy(_SCENARIOS, 5, 0.15, contracts.months)
    dealing = Dealing.choose(contracts, _SCENARIOS, economy.sampling) if is_dealt else None
    with as_on_a_gpu():
        parts = Partition(contracts, _SCENARIOS, layout.months, 0, static.get("greeks", False), dealing)
    block, filled = parts.pack(next(parts.parts(parts.blocks)), parts.labels(contracts.product))
    paths = whole_year_paths.eval_shape(economy, economy.bumps(), layout.months, layout.curve_months)
    if "greeks" in static:
        static |= {"products": len(contracts.codes), "sampling": economy.sampling}
    return Program(program.plain, (block, filled, paths), static, "month", 4 * 4 * block.own[0][0].size * parts.rounds)


def _training(learner: Any, env: Any) -> Program:
    state = jax.eval_shape(partial(begin.__wrapped__, learner), env, jax.random.key(0))  # type: ignore[attr-defined]
    chunk = jax.jit(partial(train_chunk_in_place.__wrapped__, learner), donate_argnums=1)  # type: ignore[attr-defined]
    return Program(chunk, (env, state, 1), {}, "update")


def _of_a_study(kind: Any, study: str, env: Callable[[], Any], group: str = "agent") -> Callable[[], Program]:
    return lambda: _training(kind(getattr(compose_settings(study), group)), env())


def _fit_of_a_book() -> Program:
    book = load_fitted_book(compose_settings("va_book_hedge")).book
    fitter = regression.LiabilityFitter(book, jax.random.key(0), Regression())
    sample = fitter.sample(0)
    labels = sample.projected.flows, np.zeros((book.months, 2), np.float32), np.float32(0), jax.random.key(0)
    return Program(regression._visit.plain, (book.market, fitter.first([sample]), sample, *labels), {}, "loop")


def _balance_sheet() -> Program:
    settings, over = compose_settings("alm_projection", "env=pension_fund"), OverScenarios(project)
    arguments = (
        (make_company(settings.env, settings.market).company,),
        jax.random.key(0),
        np.arange(2048, dtype=np.int32),
    )
    return Program(over._program.plain, arguments, {}, "loop", in_float64=True)


PROGRAMS: dict[str, Callable[[], Program]] = {
    "values": partial(_valuation, tiles.value_block, greeks=False),
    "greeks": partial(_valuation, tiles.value_block, greeks=True),
    "greeks_dealt": partial(_valuation, tiles.value_block, is_dealt=True, greeks=True),
    "cash_flows": partial(_valuation, tiles.flows_of_a_block, by_scenario=False),
    "stress": partial(_valuation, tiles.net_by_label, labels=1),
    "book_along_paths": partial(_valuation, tiles.record_a_block, groups=6),
    "fit_of_a_book": _fit_of_a_book,
    "balance_sheet": _balance_sheet,
    "ppo_annuity": _of_a_study(PPO, "va_two_phase", lambda: AnnuityHedge(lives=500)),
    "deep_hedging": _of_a_study(
        Pathwise, "va_two_phase", lambda: AnnuityHedge(lives=500, reward=HedgeReward.TERMINAL), "deep_hedging"
    ),
    "ppo_insurer": _of_a_study(PPO, "rbc_ppo", lambda: envs.make("singapore_insurer")),
    "ddpg_runoff": _of_a_study(DDPG, "runoff_ddpg", lambda: learning.run_off().env),
    "ddpg_segregated_fund": _of_a_study(DDPG, "segfund_dynamic", lambda: envs.make("segregated_fund")),
    "dqn_pension_plan": _of_a_study(DQN, "ldi_dqn", lambda: learning.pension_plan().env),
}
