"""The report of a book's capital and reserves."""

from experiments.book.capital.names import CAPITAL, RESERVE, RISKS
from experiments.book.capital.problem import Problem
from experiments.book.capital.reserves import LEVELS
from experiments.book.capital.results import Results
from experiments.book.capital.rules_report import (
    NOT_A_RETURN,
    formula_section,
    reserve_section,
    why_the_reserve_is_no_lower,
)
from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.capital.year_report import allocation_section, story, validation_section
from experiments.book.hedge.report import cost_assumptions
from experiments.report import plots
from experiments.report.content import Report, Section, Table
from experiments.report.digits import rounded, with_error


def build_report(settings: BookCapitalSettings, problem: Problem, results: Results) -> Report:
    year, reserve = results.year, results.reserves.measures(settings.reserve.error_factor)
    capital = year.capital | {"standard_formula": results.charges["total"]}
    rows = {name: {"amount": own.value, "stderr": own.stderr} for name, own in capital.items()}
    caption = (
        f"The year's loss is the change in the net liability plus claims less charges, in today's money. The first "
        f"three rows are its percentile {100 * settings.level:g} on {settings.scenarios:,} real-world scenarios. Their "
        "standard errors cover the sampling of those, today's value, and the fit or the revaluation."
    )
    table = Table.from_rows("capital", rows, "Capital", caption, CAPITAL, ["amount"], row_name="method")
    reserves = {
        f"{RESERVE.column(column).label}, {words}": reserve[name][column]
        for column in LEVELS
        for name, words in {"unhedged": "no hedge", "hedged": "with the hedge"}.items()
    }
    picture = plots.lead_figure(
        "The capital by each method, and the reserve in excess of the surrender value, with 95% intervals.",
        plots.estimates(CAPITAL.named(capital), True, xlabel="Capital"),
        plots.estimates(reserves, True, xlabel="Reserve"),
        height=2.8,
    )
    sections = [
        Section("Capital", [table]),
        allocation_section(year, results.allocation, problem.loaded.book.contracts.products),
        validation_section(settings, year),
        formula_section(settings, problem, results.charges),
        reserve_section(settings, problem, results.reserves),
    ]
    finding = [
        *_failure(settings, results),
        _headline(settings, problem, results),
        story(year, results.allocation),
        _hedge(settings, results),
        f"The standard formula gives {with_error(*capital['standard_formula'])}, under {problem.rules.title}.",
        NOT_A_RETURN,
    ]
    return Report(
        "Capital and reserves for a book", finding, picture, sections, _assumptions(settings, problem, results)
    )


def _failure(settings: BookCapitalSettings, results: Results) -> list[str]:
    if not (failures := results.year.failures(settings.tolerance)):
        return []
    return [
        f"The proxy failed its validation: {'; '.join(failures)}. Do not rely on it, or on the hedged capital, which "
        "uses it. Raise regression.scenarios and regression.steps, or nested.most."
    ]


def _headline(settings: BookCapitalSettings, problem: Problem, results: Results) -> str:
    capital, level = results.year.capital, settings.level
    passed = "" if results.year.failures(settings.tolerance) else ", and passes its validation"
    return (
        f"The {len(problem.loaded.book.contracts):,} contract(s) need a one-year capital of "
        f"{with_error(*capital['nested'])} without a hedge. That is the loss that one year in {1 / (1 - level):,.4g} "
        f"exceeds, by full revaluation. The proxy, a fitted value, gives {rounded(*capital['proxy'])}{passed}."
    )


def _hedge(settings: BookCapitalSettings, results: Results) -> str:
    capital, reserve = results.year.capital, results.reserves.measures(settings.reserve.error_factor)
    (before_70, before_98), (after_70, after_98) = (
        [rounded(*reserve[name][column]) for column in LEVELS] for name in ("unhedged", "hedged")
    )
    texts = [
        f"With Delta and Rho hedged monthly, after costs, the one-year capital is {with_error(*capital['hedged'])}. "
        f"In excess of the surrender value, the hedge takes the reserve, CTE 70, from {before_70} to {after_70}, and "
        f"its far tail, CTE 98, from {before_98} to {after_98}."
    ]
    if capital["hedged"].value >= capital["nested"].value:
        risk, part = max(results.allocation.by_risk["hedged"].items(), key=lambda item: item[1].value)
        texts.append(
            f"The hedge does not lower the one-year capital: what it adds or leaves open outweighs what it removes. "
            f"The largest part with it is {RISKS.quoted(risk)}, at {rounded(*part)}."
        )
    if reserve["hedged"]["cte98"].value >= reserve["unhedged"]["cte98"].value:
        texts.append(why_the_reserve_is_no_lower(results.reserves))
    elif reserve["hedged"]["cte70"].value > reserve["unhedged"]["cte70"].value:
        texts.append("It raises CTE 70, because it pays for its trades and gives up any risk premium.")
    return " ".join(texts)


def _assumptions(settings: BookCapitalSettings, problem: Problem, results: Results) -> list[str]:
    bonds = problem.instruments.bond_terms
    bond = f" and a {bonds[results.hedge.bond]:g}-year bond" if len(bonds) else ""
    return [
        *problem.loaded.assumptions(settings),
        f"Those scenarios give values. Generated real-world ones differ only in that equities earn "
        f"{settings.market.risk_premium:.1%} a year above the short rate (market.risk_premium, whose default is "
        "illustrative).",
        f"The hedge trades futures{bond}, from no position today. Its no-trade bands were chosen on "
        f"{settings.tuning_scenarios:,} other scenarios, for the lowest root mean square of the P&L.",
        *cost_assumptions(problem.instruments),
        "Deaths and lapses happen at their expected rates. Only rider charges fund the guarantees: base fees pay the "
        "expenses exactly, and later surrender charges are not counted. Amounts are in the book's currency.",
    ]
