"""The report's sections on the one-year capital: its validation, its scenario and its parts."""

import numpy as np
from matplotlib.axes import Axes

from alm_jax.actuarial.products import Catalogue
from alm_jax.risk import mean_estimate, root_mean_square
from experiments.book.capital.allocation import Allocation
from experiments.book.capital.names import PRODUCTS, RISKS, VALIDATION
from experiments.book.capital.one_year import OneYear
from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.valuation.names import with_products
from experiments.report import plots
from experiments.report.content import Section, Table, estimate_columns
from experiments.report.digits import rounded
from experiments.report.names import listed


def story(year: OneYear, allocation: Allocation) -> str:
    own, error = allocation.story, year.capital["nested"].stderr
    moves = [f"{name} {'falls' if move < 0 else 'rises'} by {abs(move):.1%}" for name, move in own.returns.items()]
    markets = f"In the scenario at that percentile, {listed(moves)}. The ten-year yield goes from "
    markets += "{:.2%} to {:.2%}".format(*own.ten_year_yields).replace("-", "−")
    if own.volatilities is not None:
        markets += ", and volatility from {:.1%} to {:.1%}".format(*own.volatilities)
    flows = "claims exceed the charges" if own.flows > 0 else "charges exceed the claims"
    risk, part = max(allocation.by_risk["nested"].items(), key=lambda item: item[1].value)
    return (
        f"{markets}. In today's money, the net liability goes from {rounded(year.today.value, error)} to "
        f"{rounded(own.closing_value, error)}, and the year's {flows} by {rounded(abs(own.flows), digits=2)}. "
        f"Over all years that lose about as much, the largest risk is {RISKS.quoted(risk)}, at {rounded(*part)}."
    )


def validation_section(settings: BookCapitalSettings, year: OneYear) -> Section:
    checked = year.unhedged.checked

    def row(chosen: np.ndarray) -> dict[str, float]:
        gaps = checked.gaps[chosen]
        sizes = {"rms_gap": root_mean_square(gaps), "rms_noise": root_mean_square(checked.errors[chosen])}
        figures = {"scenarios": len(chosen)} | estimate_columns({"mean_gap": mean_estimate(gaps)})
        return figures | sizes | {"largest_gap": np.abs(gaps).max()}

    def draw(axes: Axes) -> None:
        own = year.validated
        axes.errorbar(checked.proxy[own], checked.gaps[own], 1.96 * checked.errors[own], fmt="o", markersize=3)
        axes.axhline(0, color="black", linewidth=1)
        axes.set(xlabel="The year's loss, by the proxy", ylabel="Revalued less proxy")

    method = (
        f"The proxy is one function that gives the net liability at any month and state. It was fitted to "
        f"{settings.regression.scenarios:,} risk-neutral paths, and never saw the year's scenarios. To validate it, "
        f"{len(year.validated)} of those are revalued in full, each on {settings.nested.scenarios:,} new scenarios "
        "from the year's end. They lie across the whole range of losses, and around the percentile without and with "
        f"the hedge. It fails if its percentile or its typical error is off by over {settings.tolerance:.1%} of the "
        f"capital. Its typical error, beyond sampling noise, is {rounded(year.typical_error, digits=2)}."
    )
    left = len(checked.undecided(year.level))
    window = (
        f"No error is taken to be over {rounded(checked.reach, digits=2)}, which is twice the largest found beyond "
        "sampling noise. A scenario that is further than that from the percentile cannot be on its wrong side. "
        + (
            f"{left:,} nearer ones were not revalued, because of nested.most, so the percentile is not confirmed."
            if left
            else "Every nearer one was revalued."
        )
    )
    caption = "A gap is the revalued loss less the proxy's, in today's money. revalued_scenarios.csv has each."
    rows = {"validation": row(year.validated), "all": row(checked.revalued)}
    return Section(
        "How good the proxy is",
        [
            method,
            plots.figure("The proxy's errors in the validation, with 95% intervals.", draw),
            window,
            Table.from_rows(
                "validation", rows, "The proxy against full revaluation", caption, VALIDATION, row_name="set"
            ),
        ],
    )


def allocation_section(year: OneYear, allocation: Allocation, catalogue: Catalogue) -> Section:
    capital, by_risk = year.capital, allocation.by_risk
    risks = {risk: estimate_columns({name: own[risk] for name, own in by_risk.items()}) for risk in by_risk["nested"]}
    risks["total"] = estimate_columns({name: capital[name] for name in by_risk})
    total = capital["nested"].value
    products = {
        code: {"amount": part.value, "stderr": part.stderr, "share": part.value / total if total else np.nan}
        for code, part in (allocation.by_product | {"book": capital["nested"]}).items()
    }
    method = (
        f"Other years lose as much in other ways. So each part below is its mean loss in the {allocation.neighbours:,} "
        "scenarios around the percentile, brought to the capital by a regression on their totals. The parts add up, "
        "and one that gains in those years is negative. A part's standard error takes the total as given."
    )
    of_risks = (
        "Equity, rates and volatility are each month's surprises times the Greeks left open, with bond funds under "
        "rates. The rest is mostly the curvature within a month."
    )
    of_products = "By full revaluation of each product, without the hedge."
    return Section(
        "What the one-year capital is made of",
        [
            method,
            Table.from_rows("by_risk", risks, "Capital by risk", of_risks, RISKS, row_name="risk"),
            Table.from_rows(
                "by_product",
                products,
                "Capital by product",
                of_products,
                with_products(PRODUCTS, catalogue),
                row_name="product",
            ),
        ],
    )
