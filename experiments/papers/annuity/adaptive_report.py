"""The adaptive study in words and pictures."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from alm_jax.envs import AnnuityHedge
from alm_jax.hedging import Delta, DeltaBand
from experiments.frame.training import Trained
from experiments.papers.annuity import history_report
from experiments.papers.annuity.assumptions import about_the_contract, about_the_markets
from experiments.papers.annuity.comparison import Comparison
from experiments.papers.annuity.history import Replays
from experiments.papers.annuity.names import NAMES, meanings
from experiments.papers.annuity.problem import value_at_inception
from experiments.papers.annuity.settings import AdaptiveSettings
from experiments.papers.annuity.unfamiliar import MARKETS
from experiments.report import plots
from experiments.report.content import Item, Report, Section, Table
from experiments.report.names import Column

_OBJECTIVES = {"mean_square": "mean square P&L", "cvar": "mean of the worst P&Ls", "entropic": "exponential utility"}
_LEARNERS = {
    "family": "Learned hedge, before it is fitted to your prices",
    "adaptive": NAMES.row("adaptive"),
    "adaptive_costs": "Learned hedge, trained for costs",
}


class Results(NamedTuple):
    trained: Mapping[str, Trained]
    levels: Mapping[str, Mapping[str, float]]
    """For each learner, the classical hedges' scores on its validation scenarios."""
    tuned: Delta
    band: DeltaBand
    market_start: Comparison
    market_end: Comparison
    costs: Comparison
    unfamiliar: Mapping[str, Mapping[str, np.ndarray]]
    """By market and strategy, the P&L on each path."""
    replays: Replays | None


def build_report(settings: AdaptiveSettings, env: AnnuityHedge, results: Results) -> Report:
    end, costs, replays = results.market_end, results.costs, results.replays
    usable = ["delta_recalibrated", "delta_tuned", "delta_incorrect"]
    finding = [
        f"The adaptive hedge is never told the volatility. After {settings.seasoning:,} steps in a market with "
        f"{settings.market.volatility:.0%}, the profit and loss (P&L) of a new contract compares as follows with that "
        f"of the best Delta that is not told either. {end.against_the_best('adaptive', usable, ['sd', 'tvar95'])} "
        f"A Delta that keeps the model's volatility has a standard deviation of {end.text('sd', 'delta_incorrect')}, "
        f"and one that is told the truth has {end.text('sd', 'delta_correct')}.",
        f"With trading costs of {settings.costs.cost:.2%} in the model's own market, a second hedge is trained for "
        f"them. {costs.against_the_best('adaptive', ['delta_band', 'delta_fixed'], ['rmse', 'tvar95'])}",
    ]
    outside = _unfamiliar(settings, results)
    worst = outside.frame["ratio"].idxmax()
    finding.append(
        f"In {len(MARKETS)} simulated markets unlike those of its training, the adaptive hedge's root mean square "
        f"error is at most {outside.text(worst, 'ratio')} times that of recalibrated Delta. The worst of them is "
        f"{outside.names.quoted(worst)}."
    )
    sections = [
        _new_market(settings, results),
        Section("Unfamiliar markets", [outside]),
        _with_costs(results),
        _training(settings, results),
    ]
    strategies = [*end.summary, *costs.summary]
    panels = [
        plots.estimates(end.estimates("sd"), bars=True, xlabel="Standard deviation of the P&L", title="The new market"),
        plots.estimates(costs.estimates("rmse"), bars=True, xlabel="Root mean square error", title="With costs"),
    ]
    if replays is not None:
        history = history_report.compare_contracts("history", replays.pnls, replays, settings.seed)
        finding.insert(1, history_report.finding(history, replays, "adaptive"))
        net = _net_of_mispricing(env, replays, settings.seed)
        sections.insert(1, history_report.section(history, replays, "adaptive", settings.seed, net))
        strategies += history.summary
        panels[1] = plots.estimates(
            history.estimates("rmse"), bars=True, xlabel="Root mean square error", title="Your prices"
        )
    assumptions = [
        *about_the_contract(settings, settings.cost),
        *about_the_markets(settings),
        _about_the_training(settings),
    ]
    return Report(
        "An adaptive hedge of a variable annuity",
        finding,
        plots.lead_figure("The risk that each strategy leaves, with 95% intervals. Shorter is better.", *panels),
        sections,
        assumptions,
        meanings(strategies),
        results.trained["adaptive"].score,
    )


def _about_the_training(settings: AdaptiveSettings) -> str:
    if settings.policy is not None:
        since = f" Only contracts written from {settings.fit_before} on are replayed." if settings.fit_before else ""
        return f"The learned hedges are those saved in {settings.policy}, and nothing was trained here.{since}"
    source = "simulated markets only, whose ranges are illustrative"
    if settings.fit_before is not None:
        source = f"simulated markets, and then on markets fitted to your prices before {settings.fit_before}"
    return f"The adaptive hedge was trained on {source}. Its objective is the {_OBJECTIVES[settings.objective]}."


def _new_market(settings: AdaptiveSettings, results: Results) -> Section:
    start, end, later = results.market_start, results.market_end, f"after {settings.seasoning:,} steps"
    return Section(
        "The new market",
        [
            f"Every strategy hedges the same {settings.test_scenarios:,} scenarios, which no learner saw. The tuned "
            f"Delta uses a volatility of {results.tuned.volatility:.0%}. That is the best constant one on the training "
            "markets, when calm and wild ones count alike.",
            start.table("Final P&L of a contract written on the first day", "There are no past returns to go by."),
            end.table(f"Final P&L of a contract written {later}", "A loss is negative.", ("mean", "sd", "tvar95")),
            end.ratio_table("sd", "delta_correct"),
            plots.figure(
                "The distribution of a new contract's P&L.",
                plots.distributions(NAMES.named(start.profits), xlabel="Final P&L", title="Written on the first day"),
                plots.distributions(NAMES.named(end.profits), xlabel="Final P&L", title=f"Written {later}"),
                share_y=True,
            ),
        ],
    )


def _unfamiliar(settings: AdaptiveSettings, results: Results) -> Table:
    rows = {}
    for name, profits in results.unfamiliar.items():
        both = Comparison(name, profits, settings.seed)
        rows[name] = both.ratio("rmse", "adaptive", "delta_recalibrated")
        rows[name] |= {"rmse": both.summary["adaptive"]["rmse"], "rmse_se": both.error("rmse", "adaptive")}
    title = "The adaptive hedge's root mean square error over that of recalibrated Delta"
    caption = (
        f"Below 1 is better. Each illustrative market has {settings.unfamiliar_paths:,} paths, with one contract each. "
        f"The contracts are written after 0 to {settings.seasoning:,} steps, so some have no past returns to go by."
    )
    titles = {name: market.title for name, market in MARKETS.items()}
    names = NAMES.plus(titles, {"rmse": Column("Its own root mean square error")}, "Market")
    return Table.from_rows("unfamiliar", rows, title, caption, names, row_name="market")


def _net_of_mispricing(env: AnnuityHedge, replays: Replays, seed: int) -> list[Item]:
    realised = pd.concat(replays.volatilities)
    value = np.asarray(jax.jit(value_at_inception)(env, realised.to_numpy()).net_liability)
    mispricing = pd.Series(value * np.exp(env.rate * env.term), realised.index)
    net = {file: pnl.add(mispricing[file], axis=0) for file, pnl in replays.pnls.items()}
    caption = (
        "The fee was set for one volatility, and much of the error is the gap to each contract's own. This table adds "
        "back the contract's net liability at its realised volatility, which is known only in hindsight."
    )
    result = history_report.compare_contracts("history_net", net, replays, seed)
    return [result.table("Final P&L net of mispricing", caption)]


def _with_costs(results: Results) -> Section:
    band, costs = results.band, results.costs
    return Section(
        "Paying for trades",
        [
            "This hedge is a second network, trained at the model's volatility with no drift. On the same paths, the "
            f"best band is {'shaped by Gamma' if band.shape else 'constant'}, and reaches {band.width:.1%} of the "
            f"account to either side of the Delta at a volatility of {band.delta.volatility:.1%}.",
            costs.table("Final P&L after trading costs", "A loss is negative.", ("rmse", "mean", "tvar95")),
            costs.ratio_table("rmse", "delta_band"),
            plots.figure(
                "The distribution of the P&L after costs.",
                plots.distributions(NAMES.named(costs.profits), xlabel="Final P&L"),
            ),
        ],
    )


def _training(settings: AdaptiveSettings, results: Results) -> Section:
    figures: list[Item] = [_about_the_training(settings)]
    for name, levels in results.levels.items():
        curve = {_LEARNERS[name]: results.trained[name].curve}
        figures += plots.learning_curves(curve, NAMES.named(levels), "Objective, where higher is better")
    return Section("Training", figures)
