"""The report's section on the plan itself: what it owes today, and what it will owe, pay and cost."""

from collections.abc import Mapping

import numpy as np

from alm_jax.envs.pension_plan import PlanScenarios
from alm_jax.risk import mean_estimate
from experiments.papers.ldi.settings import PlanRunSettings
from experiments.report import plots
from experiments.report.content import Item, Section, Table, estimate_columns
from experiments.report.names import Column, Names

_AMOUNTS = {"liabilities": "Liabilities", "payments": "Benefits paid", "cost": "Cost"}


def plan_section(settings: PlanRunSettings, obligation: Mapping[str, float], scenarios: PlanScenarios) -> Section:
    return Section("The plan", [_obligation(settings, obligation), *_projection(scenarios)])


def _obligation(settings: PlanRunSettings, obligation: Mapping[str, float]) -> Table:
    env = settings.env
    columns = {
        "liability": Column("Liability of the census", digits=4),
        "liability_used": Column("Liability as scaled", digits=4),
        "discount_rate": Column("Discount rate", share=True),
        "duration": Column("Duration in years"),
    }
    row = {**obligation, "liability_used": env.liabilities or obligation["liability"]}
    caption = (
        "The liability is the projected benefit obligation on the AA curve. The discount rate is the one yearly rate "
        "that gives the same value, and the duration is the modified one at that rate."
    )
    names = Names({"plan": f"On {env.valuation_date}"}, columns, "The plan")
    return Table.from_rows("plan", {"plan": row}, "The plan's obligation", caption, names, list(columns))


def _projection(scenarios: PlanScenarios) -> list[Item]:
    liabilities, payments = np.asarray(scenarios.liabilities, float), np.asarray(scenarios.payments, float)
    contributions = np.asarray(scenarios.net_flow, float) + payments
    first_quarters = np.arange(1, liabilities.shape[1], 4)
    last_quarters = np.minimum(first_quarters + 3, liabilities.shape[1] - 1)
    by_year = {
        "liabilities": liabilities[:, last_quarters],
        "payments": np.add.reduceat(payments, first_quarters, axis=1),
        "cost": np.add.reduceat(contributions, first_quarters, axis=1),
    }
    years = last_quarters / 4

    def row(place: int) -> dict[str, float]:
        low, high = np.quantile(by_year["liabilities"][:, place], [0.05, 0.95])
        means = {name: mean_estimate(amounts[:, place]) for name, amounts in by_year.items()}
        return estimate_columns(means) | {"liabilities_05": low, "liabilities_95": high}

    columns = {name: Column(label, digits=4) for name, label in _AMOUNTS.items()}
    columns |= {f"liabilities_{level:02}": Column(f"Liabilities, {level}th percentile") for level in (5, 95)}
    caption = (
        "These are means over the test scenarios, in the money of each year, and no strategy changes them. Liabilities "
        "are at the year's end. The cost is what the sponsor pays in: the value on the Treasury curve of the benefits "
        "that were earned in the year, with any env.sponsor_adjustment."
    )
    names = Names({f"{year:g}": f"Year {year:g}" for year in years}, columns, "Year")
    rows = {f"{year:g}": row(place) for place, year in enumerate(years)}
    fans = [plots.fan(years, by_year[name], title=label, xlabel="Year") for name, label in _AMOUNTS.items()]
    return [
        Table.from_rows("projection", rows, "The plan's projection", caption, names, row_name="year"),
        plots.figure("The plan by year: the median, in bands of 50%, 90% and 98% of scenarios.", *fans, height=3),
    ]
