"""The capital study's tables, figures and finding."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.envs import CapitalAllocation
from experiments.allocation import Trace, describe_lead, paired_table
from experiments.context import Run
from experiments.rbc.measures import monthly_measures
from experiments.rbc.settings import CapitalSettings
from experiments.report import plots
from experiments.report.content import Figure, Report, Section, Table
from experiments.training import Trained

_TITLES = {"test": "The test scenarios", "robustness": "A second outlook, without retraining"}


def build_report(
    run: Run,
    settings: CapitalSettings,
    env: CapitalAllocation,
    ppo: Trained,
    choices: Mapping[str, float],
    traces: Mapping[str, Mapping[str, Trace]],
) -> Report:
    """It also writes each stage's measures by month."""
    finding, sections, band = [], [], settings.env.band
    for stage, strategies in traces.items():
        monthly = {name: monthly_measures(paths, band) for name, paths in strategies.items()}
        run.write_csv(f"{stage}_monthly", pd.concat(monthly, names=["strategy"]).reset_index())
        final = pd.DataFrame({name: measures.iloc[-1] for name, measures in monthly.items()}).T
        errors = final.filter(like="_se")
        rewards = {name: paths["reward"][:, -1] for name, paths in strategies.items()}
        finding.append(_finding(stage, final, rewards))
        caption = f"The sum of rewards, the monthly mean turnover, and the rest at month {env.max_steps}."
        items: list[Table | Figure] = [
            Table(stage, final.drop(columns=errors.columns), caption, headline=True),
            Table(f"{stage}_errors", errors, f"Their standard errors. {stage}_monthly.csv has both for every month."),
            paired_table(f"{stage}_differences", rewards, "ppo", "the objective"),
            plots.figure(
                "Measures by month, with 95% intervals.",
                *(_banded(monthly, name) for name in ("mean_wealth", "cvar05", "car_in_band")),
            ),
        ]
        sections.append(
            Section(_TITLES[stage], [*items, *(_fans_and_mixes(settings, strategies) if stage == "test" else [])])
        )

    ratios = {name: paths["ratio"][:, 1:] for name, paths in traces["test"].items()}
    edge = {name: np.mean(np.abs(ratios[name] - band[0]) < 0.1) for name in ("ppo", "car_rule")}
    finding.insert(
        1,
        "A month that falls out of the band earns nothing, so a loss at its lower edge is not counted, and sitting "
        f"there raises the objective without making anyone richer. PPO ends {edge['ppo']:.0%} of months within 0.1 "
        f"of that edge, and car_rule {edge['car_rule']:.0%}. Judge a strategy by its wealth and tail as well.",
    )
    chosen = (
        f"On validation scenarios, dmv_sharpe looks {choices['dmv_sharpe']} month(s) ahead for the most wealth, "
        f"dmv_min_vol {choices['dmv_min_vol']} for the least variance, and car_rule keeps a no-trade zone of "
        f"{choices['car_rule']:g} for the best objective."
    )
    levels = {f"{name} (test)": float(traces["test"][name]["reward"][:, -1].mean()) for name in ("car_rule", "saa")}
    sections.append(
        Section("Training and tuning", [chosen, *plots.learning_curves({"ppo": ppo.curve}, levels, "objective")])
    )
    return Report("Asset allocation under risk-based capital", finding, sections, ppo.score)


def _finding(stage: str, final: pd.DataFrame, rewards: Mapping[str, np.ndarray]) -> str:
    def three(column: str, form: str) -> str:
        ours, rule, mix = (format(final.loc[name, column], form) for name in ("ppo", "car_rule", "saa"))
        return f"{ours} (car_rule {rule}, strategic mix {mix})"

    best = final["objective"].drop("ppo").idxmax()
    where = f"On {len(rewards['ppo']):,} test scenarios" if stage == "test" else "In the second outlook"
    return (
        f"{where}, PPO's objective is {final.loc['ppo', 'objective']:.3f}. Against the best classical strategy, it "
        f"{describe_lead(rewards, 'ppo', best)}. Its mean final wealth is {three('mean_wealth', ',.0f')}, and the "
        f"mean of its worst 5% {three('cvar05', ',.0f')}. It ends in the band in {three('car_in_band', '.0%')}, and "
        f"above a ratio of 1 in {three('car_above_1', '.1%')}."
    )


def _banded(monthly: Mapping[str, pd.DataFrame], column: str) -> plots.Panel:
    def draw(axes: Axes) -> None:
        plots.lines(
            {name: (frame.index, frame[column]) for name, frame in monthly.items()}, xlabel="month", title=column
        )(axes)
        for frame, colour in zip(monthly.values(), plots.COLOURS, strict=False):
            margin = 1.96 * frame[f"{column}_se"]
            axes.fill_between(
                frame.index, frame[column] - margin, frame[column] + margin, color=colour, alpha=0.2, linewidth=0
            )

    return draw


def _fans_and_mixes(settings: CapitalSettings, strategies: Mapping[str, Trace]) -> list[Figure]:
    months, names = np.arange(settings.env.months + 1), list(settings.env.held)

    def fans(column: str, levels: tuple[float, ...]) -> list[plots.Panel]:
        return [
            plots.fan(months, paths[column], levels, title=name, xlabel="month") for name, paths in strategies.items()
        ]

    def mix(name: str) -> plots.Panel:
        return plots.stacked(
            months[:-1], strategies[name]["weights"][:, :-1].mean(axis=0), names, title=name, xlabel="month"
        )

    return [
        plots.figure("Real wealth: median, and 50%, 90% and 98% bands.", *fans("assets", ()), share_y=True, height=3),
        plots.figure(
            "The capital adequacy ratio, with its band and 1.",
            *fans("ratio", (1, *settings.env.band)),
            share_y=True,
            height=3,
        ),
        plots.figure("The mean mix over time.", mix("ppo"), mix("car_rule"), height=4.4),
        plots.figure("The mean-variance mixes.", mix("dmv_sharpe"), mix("dmv_min_vol"), height=4.4),
    ]
