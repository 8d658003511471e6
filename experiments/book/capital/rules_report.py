"""The report's sections on the two calculations that follow a regulator's rules."""

import numpy as np

from alm_jax.risk import Estimate
from experiments.book.capital.formula import scenarios_in_a_set
from experiments.book.capital.names import CHARGES, RESERVE
from experiments.book.capital.problem import Problem
from experiments.book.capital.reserves import LEVELS, Reserves
from experiments.book.capital.settings import FORMULA_SETS, BookCapitalSettings
from experiments.report.content import Section, Table, estimate_columns
from experiments.report.digits import rounded
from experiments.report.names import listed

_C3_SHARE = 0.25
NOT_A_RETURN = (
    "These figures are not regulatory returns. The one-year capital covers market risk alone. The standard formula "
    "leaves out spread, property, currency, concentration, expense, default and operational risk, the risk margin and "
    "tax. The reserve lacks the prescribed scenarios, prudent margins and the standard projection."
)


def formula_section(settings: BookCapitalSettings, problem: Problem, charges: dict[str, Estimate]) -> Section:
    rules, formula = problem.rules, settings.standard_formula
    equity, life, adjustment = rules.equity, rules.life, formula.symmetric_adjustment
    origin = rules.provenance if settings.inputs.rules is None else "They are those of inputs.rules, and are unchecked."
    second_type = f", and {listed(formula.type_2)} by {equity.type_2 + adjustment:.1%}" if formula.type_2 else ""
    shocks = (
        f"Equities fall by {equity.type_1 + adjustment:.1%}{second_type}, with a symmetric adjustment of "
        f"{adjustment:.1%}. Rates move by the rules' tables, and bond funds with them. Death rates rise by "
        f"{life.mortality:.0%}, fall by {life.longevity:.0%}, or have {100 * life.catastrophe:g} points added for a "
        f"year. Lapse rates rise by {life.lapse_up:.0%} or fall by {life.lapse_down:.0%}, before any dynamic factor, "
        f"or {life.mass_lapse:.0%} of the policies leave at once. A shock to deaths or lapses touches only the "
        "contracts whose net liability it raises."
    )
    left_out = (
        "Left out are the sub-modules for spread, property, currency, concentration, expense, disability and revision "
        "risk, and the modules for default, health, non-life and intangible assets. So are operational risk, the risk "
        "margin, and what tax absorbs. Base fees are taken to pay the expenses exactly, so no shock moves the two."
    )
    caption = (
        "A charge is the rise in the net liability, and at least 0. The insurer holds cash against it, and no hedge. "
        f"Every contract is revalued on the same {FORMULA_SETS * scenarios_in_a_set(settings):,} scenarios."
    )
    rows = {name: {"amount": charges[name].value, "stderr": charges[name].stderr} for name in CHARGES.rows}
    table = Table.from_rows("standard_formula", rows, "Each charge", caption, CHARGES, row_name="charge")
    return Section("The standard formula", [f"{rules.title} are in rules.toml. {origin}", shocks, table, left_out])


def reserve_section(settings: BookCapitalSettings, problem: Problem, reserves: Reserves) -> Section:
    factor = settings.reserve.error_factor
    rows = {
        name: estimate_columns(own) | {"c3": _C3_SHARE * (own["cte98"].value - own["cte70"].value)}
        for name, own in reserves.measures(factor).items()
    }
    method = (
        f"The book's accounts, charges and claims are projected to the end on {len(reserves.unhedged):,} real-world "
        "scenarios. The starting assets are the accounts alone, and a surplus or a deficit earns that scenario's short "
        "rate. A scenario's reserve is what must be held today for the assets to be 0 or more at every year's end, and "
        "at least the surrender value. scenario_reserves.csv has each. The method is that of the NAIC's VM-21, taken "
        "at second hand. C-3 capital is a quarter of the gap between CTE 98 and CTE 70, before tax."
    )
    caption = (
        f"In excess of the surrender value, which is {rounded(reserves.surrender_value, digits=5)}. CTE 70 is the mean "
        "of the highest 30% of the scenarios' reserves, and CTE 98 of the highest 2%. The error factor withholds "
        f"{factor:.0%} of what the hedge saves."
    )
    table = Table.from_rows("reserve", rows, "The reserve", caption, RESERVE, list(LEVELS))
    return Section("The reserve", [method, *_own_scenarios(problem), table])


def _own_scenarios(problem: Problem) -> list[str]:
    if (own := problem.own) is None:
        return []
    if not own.has_rates:
        rates = "They have no short rate, so rates follow today's curve, no bond is traded, and rate risk is left out."
    elif own.book.market.model.rates is None:
        rates = "Their short rate discounts. Annuities are priced on today's forward curve, and no bond is traded."
    else:
        rates = "Their short rate discounts. Bonds and annuities are priced by the model, at the last month's rate."
    return [
        f"The scenarios are those of inputs.scenarios, which the one-year capital does not use. {rates} The hedge's "
        "Greeks are the model's, at the volatility that it expects."
    ]


def why_the_reserve_is_no_lower(reserves: Reserves) -> str:
    worst = reserves.best_efforts >= np.quantile(reserves.best_efforts, LEVELS["cte98"])
    if not reserves.unhedged.max() > 1e-6 * reserves.surrender_value:
        cause = "No scenario needs more than the surrender value without it, so it has nothing to save."
    else:
        cause = "Its costs, and any risk premium that it gives up until the book has run off, outweigh what it saves."
    return (
        f"The hedge does not lower CTE 98. {cause} In the scenarios that decide its CTE 98, it gains "
        f"{rounded(reserves.gains[worst].mean())} on average, and costs {rounded(reserves.costs[worst].mean())}."
    )
