"""The valuation's tables, figures and finding."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.risk import cte_estimate, mean_estimate, quantile_estimate, sd_estimate, value_at_risk
from alm_jax.valuation import BookValue, Dealing
from experiments.book.valuation.assumptions import assumptions
from experiments.book.valuation.movement_report import MovementPart
from experiments.book.valuation.names import DISTRIBUTION, REFERENCE, VALUES, with_products
from experiments.book.valuation.problem import Problem
from experiments.book.valuation.risks_report import (
    estimate_of,
    greeks_finding,
    greeks_section,
    stresses_table,
    with_intervals,
)
from experiments.book.valuation.settings import ValuationSettings
from experiments.book.valuation.tolerance import Search
from experiments.report import plots
from experiments.report.content import Figure, Item, Report, Section, Table
from experiments.report.digits import with_error
from experiments.report.names import Names

_PARTS = ("death", "living")
_SHORT_PRODUCTS = 5
"""The short table has the book, so many products with the largest net liabilities, and the rest in one row."""


def figure_columns(value: BookValue) -> list[str]:
    first = ["net_liability", "death", "living", "charges", "stderr", "delta"]
    rest = [name for name in value.contracts if value.contracts["surrender"].any() or "surrender" not in name]
    return list(dict.fromkeys([*(name for name in first if name in value.contracts), *rest]))


def build_report(
    settings: ValuationSettings,
    problem: Problem,
    value: BookValue,
    changes: Mapping[str, np.ndarray],
    audit: Sequence[Section],
    movement: MovementPart | None = None,
    search: Search | None = None,
    dealing: Dealing | None = None,
) -> Report:
    totals, net = _totals_table(problem, value, dealing is None), value.scenarios["book"]["net_liability"]
    book, contracts = totals.frame.loc["book"], len(problem.book)
    meaning = (
        "Under risk-neutral scenarios, the net liability"
        if problem.risk_neutral
        else "The scenarios are real-world, so no figure here is a market value. The mean present value of the net cost"
    )
    finding = [
        f"{meaning} of the {contracts:,} contract{'s' * (contracts > 1)} is "
        f"{with_error(book['net_liability'], book['stderr'])}, on {problem.economy.indices.shape[2]:,} scenarios. "
        "That is death guarantees of "
        f"{totals.text('book', 'death')} and living guarantees of {totals.text('book', 'living')}, less rider charges "
        f"of {totals.text('book', 'charges')}."
    ]
    if search is not None:
        finding[0] += f" {search.finding}"
    estimates, is_dealt = with_intervals(value), dealing is not None and dealing.hands > 1
    if dealing is not None:
        finding[0] += f" {_dealt(dealing, net.size, problem.risk_neutral)}"
    values: list[Item] = [totals, *_value_figures(totals, net, estimates)[: 1 if is_dealt else 2]]
    if not (problem.risk_neutral or is_dealt):
        tail = Table.from_rows(
            "distribution",
            {"book": _distribution(net)},
            "The real-world distribution of the book's net cost",
            "Higher is worse.",
            Names(VALUES.rows, DISTRIBUTION, ""),
            ("mean", "p95", "cte70"),
            row_name="group",
        )
        values.append(tail)
        finding[0] += f" The mean of the costliest 30% of scenarios (CTE 70) is {tail.text('book', 'cte70')}."
    sections, risks = [Section("Values", values), *audit], []
    parts = {VALUES.column(name).label: (book[name], totals.error("book", name)) for name in _PARTS}
    parts["Less rider charges"] = (-book["charges"], totals.error("book", "charges"))
    parts["Net liability"] = (book["net_liability"], book["stderr"])
    panels, height = [estimates(parts, xlabel="Present value", title="The book")], 3.4
    if value.greeks is not None:
        sections.append(greeks_section(settings, problem, value))
        risks += greeks_finding(settings, problem, value)
    if changes:
        stresses = stresses_table(settings, value, changes)
        sections.append(Section("Stresses", [stresses]))
        whole = "whole_change" if "whole_change" in stresses.frame else "change"
        worst = stresses.frame[whole].idxmax()
        risks.append(
            f"The costliest stress is {stresses.names.quoted(worst)}, which changes it by "
            f"{stresses.text(worst, whole)}."
        )
        moves = {name: (row[whole], row[f"{whole}_stderr"]) for name, row in stresses.frame.iterrows()}
        drawn = {name: move for name, move in moves.items() if any(move)} or moves
        panels.append(estimates(stresses.names.named(drawn), xlabel="Change in net liability", title="Stresses"))
        height = max(height, 1 + 0.4 * len(drawn))
    finding += [" ".join(risks)] * bool(risks)
    if not is_dealt and "reference_value" in problem.book and problem.book["reference_value"].count() > 2:
        sentence, section = _reference(problem.book, value, totals)
        finding.append(sentence)
        sections.append(section)
    caption = "What the net liability is made of" + ", and what moves it" * bool(changes) + ", with 95% intervals."
    picture = plots.lead_figure(caption, *panels, height=height)
    if search is not None:
        sections.append(search.section)
    if movement is not None:
        values.insert(1, picture)
        finding.append(movement.finding)
        sections.insert(1, movement.section)
        picture = movement.picture
    return Report(
        "Valuation of variable annuity guarantees", finding, picture, sections, assumptions(settings, problem)
    )


def _dealt(dealing: Dealing, rounds: int, risk_neutral: bool) -> str:
    if dealing.hands == 1:
        return "The book is too small or too uneven for these scenarios to be dealt out, so each contract met them all."
    large = f", but for the {len(dealing.large):,} largest, which met them all" * bool(dealing.large)
    no_tail = " A tail needs every contract in every scenario, so none is given." * (not risk_neutral)
    return (
        f"The scenarios were dealt into {dealing.hands} hands, "
        f"and each contract met the {rounds} of its own hand{large}. "
        f"Every standard error includes what that adds.{no_tail}"
    )


def _totals_table(problem: Problem, value: BookValue, has_each: bool) -> Table:
    totals = _totals(problem.book, value)
    by_size = totals["net_liability"].drop("book").abs().sort_values(ascending=False, kind="stable").index
    largest = by_size[: _SHORT_PRODUCTS + (len(by_size) == _SHORT_PRODUCTS + 1)]
    caption = (
        "Delta is the change in the net liability for a relative move of 1 in every account. Surrender charges are not "
        "part of the net liability."
    ) + " The file contracts.csv has each contract." * has_each
    short, rows = [name for name in ("net_liability", "charges", "delta") if name in totals], ["book", *largest]
    rest = None
    if others := list(by_size[len(largest) :]):
        sums = {name: sum(value.scenarios[code][name] for code in others) for name in short}
        figures = {key: x for name, sample in sums.items() for key, x in estimate_of(value, sample, name).items()}
        rest = pd.DataFrame([figures], [f"The other {len(others)} products"])
    title = "Present values, by product"
    return Table(
        "totals",
        totals,
        title,
        caption,
        with_products(VALUES, problem.contracts.products),
        short,
        rows,
        row_name="group",
        rest=rest,
    )


def _value_figures(totals: Table, net: np.ndarray, estimates: Callable[..., plots.Panel]) -> list[Figure]:
    products = totals.frame.drop("book")
    by_product = totals.names.named({code: (row["net_liability"], row["stderr"]) for code, row in products.iterrows()})
    return [
        plots.figure(
            "The net liability by product, with 95% intervals.",
            estimates(by_product, xlabel="Net liability"),
            height=1.2 + 0.33 * len(products),
        ),
        plots.figure(
            "The book's net cost from one scenario to another.",
            plots.distributions(VALUES.named({"book": net}), xlabel="Present value of the guarantees less the charges"),
        ),
    ]


def _totals(book: pd.DataFrame, value: BookValue) -> pd.DataFrame:
    rows = {
        group: {key: x for name, sample in figures.items() for key, x in estimate_of(value, sample, name).items()}
        for group, figures in value.scenarios.items()
    }
    counts = book.groupby("product")["count"].agg(contracts="size", policies="sum")
    counts.loc["book"] = counts.sum()
    return pd.DataFrame(rows).T[figure_columns(value)].join(counts.astype({"contracts": int}))


def _distribution(cost: np.ndarray) -> dict[str, float]:
    levels = (0.05, 0.5, 0.7, 0.95, 0.99)
    quantiles = {f"p{round(100 * level):02d}": -value_at_risk(-cost, level) for level in levels}
    tail = dict(zip(["cte70", "cte70_stderr"], cte_estimate(cost, 0.7), strict=True)) | {"worst": cost.max()}
    errors = {"mean_stderr": mean_estimate(cost).stderr, "sd_stderr": sd_estimate(cost).stderr}
    errors |= {f"p{round(100 * level):02d}_stderr": quantile_estimate(cost, level).stderr for level in levels}
    return {"mean": cost.mean(), "sd": cost.std(ddof=1)} | quantiles | tail | errors


def _reference(book: pd.DataFrame, value: BookValue, totals: Table) -> tuple[str, Section]:
    pairs = pd.DataFrame({"ours": value.contracts["net_liability"], "reference": book["reference_value"]}).dropna()
    rows = {
        name: {"ours": part["ours"].sum(), "reference": part["reference"].sum()}
        | {"difference": (part["ours"] - part["reference"]).sum()}
        | {"correlation": part["ours"].corr(part["reference"]) if (part.nunique() > 2).all() else np.nan}
        for name, part in [("book", pairs), *pairs.groupby(book["product"])]
    }

    def scatter(axes: Axes) -> None:
        shown = pairs.iloc[:: max(1, len(pairs) // 5000)]
        axes.plot(shown["reference"], shown["ours"], ".", alpha=0.6)
        axes.axline((0, 0), slope=1, color="black", linewidth=0.8)
        axes.set(xlabel="The file's value", ylabel="The net liability here")

    whole = rows["book"]
    sentence = (
        f"The file carries values of its own, which add up to {whole['reference']:,.0f}. Contract by contract, they "
        f"correlate with ours at {whole['correlation']:.3f}."
    )
    # The error is that of a product's whole net liability, of which a file may value only a part.
    errors = pd.DataFrame(dict.fromkeys(["ours_se", "difference_se"], totals.frame["stderr"]))
    title, caption = "The net liability beside the file's own values", "Nothing was tuned to them."
    table = Table.from_rows(
        "reference", rows, title, caption, REFERENCE.plus(totals.names.rows), row_name="group", errors=errors
    )
    return sentence, Section("Against the file's values", [table, plots.figure("A point for each contract.", scatter)])
