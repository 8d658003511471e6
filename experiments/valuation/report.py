"""The valuation's tables, figures and finding."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.risk import tail_value_at_risk, value_at_risk
from alm_jax.valuation import KEY_RATES, BookValue
from alm_jax.valuation.book import column_of_error
from experiments.report import plots
from experiments.report.content import Figure, Report, Section, Table
from experiments.valuation.problem import Problem
from experiments.valuation.settings import ValuationSettings


def figure_columns(value: BookValue) -> list[str]:
    first = ["net_liability", "death", "living", "charges", "stderr", "delta"]
    rest = [name for name in value.contracts if value.contracts["surrender"].any() or "surrender" not in name]
    return list(dict.fromkeys([*(name for name in first if name in value.contracts), *rest]))


def build_report(
    settings: ValuationSettings, problem: Problem, value: BookValue, stressed: Mapping[str, np.ndarray]
) -> Report:
    totals, net = _totals(problem.book, value), value.scenarios["book"]["net_liability"]
    book, products, tail = totals.loc["book"], totals.drop("book"), _distribution(net)
    meaning = (
        "Under risk-neutral scenarios, the net liability"
        if problem.risk_neutral
        else "The scenarios are real-world, so no figure here is a market value. The mean present value of the net cost"
    )
    finding = [
        f"{meaning} of the {len(problem.book):,} contract(s) is {book['net_liability']:,.0f}, with a standard error of "
        f"{book['stderr']:,.0f} on {net.size:,} scenarios: death guarantees of {book['death']:,.0f} and living "
        f"guarantees of {book['living']:,.0f}, less rider charges of {book['charges']:,.0f}."
        + (
            ""
            if problem.risk_neutral
            else f" CTE 70, the mean of the costliest 30% of scenarios, is {tail['cte70']:,.0f}."
        )
    ]
    distribution: list[Table | Figure] = [
        plots.figure(
            "The net liability by product, and the book's by scenario.",
            _bars(products["net_liability"], products["stderr"], "net liability"),
            plots.distributions({"book": net}, xlabel="present value of guarantees less charges"),
        )
    ]
    if not problem.risk_neutral:
        caption = "The real-world distribution of the book's net cost. Higher is worse."
        distribution.append(Table.from_rows("distribution", {"book": tail}, caption, headline=True, row_name="group"))
    caption = (
        "Present values. stderr is the net liability's standard error. delta is its change for a relative move of 1 in "
        "every account. Surrender charges are shown apart, and are not in it. contracts.csv has each contract."
    )
    sections = [Section("Values", [Table("totals", totals, caption, headline=True, row_name="group"), *distribution])]
    if value.greeks is not None:
        sections.append(_greeks(settings, problem, value))
        move = "raises" if book["delta"] < 0 else "lowers"
        finding.append(
            f"A 1% fall in every index {move} it by about {abs(book['delta']) / 100:,.0f}."
            + (
                f" The Delta hedge is a position of {book['delta']:,.0f} in the indices."
                if problem.risk_neutral
                else ""
            )
        )
    if stressed:
        rows = {
            name: {"net_liability": x.mean(), "stderr": value.estimate(x)[1]} | _estimate(value, x - net, "change")
            for name, x in stressed.items()
        }
        caption = "The book on the same scenarios under each stress. Lapse stresses run only when lapses are on."
        sections.append(Section("Stresses", [Table.from_rows("stresses", rows, caption, row_name="stress")]))
        worst = max(rows, key=lambda name: rows[name]["change"])
        finding[-1] += f" The costliest stress is {worst}, a change of {rows[worst]['change']:+,.0f}."
    if "reference_value" in problem.book and problem.book["reference_value"].count() > 2:
        sentence, section = _reference(problem.book, value)
        finding.append(sentence)
        sections.append(section)
    return Report("Valuation of variable annuity guarantees", finding, [*sections, _assumptions(settings, problem)])


def _estimate(value: BookValue, by_scenario: Any, name: str) -> dict[str, float]:
    mean, error = value.estimate(by_scenario)
    return {name: mean, column_of_error(name): error}


def _totals(book: pd.DataFrame, value: BookValue) -> pd.DataFrame:
    rows = {
        group: {key: x for name, sample in figures.items() for key, x in _estimate(value, sample, name).items()}
        for group, figures in value.scenarios.items()
    }
    counts = book.groupby("product")["count"].agg(contracts="size", policies="sum")
    counts.loc["book"] = counts.sum()
    return pd.DataFrame(rows).T[figure_columns(value)].join(counts.astype({"contracts": int}))


def _distribution(cost: np.ndarray) -> dict[str, float]:
    quantiles = {f"p{round(100 * level):02d}": -value_at_risk(-cost, level) for level in (0.05, 0.5, 0.7, 0.95, 0.99)}
    # The standard error of a tail mean is that of the excess over its threshold.
    error = np.maximum(cost - quantiles["p70"], 0).std(ddof=1) / 0.3 / cost.size**0.5
    tail = {"cte70": -tail_value_at_risk(-cost, 0.7), "cte70_stderr": error, "worst": cost.max()}
    return {"mean": cost.mean(), "sd": cost.std(ddof=1)} | quantiles | tail


def _bars(values: pd.Series, errors: pd.Series, label: str) -> plots.Panel:
    def draw(axes: Axes) -> None:
        axes.bar(values.index, values, yerr=1.96 * errors)
        axes.tick_params(axis="x", rotation=90 * (len(values) > 8))
        axes.set(ylabel=label)

    return draw


def _greeks(settings: ValuationSettings, problem: Problem, value: BookValue) -> Section:
    greeks = value.greeks
    assert greeks is not None
    kinds = {
        "delta": (greeks.index, problem.indices),
        "vega": (greeks.volatility / 100, problem.indices),
        "rho": (greeks.key_rate / 10_000, [f"{years}y" for years in KEY_RATES]),
    }
    caption = (
        "Changes in the book's net liability. Delta is for a relative move of 1 in an index, and so is the money "
        "to hold in it as a hedge. Vega is for one point of volatility, and Rho for one basis point of the zero rate."
    )
    if settings.inputs.scenarios is not None:
        del kinds["vega"]
        caption += " Your scenarios are fixed, so there is no Vega, and Rho moves only the discounting."
    rows: dict[str, Any] = {}
    panels = []
    for kind, (by_scenario, names) in kinds.items():
        part = pd.DataFrame(np.transpose(value.estimate(by_scenario)), names, ["value", "stderr"])
        panels.append(_bars(part["value"], part["stderr"], kind))
        part.loc["total"] = value.estimate(by_scenario.sum(axis=0))
        rows |= part.add_prefix(f"{kind}_", axis=0).to_dict("index")
    table = Table.from_rows("greeks", rows, caption, headline=True, row_name="greek")
    return Section("Greeks", [plots.figure("The book's Greeks, with 95% intervals.", *panels), table])


def _reference(book: pd.DataFrame, value: BookValue) -> tuple[str, Section]:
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
        axes.set(xlabel="the file's value", ylabel="net liability here")

    whole = rows["book"]
    sentence = (
        f"The file carries values of its own, which add up to {whole['reference']:,.0f}. Contract by contract, they "
        f"correlate with ours at {whole['correlation']:.3f}."
    )
    caption = "Our net liability beside the file's own values. Nothing was tuned to them."
    table = Table.from_rows("reference", rows, caption, row_name="group")
    return sentence, Section("Against the file's values", [table, plots.figure("A point for each contract.", scatter)])


def _assumptions(settings: ValuationSettings, problem: Problem) -> Section:
    inputs, market, basis = settings.inputs, settings.market, problem.contracts.basis
    volatilities = ", ".join(
        f"{name} {sd:.1%}"
        for name, sd in zip(market.indices, market.volatilities, strict=True)
        if name in problem.indices
    )
    defaults = {
        "book": "a generated sample, saved as sample_book.csv",
        "fund_map": "market.fund_map, in which a single account follows " + problem.indices[0],
        "mortality": "an illustrative Makeham law",
        "mortality_female": "women take the same table as men",
        "improvement": "no mortality improvement",
        "curve": f"a flat continuous rate of {market.rate:.2%}",
        "scenarios": f"generated risk-neutral {market.model} scenarios, at the volatilities {volatilities}",
    }
    lapses = "There are no lapses."
    if basis.lapse_rates:
        lapses = (
            f"Lapses are {'dynamic' if basis.dynamic_lapse else 'static'}, at {list(basis.lapse_rates)} by policy year."
        )
    return Section(
        "What was assumed",
        [
            *(f"No inputs.{name}: {text}." for name, text in defaults.items() if getattr(inputs, name) is None),
            f"{lapses} Surrender charges are {list(basis.surrender_charges) or 'zero'}. Accumulation benefits renew "
            f"for up to {basis.projection_years} years, and income benefits buy an annuity at "
            f"{basis.guaranteed_annuity_rate:.2%}. Sums are in {settings.precision}. What each file lacked is "
            "listed below.",
        ],
    )
