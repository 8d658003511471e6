"""The report of a book's hedge."""

import itertools

import numpy as np
import pandas as pd

from alm_jax.hedging import Instruments
from alm_jax.risk import mean_estimate
from experiments.book.hedge.fit_report import fit_section
from experiments.book.hedge.history_report import history_finding, history_section
from experiments.book.hedge.names import NAMES, STRATEGIES, instrument_names
from experiments.book.hedge.outcomes import SOURCES
from experiments.book.hedge.problem import Problem
from experiments.book.hedge.results import Results
from experiments.book.hedge.scores import Scores
from experiments.book.hedge.settings import BookHedgeSettings
from experiments.report import plots
from experiments.report.content import Report, Section, Table, estimate_columns
from experiments.report.digits import rounded, with_error
from experiments.report.names import Column, listed

_MEASURES = {"rmse": "root mean square", "cte95": "mean loss in the worst 5%"}


def build_report(settings: BookHedgeSettings, problem: Problem, results: Results) -> Report:
    scores = results.evaluation
    panels = [
        plots.estimates(
            {NAMES.row(name): scores.figure(name, key) for name in _close(scores)}, True, xlabel=NAMES.column(key).label
        )
        for key in _MEASURES
    ]
    picture = plots.lead_figure(
        "The P&L of the closest hedges on the same unseen scenarios, with 95% intervals. Shorter is better.",
        *panels,
        height=2.8,
    )
    sections = [
        _evaluation(problem, scores),
        _today(problem, results),
        _attribution(scores),
        _robustness(settings, problem, results),
        *([] if results.history is None else [history_section(settings, results.history)]),
        fit_section(settings, problem.loaded.book.market, results.check),
        _tuning(settings, problem, results),
    ]
    finding = [_recommendation(results), _headline(problem, results), _steps(scores), history_finding(results.history)]
    assumptions = [*problem.loaded.assumptions(settings), *_hedge_assumptions(settings, problem)]
    if rates := (settings.market.rates if settings.market.rates.second_volatility else None):
        assumptions.append(
            f"Rates have a second factor, with a volatility of {10_000 * rates.second_volatility:.3g} basis "
            f"points, a reversion of {rates.second_reversion:g} a year, and a correlation of "
            f"{rates.factor_correlation:g} with the first. Rho in the table of Greeks is the first factor's."
        )
    meanings = {NAMES.row(name): STRATEGIES[NAMES.row(name)] for name in scores.outcomes}
    return Report(
        "Hedging a book of guarantees", finding, picture, sections, assumptions, meanings, results.learned.trained.score
    )


def _greek(scores: Scores) -> list[str]:
    return [name for name in scores.outcomes if name not in ("unhedged", "learned")]


def _close(scores: Scores) -> list[str]:
    return [*_greek(scores)[1:], "learned"]


def _recommendation(results: Results) -> str:
    name = results.learned.recommended
    reason = (
        "It clearly beats the best Greek hedge on the validation scenarios"
        if name == "learned"
        else "It is the best Greek hedge on the validation scenarios, "
        "and the learned one does not clearly beat it there"
    )
    return f"The recommended hedge is {NAMES.quoted(name)}, with the trades that are listed here. {reason}."


def _horizon(problem: Problem) -> str:
    if problem.months == problem.loaded.book.months:
        return f"until the book has run off in {problem.months} months"
    return f"over {problem.months} months"


def _headline(problem: Problem, results: Results) -> str:
    scores = results.evaluation
    unhedged, usual, learned = (rounded(*scores.figure(name, "rmse")) for name in ("unhedged", "delta_rho", "learned"))
    return (
        f"The net liability of {len(problem.loaded.book.contracts):,} contract(s) is {with_error(*results.value)}. On "
        f"{scores.count:,} unseen scenarios, {_horizon(problem)}, the P&L has a root mean square of {unhedged} with no "
        f"hedge, {usual} with {NAMES.quoted('delta_rho')}, which is common practice, and {learned} with the learned "
        f"hedge. {_against_the_best(scores)}"
    )


def _against_the_best(scores: Scores) -> str:
    def verdict(column: str) -> str:
        rival = scores.best(_greek(scores), column)
        (ratio, error), name = scores.ratio("learned", rival, column), NAMES.quoted(rival)
        if not (scores.figure(rival, column)[0] > 0 and abs(ratio - 1) > max(1.96 * error, 0.0005)):
            return f"Its {_MEASURES[column]} is not clearly different from that of the best Greek hedge, {name}."
        gap = f"{abs(ratio - 1):.1%} {'below' if ratio < 1 else 'above'} that of the best Greek hedge, {name}"
        return f"Its {_MEASURES[column]} is {gap} (standard error {error:.1%}){', which wins' * (ratio > 1)}."

    return " ".join(map(verdict, _MEASURES))


def _shares_of_the_gain(scores: Scores) -> dict[str, float]:
    """Each step's part in the fall of the root mean square from common practice to the learned hedge, if any."""
    ratio, error = scores.ratio("learned", "delta_rho", "rmse")
    if not ratio < 1 - max(3 * error, 0.01):
        return {}
    falls = -np.diff([scores.figure(name, "rmse")[0] for name in _close(scores)])
    return dict(zip(_close(scores)[1:], falls / falls.sum(), strict=True))


def _steps(scores: Scores) -> str:
    if not (shares := _shares_of_the_gain(scores)):
        return "The learned hedge brings no clear gain over common practice here."
    key_rates = f" hedging by key rates {shares['key_rate']:z.0%}," if "key_rate" in shares else ""
    return (
        f"Of its gain over common practice, the minimum-variance Delta brings {shares['min_variance']:z.0%}, hedging "
        f"Vega with a variance swap {shares['delta_rho_vega']:z.0%},{key_rates} and learning {shares['learned']:z.0%}."
    )


def _evaluation(problem: Problem, scores: Scores) -> Section:
    caption = (
        f"The P&L is today's value of the opening cash, charges, claims, the hedge's gains and its costs, "
        f"{_horizon(problem)}. Effectiveness is the share of the standard deviation of the monthly change in assets "
        "less liability that the hedge removes. Each figure has its standard error."
    )
    shares, steps = _shares_of_the_gain(scores), {}
    for before, name in itertools.pairwise(scores.outcomes):
        ratios = {f"{column}_ratio": scores.ratio(name, before, column) for column in _MEASURES}
        steps[name] = estimate_columns(ratios) | {"share_of_gain": shares.get(name, np.nan)}
    short = ["rmse", "cte95", "costs", "effectiveness"]
    return Section(
        "On unseen scenarios",
        [
            Table.from_rows("evaluation", scores.rows(), "P&L on unseen scenarios", caption, NAMES, short),
            Table.from_rows(
                "steps", steps, "What each step brings", "A ratio below 1 is a gain. Errors are paired.", NAMES
            ),
        ],
    )


def _today(problem: Problem, results: Results) -> Section:
    notionals = results.today.pivot(index="instrument", columns="strategy", values="notional")
    frame = notionals.loc[list(problem.instruments.names), [*_greek(results.evaluation), "learned"]].rename_axis(
        index=None, columns=None
    )
    caption = (
        "Notionals in the book's currency, where short is negative. A bond's is its market value, "
        "a long swap receives the fixed rate, and a variance "
        "swap's its fixed leg. Each strategy trades from hedge.holdings only as far as its band's edge. "
        "hedge_today.csv has the trades."
    )
    names = instrument_names(problem.instruments)
    recommended = results.learned.recommended
    trades = results.today[results.today["strategy"] == recommended].set_index("instrument").rename_axis(None)
    columns = {"held": Column("Held"), "trade": Column("Trade"), "notional": Column("After")}
    trades = trades.loc[(trades[["held", "notional"]] != 0).any(axis=1), list(columns)]
    title = f"Today's trades of the recommended hedge, {NAMES.quoted(recommended)}"
    lead = Table(
        "recommended",
        trades,
        title,
        "Notionals in the book's currency.",
        names.plus(columns=columns),
        list(columns),
        row_name="instrument",
        leads=True,
    )
    return Section(
        "What to hold today",
        [
            *[lead] * bool(len(trades)),
            Table("positions", frame, "Positions after today's trades", caption, names, row_name="instrument"),
        ],
    )


def _attribution(scores: Scores) -> Section:
    rows = {}
    for name, own in scores.outcomes.items():
        profit = np.asarray(own.profit, float)
        mean_square = max(np.mean(profit**2), 1e-30)
        products = np.asarray(own.sources, float).T * profit
        shares = products.mean(axis=1) / mean_square
        errors = [mean_estimate(row).stderr / mean_square for row in products - shares[:, None] * profit**2]
        rows[name] = estimate_columns(dict(zip(SOURCES, zip(shares, errors, strict=True), strict=True)))
    caption = (
        "Each source's share of the mean square of the P&L. A row adds up to 100%, and a source that offsets the "
        "others is negative. Equity, rates and volatility are each month's surprises times the Greeks left open, "
        "with bond funds under rates. The rest is mostly what no straight-line hedge removes within a month, and the "
        "error of the fit."
    )
    names = NAMES.plus(columns={"costs": Column("Costs", share=True, digits=2)})
    return Section(
        "Where the remaining P&L comes from",
        [Table.from_rows("attribution", rows, "The P&L by source", caption, names)],
    )


def _robustness(settings: BookHedgeSettings, problem: Problem, results: Results) -> Section:
    changes, runs_off = settings.robustness, problem.months == problem.loaded.book.months
    cash = "The insurer starts with that in cash, so the table shows the hedge and not the mispricing."
    method = (
        f"Here every volatility is {changes.volatility_multiple:g} times as high, and every correlation "
        f"{changes.correlation_multiple:g} times as strong. Yearly lapse rates are {changes.lapse_multiple:g} times "
        f"the basis's, plus {changes.extra_lapses:.1%}. Nothing is refitted or retrained. The net liability would be "
        f"{with_error(*results.other_value)}. {cash if runs_off else 'The P&L opens and closes at the fitted value.'}"
    )
    caption = "The columns are those of the first table. The monthly changes use the fitted value, which is wrong here."
    table = Table.from_rows("robustness", results.robustness.rows(), "P&L in another market", caption, NAMES)
    return Section(
        "In another market", [method, table, f"For the learned hedge: {_against_the_best(results.robustness)}"]
    )


def _tuning(settings: BookHedgeSettings, problem: Problem, results: Results) -> Section:
    learned, measure = results.learned, _MEASURES["cte95" if settings.hedge.objective == "tail" else "rmse"]
    traded = {name: np.where(np.any(own.matching, axis=1), own.widths, np.nan) for name, own in results.hedges.items()}
    names = instrument_names(problem.instruments)
    table = Table(
        "bands",
        pd.DataFrame(traded, problem.instruments.names)[_greek(results.evaluation)],
        "No-trade bands",
        "From the target to the band's edge, as a share of the notional that is as risky as the whole unhedged book. "
        "An instrument that a hedge does not trade is blank.",
        names.plus(
            columns={name: Column(NAMES.row(name), share=True, digits=2) for name in _greek(results.evaluation)}
        ),
        row_name="instrument",
    )
    method = (
        f"Each Greek hedge's bond and bands were chosen for the lowest {measure}, on {settings.validation.scenarios:,} "
        f"validation scenarios. The learner starts from {NAMES.quoted(learned.guide)}, and is chosen in the same way."
    )
    level = {NAMES.row(learned.guide): learned.guide_loss}
    curves = plots.learning_curves({"Learned": learned.trained.curve}, level, measure.capitalize(), sign=-1)
    return Section("Tuning and training", [method, table, *curves])


def cost_assumptions(instruments: Instruments) -> list[str]:
    labels = instrument_names(instruments).rows.values()
    costs = listed(
        f"{10_000 * cost:.3g} for the {label[0].lower()}{label[1:]}"
        for label, cost in zip(labels, instruments.costs, strict=True)
    )
    return [
        f"Trades are monthly, and cost these basis points of the notional: {costs}. The default costs are illustrative."
        if np.any(instruments.costs)
        else "Trades are monthly, and cost nothing.",
        "A bond or a swap keeps a constant term, so a part of it runs off every month and is replaced at a cost. "
        "Futures roll at no cost. There are no margin calls, and cash is lent and borrowed at the short rate.",
    ]


def _hedge_assumptions(settings: BookHedgeSettings, problem: Problem) -> list[str]:
    instruments, premium = problem.instruments, settings.market.risk_premium
    texts = [
        *cost_assumptions(instruments),
        f"In training and evaluation, equities earn {premium:.1%} a year above the short rate, so a strategy can gain "
        "by leaving them unhedged."
        if premium
        else "In training and evaluation nothing earns a risk premium, so no strategy can gain by a bet.",
        "Deaths and lapses happen at their expected rates. Amounts are in the book's currency.",
    ]
    if not len(instruments.bond_terms):
        texts.append(f"No bond is traded, so {NAMES.quoted('delta_rho')} is the same as {NAMES.quoted('delta')}.")
    if not len(instruments.swap_terms):
        texts.append(
            f"No variance swap is traded, so {NAMES.quoted('delta_rho_vega')} is the same as "
            f"{NAMES.quoted('min_variance')}."
        )
    return texts
