"""Value a book, take its Greeks and cash flows, stress it on the same scenarios, and explain its movement."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.errors import doubt
from alm_jax.valuation import BookValue, CashFlowProjector, Contracts, Economy, Movement, Stress, Valuer, trace_contract
from alm_jax.valuation.movement import add_up
from experiments.frame import checkpoints
from experiments.frame.context import Run
from experiments.report.content import Report
from experiments.valuation.audit_report import cash_flow_section, trace_section
from experiments.valuation.movement_report import movement_part
from experiments.valuation.previous import Previous, load_previous
from experiments.valuation.problem import Problem, load_problem
from experiments.valuation.report import build_report, figure_columns
from experiments.valuation.settings import ValuationSettings
from experiments.valuation.stored import store

Plan = tuple[ValuationSettings, Problem, Previous | None]
_BLOCKS_A_STEP = 32


def prepare(settings: ValuationSettings) -> Plan:
    with jax.enable_x64(settings.precision == "float64"):
        problem = load_problem(settings)
        return settings, problem, load_previous(settings, problem)


def execute(plan: Plan, run: Run) -> Report:
    settings, problem, previous = plan
    contracts, economy = problem.contracts, problem.economy
    if problem.exported is not None:
        run.write_scenarios(problem.exported)

    _set_aside_outdated_checkpoints(contracts, run)

    trace = movement = None
    with jax.enable_x64(settings.precision == "float64"):
        base = _in_blocks(
            run, "valuation", partial(Valuer, contracts, economy, greeks=settings.greeks, chunk=settings.chunk)
        )
        stressed = _stressed(settings, problem, run) if settings.stress else {}
        flows = pd.DataFrame(
            _in_blocks(run, "cash_flows", partial(CashFlowProjector, contracts, economy, chunk=settings.chunk))
        )
        if previous is not None:
            movement = _movement(settings, previous, base, run)
        if problem.traced_row is not None:
            with run.stage("trace"):
                trace = pd.DataFrame(trace_contract(contracts, economy, problem.traced_row, settings.trace_scenarios))
    steps = [] if movement is None else list(movement.amounts.values())
    if not all(np.isfinite(values).all() for values in (base.contracts["net_liability"], *stressed.values(), steps)):
        raise InputError(
            f"Some values are beyond the range of {settings.precision}. Check the rates and the book's amounts, or set "
            "precision=float64."
        )

    run.write_csv("contracts", _by_contract(problem, base))
    run.write_csv("cashflows", flows)
    sections = [cash_flow_section(flows, base)]
    if trace is not None:
        run.write_csv("trace", trace)
        sections.append(trace_section(problem, trace))
    if settings.inputs.book is None:
        run.write_csv("sample_book", problem.book)
    store(run.folder.path, settings, problem)
    if previous is None or movement is None:
        return build_report(settings, problem, base, stressed, sections)
    run.write_csv("movement_by_contract", pd.DataFrame(movement.contracts))
    return build_report(settings, problem, base, stressed, sections, movement_part(previous, movement))


def _set_aside_outdated_checkpoints(contracts: Contracts, run: Run) -> None:
    """Format 1 valued some contracts by other rules, and its sums must not be mixed with today's."""
    outdated = [step for step in run.folder.path.glob("checkpoints/*/*") if checkpoints.is_format_1(step)]
    if outdated and (contracts.moves_monthly or (contracts.renewing | contracts.has(living="WB")).any()):
        for step in outdated:
            step.rename(step.with_name(f"format_1_{step.name}"))
        doubt(
            "this valuation was begun under earlier rules for accumulation benefits, withdrawals or premiums, so it "
            "starts again from its first contract."
        )


def _movement(settings: ValuationSettings, previous: Previous, today: BookValue, run: Run) -> Movement:
    def value(step: str, contracts: Contracts, economy: Economy) -> BookValue:
        if step == "unexplained":
            return today
        valuer = partial(Valuer, contracts, economy, greeks=False, chunk=settings.chunk)
        return _in_blocks(run, f"movement_{step}", valuer)

    return add_up(previous.steps, value, previous.net_liability)


def _stressed(settings: ValuationSettings, problem: Problem, run: Run) -> dict[str, np.ndarray]:
    """The book's net liability by scenario, under each stress."""
    basis, equities = problem.contracts.basis, np.isin(problem.indices, settings.market.equities)
    stressed = {}
    for number, (name, shocks) in enumerate(settings.stresses.items(), 1):
        stress = Stress(**dict(shocks))
        if stress.lapse == 1 or basis.lapse_rates:
            contracts, bumps = Contracts(problem.book, stress.basis(basis)), stress.bumps(problem.economy, equities)
            valuer = partial(Valuer, contracts, problem.economy, greeks=False, bumps=bumps, chunk=settings.chunk)
            stressed[name] = _in_blocks(run, f"stress_{number}", valuer).scenarios["book"]["net_liability"]
    return stressed


def _in_blocks(run: Run, stage: str, begin: Callable[[], Valuer | CashFlowProjector]) -> Any:
    """The result of a projection, with progress and checkpoints."""
    with run.timed(stage):
        projection = begin()
    steps = [projection.blocks[i : i + _BLOCKS_A_STEP] for i in projection.blocks[::_BLOCKS_A_STEP]]

    def checked(chunk: int, tally: Any) -> Any:
        if chunk != projection.chunk:
            raise InputError(
                f"This valuation was begun in blocks of {chunk} contracts, and these devices take {projection.chunk}. "
                f"Resume it on devices like the first, or remove {run.folder.path / 'checkpoints' / stage}."
            )
        return tally

    def advance(state: tuple[int, Any], step: int) -> tuple[int, Any]:
        return projection.chunk, projection.add(checked(*state), steps[step])

    tally = checked(*run.loop(stage, len(steps), (projection.chunk, projection.empty()), advance))
    with run.timed(stage):
        return projection.result(tally)


def _by_contract(problem: Problem, value: BookValue) -> pd.DataFrame:
    """Each contract's figures, and then its inputs as they were understood."""
    book, contracts = problem.book, problem.contracts
    figures = {name: value.contracts[name] for name in figure_columns(value)}
    sizes = {"contracts": 1, "policies": book["count"]}
    in_whole_steps = {
        "issue_age": contracts.issue_age,
        "months_since_issue": contracts.elapsed,
        "months_to_maturity": contracts.maturity,
        "months_projected": contracts.horizon,
    }
    inputs = dict(book) | ({"withdrawal_rate": contracts["withdrawal_rate"]} if contracts.rate_by_age.any() else {})
    return pd.DataFrame({"id": book["id"], "product": book["product"]} | figures | sizes | inputs | in_whole_steps)
