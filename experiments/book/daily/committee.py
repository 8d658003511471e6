"""One page for a risk committee, from the latest valuation, capital run and day."""

from dataclasses import replace

import pandas as pd

from experiments.book.capital.names import CAPITAL
from experiments.book.daily.problem import Problem
from experiments.book.daily.record import Record
from experiments.book.daily.report import SIDES
from experiments.book.valuation.names import MOVEMENT, VALUES
from experiments.report.content import Item, Report, Section, Table
from experiments.report.names import Names

_SINCE = {"market": "The market's moves", "time": "Time passing", "book": "New extracts and bases", "total": "In all"}


def committee_page(problem: Problem, day: Report, ledger: pd.DataFrame) -> Report:
    record, of_the_day = problem.record, {table.name: table for table in day.tables}
    valuation = "the valuation" if record.valuation_date is None else f"the valuation of {record.valuation_date}"
    greeks = of_the_day["net_greeks"]
    parts: dict[str, list[Item]] = {
        "Value": [of_the_day["today"]],
        "Movement": [_profit_since(ledger, valuation), _movement(record, valuation)],
        "Net Greeks": [replace(greeks, frame=greeks.frame.loc[list(greeks.short_rows or ())])],
        "Stresses": [of_the_day["grid"], _stresses(record, valuation)],
        "Capital": [_capital(record)],
    }
    sections = [Section(title, [_once(item) for item in items], folded=False) for title, items in parts.items()]
    return Report("For the risk committee", day.finding[1:], None, sections, day.assumptions, date=day.date)


def _profit_since(ledger: pd.DataFrame, valuation: str) -> Item:
    sums = pd.DataFrame({side: {cause: ledger[f"{side}_{cause}"].sum() for cause in _SINCE} for side in SIDES})
    title = f"P&L in the {len(ledger)} daily run(s) since {valuation}"
    return Table("since", sums, title, "A gain is positive.", Names(_SINCE, SIDES, "Cause"), is_saved=False)


def _movement(record: Record, valuation: str) -> Item:
    if (rows := record.valuation.get("movement")) is None:
        return "That valuation had no earlier one to explain its own movement from."
    title, caption = f"The movement up to {valuation}", "Here “today” is that valuation's date."
    return Table("movement", _with_its_error(rows, "amount"), title, caption, MOVEMENT, is_saved=False)


def _stresses(record: Record, valuation: str) -> Item:
    if (rows := record.valuation.get("stresses")) is None:
        return "That valuation had no stresses."
    change = "whole_change" if any("whole_change" in row for row in rows.values()) else "change"
    title = f"The net liability under stress in {valuation}, without the hedge"
    names = Names(record.stress_names, {change: VALUES.column("change")}, "Stress")
    return Table("stresses", _with_its_error(rows, change), title, "A rise is a loss.", names, is_saved=False)


def _capital(record: Record) -> Item:
    if record.capital is None:
        return "No capital is shown. Name a run of va_capital in inputs.capital."
    amounts = _with_its_error(record.capital["capital"], "amount")
    return Table("capital", amounts, "The capital that is needed", record.capital_origin, CAPITAL, is_saved=False)


def _with_its_error(rows: dict[str, dict[str, float]], column: str) -> pd.DataFrame:
    """A table whose one figure is `amount` may call its error `stderr`."""
    errors = [f"{column}_stderr", "stderr"] if column == "amount" else [f"{column}_stderr"]
    return pd.DataFrame(rows).T.filter([column, *errors])


def _once(item: Item) -> Item:
    """A table without the short form that would repeat it at the top of the page."""
    return replace(item, short=()) if isinstance(item, Table) else item
