"""The parts of the valuation's report that show where its figures come from: cash flows, and one contract's trace."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.valuation import BookValue
from experiments.book.valuation.names import VALUES, with_products
from experiments.book.valuation.problem import Problem
from experiments.report import plots
from experiments.report.content import Section

_YEARS = "Years from today"
_MOST_SCENARIOS_DRAWN = 6


def _by_year(flows: pd.DataFrame) -> pd.DataFrame:
    """Sums by year from 1. A claim at a month's close belongs to the month that it ends."""
    months = flows[["death", "charges"]].assign(living=flows["living"].shift(-1)).iloc[:-1]
    return months.groupby(np.arange(len(months)) // 12 + 1).sum()


def _yearly_bars(years: pd.DataFrame, ylabel: str) -> plots.Panel:
    def draw(axes: Axes) -> None:
        axes.bar(years.index, years["death"], label=VALUES.column("death").label)
        axes.bar(years.index, years["living"], bottom=years["death"], label=VALUES.column("living").label)
        axes.bar(years.index, -years["charges"], label="Less rider charges")
        axes.axhline(0, color="black", linewidth=0.8)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.set(xlabel="Year from today", ylabel=ylabel)

    return draw


def cash_flow_section(flows: pd.DataFrame, value: BookValue) -> Section:
    years = _by_year(flows)
    net = years["death"] + years["living"] - years["charges"]
    from_flows = (flows["pv_death"] + flows["pv_living"] - flows["pv_charges"]).sum()

    def in_force(axes: Axes) -> None:
        axes.plot(flows["month"] / 12, flows["in_force"], color="black", drawstyle="steps-post")
        axes.set(xlabel=_YEARS, ylabel="Expected policies in force", ylim=(0, None))

    peak = (
        f"Claims exceed charges most in year {net.idxmax()}, by {net.max():,.0f}."
        if net.max() > 0
        else "In no year do claims exceed charges."
    )
    text = (
        f"These are the insurer's own payments and charges, as means over the scenarios and without discounting. "
        f"{peak} The file cashflows.csv has every month. Its present values add up to {from_flows:,.2f}, and the net "
        f"liability above is {value.net_liability:,.2f}. Any difference is rounding."
    )
    caption = "The book's expected cash flows by year, and the policies that remain."
    return Section("Cash flows", [text, plots.figure(caption, _yearly_bars(years, "Expected amount"), in_force)])


def trace_section(problem: Problem, trace: pd.DataFrame) -> Section:
    contract = problem.book.iloc[problem.traced_row]
    if "first_withdrawal_age" in trace:  # The picture is of its first cohort.
        trace = trace[trace["first_withdrawal_age"] == trace["first_withdrawal_age"].min()]
    scenarios = dict(list(trace.groupby("scenario"))[:_MOST_SCENARIOS_DRAWN])

    def accounts(axes: Axes) -> None:
        for (number, rows), colour in zip(scenarios.items(), plots.COLOURS, strict=False):
            axes.plot(rows["month"] / 12, rows["account"], color=colour, linewidth=1.2, label=f"Scenario {number}")
            axes.plot(
                rows["month"] / 12, rows["base"], color=colour, linewidth=1, linestyle="--", drawstyle="steps-post"
            )
        axes.set(xlabel=_YEARS, ylabel="One policy's account, and its base (dashed)")

    def costs(axes: Axes) -> None:
        for rows, colour in zip(scenarios.values(), plots.COLOURS, strict=False):
            net = (rows["death"] + rows["living"] - rows["charges"]) * rows["discount"]
            axes.plot(rows["month"] / 12, net.cumsum(), color=colour, linewidth=1.2, drawstyle="steps-post")
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(xlabel=_YEARS, ylabel="Present value of claims less charges so far")

    text = (
        f"Contract {contract['id']} is of the product "
        f"“{with_products(VALUES, problem.contracts.products).row(contract['product'])}”. Its account stands at "
        f"{contract['account_value']:,.2f}, and its benefit base at {contract['guarantee']:,.2f}. The file trace.csv "
        f"has every month of its first {trace['scenario'].max()} scenario(s). They show how the contract works. Its "
        "value is the mean over all the scenarios, in contracts.csv."
    )
    caption = "The contract's account and benefit base, and what it has cost the insurer, in its first scenarios."
    return Section("One contract, month by month", [text, plots.figure(caption, accounts, costs)])
