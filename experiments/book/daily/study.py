"""Revalue a book after the day's moves, explain the P&L, and find the trades that meet the limits on its Greeks."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.errors import warn
from alm_jax.hedging.desk.instruments import Instruments, Quotes
from alm_jax.hedging.desk.risks import Moves, Risks
from alm_jax.hedging.desk.trades import cheapest_trades
from experiments.book.daily.committee import committee_page
from experiments.book.daily.limits import costs_of_a_lot, limits_of
from experiments.book.daily.positions import USUAL_LEVEL, after_the_trades, at_par
from experiments.book.daily.problem import Problem, drawn_with, load_problem
from experiments.book.daily.record import Closing, Record
from experiments.book.daily.report import build_report
from experiments.book.daily.results import Results
from experiments.book.daily.settings import DailySettings
from experiments.book.valuation.problem import to_be_dealt
from experiments.book.valuation.stored import store
from experiments.frame.context import Run
from experiments.frame.storage.files import write_text
from experiments.report.content import Report

Plan = tuple[DailySettings, Problem]
Greeks = Mapping[str, Any]
"""By name: one figure, or one for a unit of each line."""


def prepare(settings: DailySettings) -> Plan:
    settings = to_be_dealt(settings.model_copy(update={"totals_only": True}))
    return settings, load_problem(settings)


def execute(plan: Plan, run: Run) -> Report:
    settings, problem = plan
    indices, today, closing = problem.indices, problem.today, problem.closing
    shocks = list(itertools.product(settings.grid.equities, settings.grid.rates))
    with run.stage("revalue_the_book"):
        by_round, rises = closing.risks(shocks)
    if not all(np.isfinite(own).all() for own in (*by_round, *rises.values())):
        raise InputError("Some values are beyond the range of float32. Check the moves and the book's amounts.")
    liability = _mean(by_round)

    lines = at_par(problem.positions, today)
    levels = np.array([today.levels.get(name, USUAL_LEVEL) for name in indices.names])
    instruments = Instruments(
        lines, Quotes(today.curve, levels, problem.volatilities + today.moves.volatilities), indices
    )
    with run.stage("find_the_trades"):
        each = instruments.risks().as_reported(indices)
        owed, lots = liability.as_reported(indices), lines["lot"]
        limits = limits_of(settings, owed, {name: own * lots for name, own in each.items()})
        trades = _trades(lines, each, owed, limits, costs_of_a_lot(settings, lines, each))
    with run.stage("explain_the_day"):
        profit = _profit(settings, problem, liability, lines, levels)

    grid = {shock: (rises[shock], instruments.after(*shock)) for shock in shocks}
    ledger = _with_today(problem, liability, profit)
    sampling = closing.economy.sampling
    errors = {name: sampling.mean_and_error(own)[1] for name, own in by_round.as_reported(indices).items()}
    greeks = _net_greeks(owed, errors, each, trades, limits)
    results = Results(by_round, sampling, trades, grid, profit, pd.DataFrame(ledger), greeks)
    if results.breaches:
        warn(
            f"no trades in these instruments bring {len(results.breaches)} net Greek(s) within their limits. "
            "Offer more in inputs.positions, or widen limits."
        )

    run.write_csv("trades", trades)
    run.write_csv("positions_after", after_the_trades(problem.positions, trades["trade"].to_numpy(), today))
    run.write_csv("ledger", results.ledger)
    kept = {
        "book": closing.contracts.book,
        "basis": problem.basis,
        "curve": today.curve,
        "market": settings.market,
        "env": settings.env,
    }
    store(run.folder.path, problem.stored._replace(**kept), closing.economy.sampling)
    _record(settings, problem, liability, ledger).write(run.folder.path)
    report = build_report(settings, problem, results)
    write_text(run.folder.path / "committee.html", run.folder.page(committee_page(problem, report, results.ledger)))
    return report


def _mean(by_round: Risks) -> Risks:
    return by_round.times(np.full(len(by_round.value), 1 / len(by_round.value)))


def _trades(
    lines: dict[str, np.ndarray], each: Greeks, owed: Greeks, limits: Greeks, costs: np.ndarray
) -> pd.DataFrame:
    """The cheapest that meet the `limits`, by line. `costs` are money for one lot."""
    held, lots = lines["quantity"], lines["lot"]
    is_traded = lots > 0
    net = np.array([each[name] @ held - owed[name] for name in limits])
    per_lot = np.array([(each[name] * lots)[is_traded] for name in limits]).reshape(len(limits), is_traded.sum())
    lots_traded = np.zeros(len(held))
    lots_traded[is_traded] = cheapest_trades(net, np.array(list(limits.values())), per_lot, costs[is_traded])
    traded = lots_traded * lots
    described = pd.DataFrame({name: lines[name] for name in ("id", "kind", "index", "expiry", "strike", "rate")})
    return described.assign(held=held, trade=traded, after=held + traded, cost=np.abs(lots_traded) * costs)


def _net_greeks(owed: Greeks, errors: Greeks, each: Greeks, trades: pd.DataFrame, limits: Greeks) -> pd.DataFrame:
    """By Greek: the liability's with its error, the hedge's, their net before and after the trades, and the limit."""
    greeks = pd.DataFrame({"liability": owed, "liability_se": errors}, list(owed), dtype=float)
    greeks["hedge"] = [own @ trades["held"].to_numpy() for own in each.values()]
    greeks["net"] = greeks["hedge"] - greeks["liability"]
    greeks["after"] = greeks["net"] + [own @ trades["trade"].to_numpy() for own in each.values()]
    greeks["limit"] = pd.Series(limits, dtype=float)
    return greeks


def _profit(
    settings: DailySettings, problem: Problem, today: Risks, lines: dict[str, np.ndarray], levels: np.ndarray
) -> pd.DataFrame:
    """Of the liability and of the hedge, by cause. A gain is positive. Greeks are those of the previous run."""
    moves, indices, years, closed = (
        problem.today.moves,
        problem.indices,
        problem.today.years_gone,
        problem.record.closing,
    )
    if closed is not None and closed.drawn_with == drawn_with(settings):
        opening = Risks(**{name: np.array(own) for name, own in closed.risks.items()})
    else:
        opening = _mean(problem.steps["opening"].risks()[0])
    level, rises = float(opening.value), {"market": 0.0, "time": 0.0, "book": 0.0}
    for name, step in list(problem.steps.items())[1:]:
        reached = float(today.value if step is problem.closing else step.value().mean())
        rises[name], level = reached - level, reached
    of_the_liability = {name: -rise for name, rise in opening.explain(moves, indices).items()}
    of_the_liability |= {"market": -rises["market"], "time": -rises["time"] - problem.paid, "book": -rises["book"]}

    quotes = Quotes(problem.stored.curve, levels / problem.today.price_growth, problem.volatilities)
    overnight, held = (
        Instruments(lines | {"expiry": lines["expiry"] + years * (lines["kind"] == "put")}, quotes, indices),
        lines["quantity"],
    )
    of_prices = moves._replace(returns=problem.today.price_growth - 1)
    before, moved = overnight.values(Moves.none(len(levels))), overnight.values(of_prices, problem.today.curve)
    of_the_hedge = overnight.risks().times(held).explain(of_prices, indices)
    of_the_hedge |= {
        "market": (moved - before) @ held,
        "time": (overnight.values(of_prices, problem.today.curve, years) - moved) @ held,
        "book": 0.0,
    }

    profit = pd.DataFrame({"liability": of_the_liability, "hedge": of_the_hedge}).T
    profit.insert(4, "unexplained", profit["market"] - profit[["delta", "gamma", "rates", "vega"]].sum(axis=1))
    profit["total"] = profit[["market", "time", "book"]].sum(axis=1)
    profit.loc["net"] = profit.sum()
    return profit.T + 0.0


def _with_today(problem: Problem, liability: Risks, profit: pd.DataFrame) -> list[dict[str, Any]]:
    """The previous run's ledger and today's row. Each run's folder has it whole, so no run changes another's."""
    earlier, date = problem.record.ledger, problem.today.date
    row = {"day": len(earlier) + 1, "date": date and str(date), "net_liability": float(liability.value)}
    row |= {f"{side}_{cause}": float(profit.loc[cause, side]) for side in profit for cause in profit.index}
    unhedged, hedged = (sum(day[name] ** 2 for day in [*earlier, row]) for name in ("liability_market", "net_market"))
    return [*earlier, row | {"effectiveness": 1 - (hedged / unhedged) ** 0.5 if unhedged else None}]


def _record(settings: DailySettings, problem: Problem, liability: Risks, ledger: list[dict[str, Any]]) -> Record:
    closing = problem.closing
    risks = {name: own.tolist() for name, own in liability._asdict().items()}
    positions = {
        name: [None if pd.isna(cell) else cell for cell in cells]
        for name, cells in problem.positions.to_dict("list").items()
    }
    changes = {
        "date": problem.today.date,
        "levels": {name: float(level) for name, level in problem.today.levels.items()},
        "volatility_shifts": closing.volatility_shifts.tolist(),
        "positions": positions if problem.has_own_positions else None,
        "closing": Closing(
            drawn_with=drawn_with(settings),
            hands=closing.dealing.hands,
            large=sorted(closing.dealing.large),
            risks=risks,
        ),
        "ledger": ledger,
    }
    return problem.record.model_copy(update=changes)
