"""One page for a risk committee, from the latest valuation, capital run and day."""

from dataclasses import replace

import pandas as pd

from experiments.book.capital.names import CAPITAL
from experiments.book.daily.problem import Problem
from experiments.book.valuation.names import MOVEMENT, VALUES
from experiments.report.content import Item, Report, Section, Table
from experiments.report.names import Column, Names

_SINCE = {"market": "The market's moves", "time": "Time passing", "book": "New extracts and bases", "total": "In all"}


def committee_page(problem: Problem, day: Report, ledger: pd.DataFrame) -> Report:
    record, of_the_day = problem.record, {table.name: table for table in day.tables}
    valuation = "the valuation" if record.valuation_date is None else f"the valuation of {record.valuation_date}"

    def stored(
        rows: dict[str, dict[str, float]] | None, columns: list[str], title: str, names: Names, otherwise: str
    ) -> Item:
        if rows is None:
            return otherwise
        frame = pd.DataFrame(rows).T
        frame = frame[[name for name in frame if name in columns or name.removesuffix("_stderr") in columns]]
        return Table(title, frame, title, "", names)

    sides = {"liability": Column("Liability"), "hedge": Column("Hedge"), "net": Column("Net")}
    since = pd.DataFrame({side: {cause: ledger[f"{side}_{cause}"].sum() for cause in _SINCE} for side in sides})
    greeks, stresses = of_the_day["net_greeks"], record.valuation.get("stresses")
    change = "whole_change" if any("whole_change" in row for row in (stresses or {}).values()) else "change"
    stress_names = Names(record.stress_names, {change: VALUES.column("change")}, "Stress")
    sections = [
        Section("Value", [of_the_day["today"]]),
        Section(
            "Movement",
            [
                Table(
                    "since",
                    since,
                    f"P&L in the {len(ledger)} daily run(s) since {valuation}",
                    "A gain is positive.",
                    Names(_SINCE, sides, "Cause"),
                ),
                stored(
                    record.valuation.get("movement"),
                    ["amount"],
                    f"The movement up to {valuation}",
                    MOVEMENT,
                    "That valuation had no earlier one to explain its own movement from.",
                ),
            ],
        ),
        Section("Net Greeks", [replace(greeks, frame=greeks.frame.loc[list(greeks.short_rows or ())])]),
        Section(
            "Stresses",
            [
                of_the_day["grid"],
                stored(
                    stresses,
                    [change],
                    f"The net liability under stress in {valuation}, without the hedge",
                    stress_names,
                    "That valuation had no stresses.",
                ),
            ],
        ),
        Section(
            "Capital",
            [
                stored(
                    (record.capital or {}).get("capital"),
                    ["amount", "stderr"],
                    "Capital, from the latest run in inputs.capital",
                    CAPITAL,
                    "No capital is shown. Name a run of va_capital in inputs.capital.",
                )
            ],
        ),
    ]
    unfolded = [Section(own.title, [_once(item) for item in own.items], folded=False) for own in sections]
    return Report("For the risk committee", day.finding[1:], None, unfolded, day.assumptions, date=day.date)


def _once(item: Item) -> Item:
    """A table without the short form that would repeat it at the top of the page."""
    return replace(item, short=()) if isinstance(item, Table) else item
