"""The run-off's tables, figures and finding."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alm_jax.protocol import Policy
from alm_jax.risk import Estimate, mean_estimate
from experiments.compare.allocation.report import describe_bounds
from experiments.compare.names import strategy_names
from experiments.compare.sections import against_the_best, describe_lead, paired_table, training_curves
from experiments.frame.training import Trained
from experiments.papers.runoff.problem import Problem
from experiments.papers.runoff.settings import RunOffSettings
from experiments.report import plots
from experiments.report.content import Report, Section, Table, defaults_in_use, estimate_columns
from experiments.report.names import Column, Names, listed

_PAPER = "Fontoura, Haddad and Bezerra, “A Deep Reinforcement Learning Approach to Asset-Liability Management”"
NAMES = strategy_names(
    {},
    {
        "mean_years": Column("Mean years paid"),
        "all_paid": Column("Chance of paying everything", share=True, of_a_whole=True),
        "min_years": Column("Fewest years paid"),
        "mean_years_if_failed": Column("Mean years paid where it fails"),
        "assets_for_95": Column("Assets for a 95% chance"),
    },
)
_RATES = (0.06, 0.065, 0.07, 0.075, 0.08)
_TABLE_I = {
    30: [
        (0.966, 11, 29.654, 19.824),
        (0.939, 11, 29.551, 22.639),
        (0.934, 9, 29.199, 17.864),
        (0.677, 12, 26.241, 18.362),
        (0.712, 7, 25.408, 14.056),
    ],
    50: [
        (0.99, 25, 49.815, 31.5),
        (0.933, 16, 48.53, 28.06),
        (0.924, 12, 48.166, 25.868),
        (0.777, 11, 43.37, 20.269),
        (0.847, 6, 45.118, 18.092),
    ],
    80: [
        (0.842, 24, 76.611, 58.551),
        (0.946, 16, 78.113, 45.056),
        (0.942, 17, 77.278, 33.069),
        (0.526, 17, 57.056, 31.595),
        (0.701, 12, 64.832, 29.271),
    ],
}
"""Quoted from Fontoura, Haddad and Bezerra, by horizon and rate, in the order of `_COLUMNS`."""
_COLUMNS = ("all_paid", "min_years", "mean_years", "mean_years_if_failed")


class Outcome(NamedTuple):
    policy: Policy
    years: np.ndarray
    """Paid, by scenario."""
    funding: np.ndarray
    """By scenario and year, for the first few thousand scenarios."""
    assets_needed: Estimate
    validation_years: float
    """The mean paid on the validation scenarios."""


def build_report(
    settings: RunOffSettings, problem: Problem, trained: Trained, outcomes: Mapping[str, Outcome], advice: Section
) -> Report:
    env, horizon, learned = problem.env, problem.env.max_steps, settings.learned
    years = {name: outcome.years for name, outcome in outcomes.items()}
    rows = {name: _summary(outcome, horizon) for name, outcome in outcomes.items()}
    caption = f"All strategies run on the same {settings.test_scenarios:,} unseen scenarios."
    short = ("mean_years", "all_paid", "assets_for_95")
    table = Table.from_rows("evaluation", rows, f"Years paid, out of {horizon}", caption, NAMES, short)
    needed = listed(
        f"{table.text(name, 'assets_for_95') or 'over twenty times the payments'} with {NAMES.quoted(name)}"
        for name in rows
    )
    finding = [
        f"With assets of {env.assets:,.0f}, the learned strategy pays {table.text(learned, 'mean_years')} of the "
        f"{horizon} years on average. In years paid it {describe_lead(years, learned, 'optimum', NAMES)}, and "
        f"{describe_lead(years, learned, 'static', NAMES)}. The share of scenarios in which it pays everything is "
        f"{against_the_best(table, learned, ['optimum', 'static'], 'all_paid')}.",
        f"A 95% chance of paying everything needs assets of {needed}.",
    ]
    time = np.arange(horizon + 1)
    survival = {name: (time, [100 * np.mean(paid >= year) for year in time]) for name, paid in years.items()}
    picture = plots.lead_figure(
        "The share of unseen scenarios in which the fund can still pay, year by year. Higher is better.",
        plots.lines(NAMES.named(survival), xlabel="Year", ylabel="Scenarios still paying (%)"),
    )
    fans = [
        plots.fan(
            time[:-1], np.clip(outcome.funding, 0.1, 1000), [1], title=name, xlabel="Year", yscale="log", ylim=(0.2, 30)
        )
        for name, outcome in NAMES.named(outcomes).items()
    ]
    results = Section(
        "Years paid",
        [
            "The file paths.parquet has the scenarios year by year.",
            table,
            paired_table("differences", years, learned, "years paid", NAMES),
            *_beside_the_paper(settings, rows),
            plots.figure(
                "Assets over the value of the payments left: the median, in bands of 50%, 90% and 98% of scenarios.",
                *fans,
                share_y=True,
            ),
        ],
    )
    when_safe = "Where the fund is safe, many mixes pay everything, and a difference between two maps costs nothing."
    sections = [
        results,
        _strategies(problem, {learned: trained}, outcomes),
        replace(advice, items=[*advice.items, when_safe]),
    ]
    title, meanings = "Investing a pension fund in run-off", NAMES.explained(rows)
    return Report(title, finding, picture, sections, _assumptions(settings, problem), meanings, trained.score)


def _summary(outcome: Outcome, horizon: int) -> dict[str, float]:
    failed = outcome.years[outcome.years < horizon]
    estimates = {
        "mean_years": mean_estimate(outcome.years),
        "all_paid": mean_estimate(outcome.years == horizon),
        "mean_years_if_failed": mean_estimate(failed) if failed.size > 1 else (next(iter(failed), np.nan), np.nan),
        "assets_for_95": outcome.assets_needed,
    }
    return estimate_columns(estimates) | {"min_years": outcome.years.min()}


def _strategies(problem: Problem, trained: Mapping[str, Trained], outcomes: Mapping[str, Outcome]) -> Section:
    mix = dict(zip(problem.assets, np.asarray(outcomes["static"].policy({})).tolist(), strict=True))
    weights = Names(NAMES.rows, {asset: Column(asset, share=True, of_a_whole=True) for asset in problem.assets})
    levels = {name: outcomes[name].validation_years for name in ("optimum", "static")}
    return Section(
        "The constant mix, and training",
        [
            Table.from_rows(
                "static_mix", {"static": mix}, "The best constant mix", "It was chosen on training scenarios.", weights
            ),
            *training_curves(trained, levels, NAMES, "Mean years paid"),
        ],
    )


def _assumptions(settings: RunOffSettings, problem: Problem) -> list[str]:
    fund, env = settings.env, problem.env
    defaults = {
        "returns": f"Returns follow the illustrative figures in env.calibration, for {listed(problem.assets)}.",
        "cashflows": f"Payments follow an illustrative hump over {fund.horizon} years.",
    }
    indexing = f"at a fixed {fund.inflation:.1%} a year" if problem.indexed_to is None else f"to {problem.indexed_to}"
    returns = "Yearly returns are jointly normal, and independent from one year to the next."
    if fund.scenarios == "bootstrap":
        returns = (
            f"Yearly returns are resampled from your history in runs of {fund.block_years} years. Backward induction "
            "takes years as independent, so here it is a strong baseline and no longer the optimum."
        )
    return [
        *defaults_in_use(settings.inputs, defaults),
        f"Payments are indexed {indexing}. They are worth {env.real_liabilities[0]:,.0f} at a real rate of "
        f"{env.discount_rate:.2%}."
        + " The fund opens with just that amount: set env.assets for another."
        * (not fund.assets),
        returns,
        "The fund takes in no contributions, and trades once a year at no cost. Every series can be held.",
        describe_bounds(fund.bounds),
    ]


def _beside_the_paper(settings: RunOffSettings, rows: Mapping[str, Mapping[str, float]]) -> list[Table]:
    fund = settings.env
    changed = settings.inputs.returns or settings.inputs.cashflows or fund.assets or fund.bounds or fund.index != "auto"
    if changed or fund.horizon not in _TABLE_I or fund.discount_rate not in _RATES:
        return []
    published = dict(zip(_COLUMNS, _TABLE_I[fund.horizon][_RATES.index(fund.discount_rate)], strict=True))
    table = {"published": published} | {
        name: {column: figure for column, figure in row.items() if column.removesuffix("_se") in _COLUMNS}
        for name, row in rows.items()
    }
    caption = f"The first row is from Table I of {_PAPER}, on 1,000 scenarios."
    names = NAMES.plus({"published": "The published DDPG"})
    return [Table.from_rows("paper", table, "This case beside its published result", caption, names)]
