"""Value a book, take its Greeks and cash flows, stress it on the same scenarios, and explain its movement."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.actuarial.book_fields import OWN
from alm_jax.actuarial.riders import IncomeBenefit, IndexLinked
from alm_jax.errors import warn
from alm_jax.valuation import (
    BookValue,
    CashFlowProjector,
    Contracts,
    Dealing,
    Economy,
    Groups,
    Stress,
    StressProjector,
    Valuer,
    trace_contract,
)
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.movement.explain import add_up, exits_and_entries, value_steps
from alm_jax.valuation.option_values import option_values
from experiments.book.valuation.audit_report import cash_flow_section, trace_section
from experiments.book.valuation.blocks import add_blocks, in_blocks
from experiments.book.valuation.groups import Grouping, groups_frame, groups_section, movement_by_group
from experiments.book.valuation.movement_report import MovementPart, movement_part
from experiments.book.valuation.previous import Previous, load_previous
from experiments.book.valuation.problem import (
    Problem,
    dealing_for,
    durations_of,
    had_other_conversion_rates,
    load_problem,
    to_be_dealt,
)
from experiments.book.valuation.report import build_report, figure_columns
from experiments.book.valuation.risks_report import WITH_BOND_FUNDS
from experiments.book.valuation.settings import ValuationSettings
from experiments.book.valuation.stored import Stored, store
from experiments.book.valuation.tolerance import search_for_enough
from experiments.frame.context import Run
from experiments.frame.storage import checkpoints
from experiments.report.content import Report

Plan = tuple[ValuationSettings, Problem, Previous | None, Grouping | None]
_PATHS_AT_ONCE, _FEWEST_STRESSES_AT_ONCE = 2**27, 2
"""Stresses share a pass as far as their paths hold at most so many numbers, which is half a gigabyte."""


class _Valued(NamedTuple):
    whole: BookValue
    by_group: list[BookValue]


class _Work(NamedTuple):
    """What every pass over a book shares."""

    settings: ValuationSettings
    run: Run
    dealing: Dealing | None
    grouping: Grouping | None

    def options(self, contracts: Contracts) -> dict[str, Any]:
        return {"chunk": self.settings.chunk, "dealing": self.dealing, "groups": self.groups_of(contracts)}

    def groups_of(self, contracts: Contracts) -> Groups | None:
        return self.grouping and self.grouping.among(contracts.ids)

    def value(self, stage: str, contracts: Contracts, economy: Economy, greeks: bool = False) -> _Valued:
        with self.run.timed(stage):
            valuer = Valuer(contracts, economy, greeks=greeks, **self.options(contracts))
        tally = add_blocks(self.run, stage, valuer)
        with self.run.timed(stage):
            return _Valued(valuer.result(tally), valuer.by_group(tally) if self.grouping else [])


def prepare(settings: ValuationSettings) -> Plan:
    settings = to_be_dealt(settings)
    with jax.enable_x64(settings.precision == "float64"):
        problem = load_problem(settings)
        previous = load_previous(settings, problem)
        return settings, problem, previous, Grouping.of(settings, problem, previous)


def execute(plan: Plan, run: Run) -> Report:
    settings, problem, previous, grouping = plan
    _set_aside_outdated_checkpoints(problem.contracts, run)
    if had_other_conversion_rates(problem.contracts):
        run.supersede()

    trace = moved = search = None
    with jax.enable_x64(settings.precision == "float64"):
        if settings.tolerance is not None:
            search = search_for_enough(settings, problem, run)
            if search.settings is not settings:
                settings, problem = search.settings, search.problem
                previous = load_previous(settings, problem)
        contracts, economy = problem.contracts, problem.economy
        if problem.exported is not None:
            run.write_scenarios(problem.exported)
        work = _Work(settings, run, dealing_for(settings, problem), grouping)
        base = work.value("valuation", contracts, economy, settings.greeks)
        flows, changes = _flows_and_changes(work, problem)
        _check_the_range(settings, base.whole.contracts["net_liability"], *changes.values())
        if previous is not None:
            moved = _movement(work, previous, base)
        if problem.traced_row is not None:
            with run.stage("trace"):
                trace = pd.DataFrame(trace_contract(contracts, economy, problem.traced_row, settings.trace_scenarios))
        if not settings.totals_only:
            run.write_csv("contracts", _by_contract(problem, base.whole))

    run.write_csv("cashflows", flows)
    sections = [cash_flow_section(flows, base.whole)]
    if (groups := work.groups_of(contracts)) is not None:
        run.write_csv("groups", by_group := groups_frame(settings, problem, groups, base.by_group, changes))
        sections.insert(0, groups_section(settings.group_by, by_group))
    if trace is not None:
        run.write_csv("trace", trace)
        sections.append(trace_section(problem, trace))
    if settings.inputs.book is None:
        run.write_csv("sample_book", problem.book)
    store(run.folder.path, Stored.of(settings, problem), economy.sampling)
    of_the_book = {name: by_group.sum(axis=0) for name, by_group in changes.items()}
    return build_report(settings, problem, base.whole, of_the_book, sections, moved, search, work.dealing)


def _check_the_range(settings: ValuationSettings, *figures: Any) -> None:
    if not all(np.isfinite(values).all() for values in figures):
        raise InputError(
            f"Some values are beyond the range of {settings.precision}. Check the rates and the book's amounts, or set "
            "precision=float64."
        )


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


def _movement(work: _Work, previous: Previous, today: _Valued) -> MovementPart:
    def value(step: str, contracts: Contracts, economy: Economy) -> _Valued:
        return today if step == "unexplained" else work.value(f"movement_{step}", contracts, economy)

    steps, values = previous.steps, value_steps(previous.steps, value)
    movement = add_up(steps, {name: own and own.whole for name, own in values.items()}, previous.net_liability)
    _check_the_range(work.settings, list(movement.amounts.values()))
    apart = exits_and_entries(steps, movement, previous.causes)
    if not work.settings.totals_only:
        work.run.write_csv("movement_by_contract", pd.DataFrame(movement.contracts | apart))
    if work.grouping is not None:
        groups, by_group = (
            work.grouping.among(movement.contracts["id"]),
            {name: own and own.by_group for name, own in values.items()},
        )
        work.run.write_csv("movement_by_group", movement_by_group(groups, steps, by_group, apart))
    return movement_part(previous, movement, apart, has_each=not work.settings.totals_only)


def _flows_and_changes(work: _Work, problem: Problem) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The cash flows, and by stress the rise in the net liability, by [group, scenario]."""
    settings, run, options = work.settings, work.run, work.options(problem.contracts)
    contracts, economy = problem.contracts, problem.economy
    equities, (months, _, scenarios) = np.isin(problem.indices, settings.market.equities), economy.indices.shape
    every = {name: Stress(**dict(shocks)) for name, shocks in settings.usable_stresses.items() if settings.stress}
    if any(durations := durations_of(settings, problem)):
        every |= {WITH_BOND_FUNDS + name: replace(own, durations=durations) for name, own in every.items() if own.rates}
    if contracts.annuitants.any() or any(own.durations for own in every.values()):
        run.supersede("stresses")
    groups, hands = work.grouping.groups.size if work.grouping else 1, work.dealing.hands if work.dealing else 1
    changes = dict.fromkeys(every, np.zeros((groups, scenarios // hands)))
    stresses = [(name, own) for name, own in every.items() if own.in_effect(contracts.basis, equities) != Stress()]
    if not stresses:
        plain = partial(CashFlowProjector, contracts, economy, **options)
        return pd.DataFrame(in_blocks(run, "cash_flows", plain)), changes

    at_once = max(_FEWEST_STRESSES_AT_ONCE, _PATHS_AT_ONCE // (months * scenarios * (len(economy.fund_map) + 3)))
    for first in range(0, len(stresses), at_once):
        stage, some = f"stresses_from_{first + 1}" if first else "stresses", dict(stresses[first : first + at_once])
        with run.timed(stage):
            projector = StressProjector(contracts, economy, some, equities, **options)
        tally = add_blocks(run, stage, projector)
        flows, changes = projector.result(tally), changes | projector.changes_by_group(tally)
        del projector  # Its paths go before the next ones come.
    return pd.DataFrame(flows), changes


def _by_contract(problem: Problem, value: BookValue) -> pd.DataFrame:
    """Each contract's figures, then its inputs as they were understood, and last the user's own columns."""
    book, contracts = problem.book, problem.contracts
    figures = {name: value.contracts[name] for name in figure_columns(value)}
    sizes = {"contracts": 1, "policies": book["count"]}
    in_whole_steps = {
        "issue_age": contracts.issue_age,
        "months_since_issue": contracts.elapsed,
        "months_to_maturity": contracts.maturity,
        "months_projected": contracts.horizon,
    }
    if any(issubclass(kind, IndexLinked) for kind in contracts.clauses):
        figures["option_value"], figures["option_value_stderr"] = option_values(contracts, problem.economy)
    if contracts.joint.any():
        in_whole_steps["joint_issue_age"] = np.where(contracts.joint, contracts.spouses.issue_age, np.nan)
    inputs = {name: book[name] for name in book if not name.startswith(OWN)} | (
        {"withdrawal_rate": contracts["withdrawal_rate"]} if contracts.rate_by_age.any() else {}
    )
    if contracts.hold(IncomeBenefit).any():
        inputs["conversion_rate"] = Layout(contracts).conversion_rates()
    columns = {"id": book["id"], "product": book["product"]} | figures | sizes | inputs | in_whole_steps
    own = {name.removeprefix(OWN): book[name] for name in book if name.startswith(OWN)}
    return pd.DataFrame(columns | {f"own_{name}" if name in columns else name: cells for name, cells in own.items()})
