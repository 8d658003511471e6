"""Value a book, take its Greeks and cash flows, stress it on the same scenarios, and explain its movement."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.errors import warn
from alm_jax.valuation import (
    BookValue,
    CashFlowProjector,
    Contracts,
    Economy,
    Movement,
    Stress,
    StressProjector,
    Valuer,
    trace_contract,
)
from alm_jax.valuation.layout import Layout
from alm_jax.valuation.movement import add_up
from experiments.book.valuation.audit_report import cash_flow_section, trace_section
from experiments.book.valuation.blocks import add_blocks, in_blocks
from experiments.book.valuation.movement_report import movement_part
from experiments.book.valuation.previous import Previous, load_previous
from experiments.book.valuation.problem import Problem, durations_of, had_other_conversion_rates, load_problem
from experiments.book.valuation.report import build_report, figure_columns
from experiments.book.valuation.risks_report import WITH_BOND_FUNDS
from experiments.book.valuation.settings import ValuationSettings
from experiments.book.valuation.stored import store
from experiments.book.valuation.tolerance import search_for_enough
from experiments.frame.context import Run
from experiments.frame.storage import checkpoints
from experiments.report.content import Report

Plan = tuple[ValuationSettings, Problem, Previous | None]
_PATHS_AT_ONCE, _FEWEST_STRESSES_AT_ONCE = 2**27, 2
"""Stresses share a pass as far as their paths hold at most so many numbers, which is half a gigabyte."""


def prepare(settings: ValuationSettings) -> Plan:
    with jax.enable_x64(settings.precision == "float64"):
        problem = load_problem(settings)
        return settings, problem, load_previous(settings, problem)


def execute(plan: Plan, run: Run) -> Report:
    settings, problem, previous = plan
    _set_aside_outdated_checkpoints(problem.contracts, run)
    if had_other_conversion_rates(problem.contracts):
        run.supersede()

    trace = movement = search = None
    with jax.enable_x64(settings.precision == "float64"):
        if settings.tolerance is not None:
            search = search_for_enough(settings, problem, run)
            if search.settings is not settings:
                settings, problem = search.settings, search.problem
                previous = load_previous(settings, problem)
        contracts, economy = problem.contracts, problem.economy
        if problem.exported is not None:
            run.write_scenarios(problem.exported)
        base = in_blocks(
            run, "valuation", partial(Valuer, contracts, economy, greeks=settings.greeks, chunk=settings.chunk)
        )
        flows, changes = _flows_and_changes(settings, problem, run)
        if previous is not None:
            movement = _movement(settings, previous, base, run)
        if problem.traced_row is not None:
            with run.stage("trace"):
                trace = pd.DataFrame(trace_contract(contracts, economy, problem.traced_row, settings.trace_scenarios))
    steps = [] if movement is None else list(movement.amounts.values())
    if not all(np.isfinite(values).all() for values in (base.contracts["net_liability"], *changes.values(), steps)):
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
    moved = None
    if previous is not None and movement is not None:
        run.write_csv("movement_by_contract", pd.DataFrame(movement.contracts))
        moved = movement_part(previous, movement)
    return build_report(settings, problem, base, changes, sections, moved, search)


def _set_aside_outdated_checkpoints(contracts: Contracts, run: Run) -> None:
    """Format 1 valued some contracts by other rules, and its sums must not be mixed with today's."""
    outdated = [step for step in run.folder.path.glob("checkpoints/*/*") if checkpoints.is_format_1(step)]
    if outdated and (contracts.moves_monthly or (contracts.renewing | contracts.has(living="WB")).any()):
        for step in outdated:
            step.rename(step.with_name(f"format_1_{step.name}"))
        warn(
            "this valuation was begun under earlier rules for accumulation benefits, withdrawals or premiums, so it "
            "starts again from its first contract."
        )


def _movement(settings: ValuationSettings, previous: Previous, today: BookValue, run: Run) -> Movement:
    def value(step: str, contracts: Contracts, economy: Economy) -> BookValue:
        if step == "unexplained":
            return today
        valuer = partial(Valuer, contracts, economy, greeks=False, chunk=settings.chunk)
        return in_blocks(run, f"movement_{step}", valuer)

    return add_up(previous.steps, value, previous.net_liability)


def _flows_and_changes(
    settings: ValuationSettings, problem: Problem, run: Run
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The cash flows, and by stress the rise in the book's net liability in each scenario."""
    contracts, economy = problem.contracts, problem.economy
    equities, (months, _, scenarios) = np.isin(problem.indices, settings.market.equities), economy.indices.shape
    every = {name: Stress(**dict(shocks)) for name, shocks in settings.stresses.items() if settings.stress}
    if any(durations := durations_of(settings, problem)):
        every |= {WITH_BOND_FUNDS + name: replace(own, durations=durations) for name, own in every.items() if own.rates}
    if contracts.annuitants.any() or any(own.durations for own in every.values()):
        run.supersede("stresses")
    changes = dict.fromkeys(every, np.zeros(scenarios))
    stresses = [(name, own) for name, own in every.items() if own.in_effect(contracts.basis, equities) != Stress()]
    if not stresses:
        plain = partial(CashFlowProjector, contracts, economy, chunk=settings.chunk)
        return pd.DataFrame(in_blocks(run, "cash_flows", plain)), changes

    at_once = max(_FEWEST_STRESSES_AT_ONCE, _PATHS_AT_ONCE // (months * scenarios * (len(economy.fund_map) + 3)))
    for first in range(0, len(stresses), at_once):
        stage, some = f"stresses_from_{first + 1}" if first else "stresses", dict(stresses[first : first + at_once])
        with run.timed(stage):
            projector = StressProjector(contracts, economy, some, equities, chunk=settings.chunk)
        tally = add_blocks(run, stage, projector)
        flows, changes = projector.result(tally), changes | projector.changes(tally)
        del projector  # Its paths go before the next ones come.
    return pd.DataFrame(flows), changes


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
    if contracts.annuitants.any():
        inputs["conversion_rate"] = Layout(contracts).conversion_rates()
    return pd.DataFrame({"id": book["id"], "product": book["product"]} | figures | sizes | inputs | in_whole_steps)
