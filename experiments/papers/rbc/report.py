"""The capital study's tables, figures and finding."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.compare.allocation.paths import Trace
from experiments.compare.allocation.report import asset_name, describe_bounds
from experiments.compare.names import LEARNED, strategy_names
from experiments.compare.sections import against_the_best, column_panel, describe_lead, paired_table, training_curves
from experiments.frame.context import Run
from experiments.frame.training import Trained
from experiments.papers.rbc.constrained import Constrained
from experiments.papers.rbc.floor_report import floor_finding, tuning_section, wealth_leads
from experiments.papers.rbc.measures import monthly_measures
from experiments.papers.rbc.settings import CapitalSettings
from experiments.report import plots
from experiments.report.content import Figure, Item, Report, Section, Table, defaults_in_use
from experiments.report.names import Column

_STAGES = {"test": "The test scenarios", "robustness": "A second outlook, without retraining"}
_SECOND_PENALTY = (
    "The same learner, trained with another penalty for a ratio of 1 or less. Its objective is shown with the first "
    "penalty, as every other is."
)
_STRATEGIES = {
    **{f"{key}_second": (f"{name}, second penalty", _SECOND_PENALTY) for key, (name, _) in LEARNED.items()},
    "ppo_constrained": (
        "Learned, above a floor",
        "PPO seeks wealth. Each mix that it proposes is made just safe enough to leave a buffer above the floor.",
    ),
    "capital_optimal": (
        "Most return for the capital",
        "Each month an optimiser finds the highest expected return that leaves a buffer above the floor.",
    ),
}
NAMES = strategy_names(
    _STRATEGIES,
    {
        "objective": Column("Objective"),
        "mean_wealth": Column("Mean real wealth"),
        "variance": Column("Variance of wealth"),
        "variance_down": Column("Variance below the mean"),
        "variance_up": Column("Variance above the mean"),
        "var05": Column("Best of the worst 5%"),
        "cvar05": Column("Mean of the worst 5%"),
        "car_above_0": Column("Capital ratio above 0", share=True, of_a_whole=True),
        "car_above_1": Column("Capital ratio above 1", share=True, of_a_whole=True),
        "car_in_band": Column("Capital ratio in its band", share=True, of_a_whole=True),
        "car_above_floor": Column("Months above the floor", share=True, of_a_whole=True),
        "turnover": Column("Monthly turnover", share=True),
    },
)
_CLASSICAL = ["saa", "dmv_sharpe", "dmv_min_vol", "car_rule"]
"""The rivals on the thesis's objective."""
_SHORT = ("objective", "mean_wealth", "cvar05", "car_above_floor")


class Results(NamedTuple):
    trained: Mapping[str, Trained]
    choices: Mapping[str, float]
    """Each tuned baseline's setting."""
    validation: Mapping[str, float]
    """Classical strategies' objectives on the validation scenarios."""
    traces: Mapping[str, Mapping[str, Trace]]
    """By stage and strategy."""
    floored: Constrained | None
    further: Section
    advice: Section


def build_report(run: Run, settings: CapitalSettings, results: Results) -> Report:
    """It also writes each stage's measures by month."""
    finding, sections, tables, learned = [], [], {}, settings.learned
    for stage, strategies in results.traces.items():
        monthly = {
            name: monthly_measures(paths, settings.env.band, settings.floor) for name, paths in strategies.items()
        }
        run.write_csv(f"{stage}_monthly", pd.concat(monthly, names=["strategy"]).reset_index())
        final = pd.DataFrame({name: measures.iloc[-1] for name, measures in monthly.items()}).T
        errors = final.filter(like="_se")
        rewards = {name: paths["reward"][:, -1] for name, paths in strategies.items()}
        caption = (
            f"Wealth and the capital ratio are those of month {settings.env.months}. The share of months at or above "
            f"the floor of {settings.floor:g} is over all of them."
        )
        figures = final.drop(columns=errors.columns)
        tables[stage] = Table(stage, figures, _STAGES[stage], caption, NAMES, _SHORT, errors=errors)
        finding.append(_finding(tables[stage], rewards, learned))
        items: list[Item] = [
            f"The file {stage}_monthly.csv has these measures and their errors for every month.",
            tables[stage],
            Table(f"{stage}_errors", errors, "Standard errors", "", NAMES, shown=False),
            paired_table(f"{stage}_differences", rewards, learned, "the objective", NAMES),
            *([] if results.floored is None else [wealth_leads(stage, strategies, NAMES)]),
            plots.figure(
                "The measures by month, with 95% intervals.",
                *(_by_month(monthly, name) for name in ("mean_wealth", "cvar05", "car_in_band")),
            ),
            *(_fans_and_mixes(settings, strategies) if stage == "test" else []),
        ]
        sections.append(Section(_STAGES[stage], items))
    finding.insert(1, _flaw(settings.env.band, results.traces["test"], learned))
    if results.floored is not None:
        finding.insert(0, floor_finding(settings, tables, results.traces, NAMES))
    picture = plots.lead_figure(
        "Each strategy on the test scenarios, with 95% intervals. Further right is better in every panel.",
        *(column_panel(tables["test"], column) for column in ("mean_wealth", "cvar05", "car_above_floor")),
        share_y=True,
        height=3.6,
    )
    return Report(
        "Asset allocation under risk-based capital",
        finding,
        picture,
        [
            *sections,
            results.further,
            _training(results),
            *tuning_section(settings, results.floored, NAMES),
            results.advice,
        ],
        _assumptions(settings),
        NAMES.explained(results.traces["test"]),
        results.trained[learned].score,
    )


def _finding(table: Table, rewards: Mapping[str, np.ndarray], learned: str) -> str:
    def beside_the_best(column: str) -> str:
        return against_the_best(table, learned, _CLASSICAL, column)

    best = table.frame.loc[_CLASSICAL, "objective"].idxmax()
    lead = f"Against the best classical strategy, it {describe_lead(rewards, learned, best, NAMES)}."
    objective = f"the objective of {NAMES.quoted(learned)} is {table.text(learned, 'objective')}. {lead}"
    in_band = f"The share of scenarios that end in the band is {beside_the_best('car_in_band')}"
    if table.name != "test":
        return f"In a second economic outlook, and without retraining, {objective} {in_band}."
    return (
        f"The thesis's objective adds up the real returns of the months that end with the capital ratio in its band. "
        f"On {len(rewards[learned]):,} unseen scenarios, {objective} Its mean final wealth is "
        f"{beside_the_best('mean_wealth')}, and the mean of its worst 5% is {beside_the_best('cvar05')}. {in_band}, "
        f"and the share above a ratio of 1 is {beside_the_best('car_above_1')}."
    )


def _flaw(band: tuple[float, float], traces: Mapping[str, Trace], learned: str) -> str:
    edge = {name: np.mean(np.abs(traces[name]["ratio"][:, 1:] - band[0]) < 0.1) for name in (learned, "car_rule")}
    return (
        "Judge a strategy by its wealth and tail as well, since the objective has a flaw. A month that falls out of "
        "the band earns nothing, so a loss at its lower edge is not counted, and sitting there raises the objective "
        f"without making anyone richer. {NAMES.quoted(learned)} ends {edge[learned]:.0%} of months within 0.1 of that "
        f"edge, and the capital ratio rule {edge['car_rule']:.0%}."
    )


def _training(results: Results) -> Section:
    choices = results.choices
    chosen = (
        "The classical strategies were tuned on validation scenarios. The mix with the best Sharpe ratio looks "
        f"{choices['dmv_sharpe']} month(s) ahead, which gave the most wealth. The mix with the least risk looks "
        f"{choices['dmv_min_vol']} ahead, which gave the least variance. The capital ratio rule does not trade while "
        f"the ratio is within {choices['car_rule']:g} of its target, which gave the best objective."
    )
    return Section("Training and tuning", [chosen, *training_curves(results.trained, results.validation, NAMES)])


def _assumptions(settings: CapitalSettings) -> list[str]:
    env, inputs = settings.env, settings.inputs
    defaults = {
        "scenarios": "The scenarios come from an illustrative factor model, which is fitted to no market.",
        "robustness_scenarios": "The second outlook, where there is one, is the illustrative one in market.outlooks.",
        "cashflows": (
            f"The liabilities open at {env.liabilities:,.10g} on an illustrative schedule, which is in today's money. "
            "Nothing is paid."
        ),
    }
    real = (
        "Returns are taken as real."
        if env.inflation is None
        else f"Returns are deflated by the series {env.inflation}."
    )
    payments = "Each year's payments are spread over its months, and paid out of wealth."
    if env.inflation is not None:
        payments += " They are taken as nominal, so they and their value are deflated as the returns are."
    return [
        *defaults_in_use(inputs, defaults),
        *([payments] if inputs.cashflows else []),
        "As in the thesis, the required capital shocks only the assets. Bonds that match the liabilities get no credit "
        "for it, so cash scores better than a matched portfolio.",
        "In their order, 70% of the scenarios are for training, 15% for validation and 15% for the test.",
        f"The insurer opens with wealth of {env.wealth:,.0f} in {len(env.held)} asset classes. It trades every month "
        f"for {env.months} months, at a cost of {env.cost:.2%} of each trade. {real}",
        describe_bounds(env.bounds),
        *[f"The second penalty is {settings.second_penalty}."] * (settings.second_penalty is not None),
        f"The capital ratio is available capital over required capital. Its band is from {env.band[0]:g} to "
        f"{env.band[1]:g}, and a month that ends at 1 or below takes {env.penalty:g} off the objective.",
        "Required capital follows the simplified formula of van Vuuren, “Reinforcement Learning to optimize the DAA of "
        "an insurer”, with the shocks under env.assets in the settings. It is not a regulatory return.",
    ]


def _by_month(monthly: Mapping[str, pd.DataFrame], column: str) -> plots.Panel:
    frames = NAMES.named(monthly)
    series = {name: (frame.index, frame[column]) for name, frame in frames.items()}
    errors = {name: frame[f"{column}_se"] for name, frame in frames.items()}
    return plots.lines(series, errors=errors, xlabel="Month", title=NAMES.column(column).label)


def _fans_and_mixes(settings: CapitalSettings, strategies: Mapping[str, Trace]) -> list[Figure]:
    months, names = np.arange(settings.env.months + 1), list(map(asset_name, settings.env.held))

    def fans(column: str, levels: tuple[float, ...]) -> list[plots.Panel]:
        return [
            plots.fan(months, paths[column], levels, title=NAMES.row(name), xlabel="Month")
            for name, paths in strategies.items()
        ]

    def mix(name: str) -> plots.Panel:
        return plots.stacked(
            months[:-1], strategies[name]["weights"][:, :-1].mean(axis=0), names, title=NAMES.row(name), xlabel="Month"
        )

    floored = [mix(name) for name in ("ppo_constrained", "capital_optimal") if name in strategies]
    return [
        plots.figure(
            "Real wealth: the median, in bands of 50%, 90% and 98% of scenarios.",
            *fans("assets", ()),
            share_y=True,
            height=3,
        ),
        plots.figure(
            "The capital ratio in the same way. The dashed lines are its band, and 1.",
            *fans("ratio", (1, *settings.env.band)),
            share_y=True,
            height=3,
        ),
        plots.figure("The mean mix over time.", mix(settings.learned), mix("car_rule"), height=4.4),
        plots.figure("The mean-variance mixes.", mix("dmv_sharpe"), mix("dmv_min_vol"), height=4.4),
        *([plots.figure("Those that keep to the floor.", *floored, height=4.4)] if floored else []),
    ]
