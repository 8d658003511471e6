"""The pension plan's tables, figures and finding."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.risk import mean_estimate
from experiments.allocation import Trace, describe_lead, paired_table
from experiments.context import Run
from experiments.ldi.baselines import funding_measures
from experiments.ldi.settings import PlanRunSettings
from experiments.report import plots
from experiments.report.content import Item, Report, Section, Table
from experiments.training import Trained

_RISKS = ("volatility", "var", "cte")


class Results(NamedTuple):
    trained: Mapping[str, Trained]
    baselines: Mapping[str, Any]
    traces: Mapping[str, Trace]
    by_cost: Mapping[str, Mapping[str, float]]
    quarters: Sequence[int]
    """The frontiers' horizons."""
    mixes: np.ndarray
    static: Mapping[str, np.ndarray]
    """Each measure, by horizon and mix."""
    supervised: Mapping[str, float] | None


def build_report(run: Run, settings: PlanRunSettings, results: Results) -> Report:
    env, traces = settings.env, results.traces
    funding = {name: paths["assets"].astype(float) / paths["liabilities"] for name, paths in traces.items()}
    samples = {name: paths["objective"][:, -1] for name, paths in traces.items()}
    rows = {
        name: _summary(samples[name], funding[name][:, -1], paths["turnover"][:, 1:]) for name, paths in traces.items()
    }
    dqn, rival = rows["dqn"], max(results.baselines, key=lambda name: rows[name]["objective"])
    finding = [
        f"On {settings.test_scenarios:,} unseen scenarios DQN's objective is {dqn['objective']:.3f}. Against the "
        f"best classical strategy, it {describe_lead(samples, 'dqn', rival)}. After {env.quarters / 4:g} years its "
        f"mean funding ratio is {dqn['mean_funding_ratio']:.2f}, against {rows[rival]['mean_funding_ratio']:.2f}, "
        f"and it is underfunded in {dqn['underfunded']:.0%} of scenarios, against {rows[rival]['underfunded']:.0%}. "
        f"It trades {dqn['turnover']:.0%} of the assets a quarter, buying and selling added up."
    ]
    if "dqn_without_factors" in traces:
        finding.append(
            "In the fitted economy, the factors partly predict next quarter's returns, and real markets may not "
            f"oblige. An agent that cannot see them {describe_lead(samples, 'dqn_without_factors', rival)}; the one "
            f"that can {describe_lead(samples, 'dqn', 'dqn_without_factors')}. At a trading cost of 1%, without "
            f"retraining, DQN's objective is {results.by_cost['dqn']['cost_0.01']:.3f} and {rival}'s "
            f"{results.by_cost[rival]['cost_0.01']:.3f}."
        )

    years, glide = np.arange(env.quarters + 1) / 4, results.baselines["glide_path"]
    static = ", ".join(
        f"{weight:.0%} {name}" for name, weight in zip(env.assets, results.baselines["best_static"].action, strict=True)
    )
    caption = (
        f"The objective sums the {env.reward.replace('_', ' ')} reward, discounted at {env.discount:g} a quarter, "
        f"with losses counted {env.loss_multiple:g} times. Funding is at the end, and turnover is a quarterly mean."
    )
    fans = [plots.fan(years, ratios, [1], title=name, xlabel="year") for name, ratios in funding.items()]
    mixes = [
        plots.stacked(years[:-1], traces[name]["weights"][:, :-1].mean(axis=0), env.assets, title=name, xlabel="year")
        for name in [*results.trained, "glide_path"]
    ]
    curves = {name: learner.curve for name, learner in results.trained.items()}
    outcome: list[Item] = [
        Table.from_rows("evaluation", rows, caption, headline=True),
        paired_table("differences", samples, "dqn", "the objective"),
        Table.from_rows("costs", results.by_cost, "The objective of the same strategies at other trading costs."),
        f"On the training scenarios, the best static mix is {static}. The best glide path holds {glide.share:.0%} "
        f"of its bond mix at full funding, and {glide.slope:g} points more for each point above.",
        plots.figure("The funding ratio: median, and 50%, 90% and 98% bands.", *fans, share_y=True, height=3),
        plots.figure("The mean mix over time.", *mixes, share_y=True),
        *plots.learning_curves(curves, {"best_static (test)": rows["best_static"]["objective"]}, "objective"),
    ]
    sections = [Section("Results", outcome), _frontiers(run, settings, results, funding)]
    if results.supervised is not None:
        caption = (
            "A network fitted to exact values under the asset-return reward, without the factors. moves_to_second "
            f"is how often it moves toward {env.assets[1]}, from an even mix or beyond."
        )
        sections.append(
            Section("The supervised check", [Table.from_rows("supervised", {"network": results.supervised}, caption)])
        )
    return Report("Liability-driven investment", finding, sections, results.trained["dqn"].score)


def _summary(objective: np.ndarray, funding: np.ndarray, turnover: np.ndarray) -> dict[str, float]:
    means = {
        "objective": objective,
        "mean_funding_ratio": funding,
        "underfunded": funding < 1,
        "turnover": turnover.mean(axis=1),
    }
    estimates = {name: mean_estimate(sample) for name, sample in means.items()}
    values = {name: estimate.value for name, estimate in estimates.items()} | {"sd_funding_ratio": funding.std(ddof=1)}
    return values | {f"{name}_se": estimate.stderr for name, estimate in estimates.items()}


def _efficient(gain: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """The mixes that no other beats on both, by rising risk."""
    order = np.lexsort((-gain, risk))
    return order[gain[order] >= np.maximum.accumulate(gain[order])]


def _frontiers(run: Run, settings: PlanRunSettings, results: Results, funding: Mapping[str, np.ndarray]) -> Section:
    frontier, static, assets = settings.frontier, results.static, settings.env.assets
    ours = {
        name: funding_measures(ratios[: frontier.scenarios, results.quarters].T, frontier.level)
        for name, ratios in funding.items()
    }
    weights = pd.DataFrame(results.mixes, columns=[f"weight_{name}" for name in assets])
    efficient, utilities = [], {}
    for horizon, quarter in enumerate(results.quarters):
        gain = static["return"][horizon]
        for risk in _RISKS:
            facts = weights.assign(years=quarter / 4, measure=risk, mean_surplus=gain, risk=static[risk][horizon])
            efficient.append(facts.iloc[_efficient(gain, static[risk][horizon])])
            utility = gain - frontier.risk_aversion * static[risk][horizon] ** 2
            utilities[f"{quarter / 4:g} years, {risk}"] = (
                {
                    name: own["return"][horizon] - frontier.risk_aversion * own[risk][horizon] ** 2
                    for name, own in ours.items()
                }
                | {"frontier": utility.max()}
                | weights.iloc[utility.argmax()].to_dict()
            )
    run.write_csv("frontiers", pd.concat(efficient))

    def panel(risk: str) -> plots.Panel:
        def draw(axes: Axes) -> None:
            for horizon, quarter in enumerate(results.quarters):
                best, colour = (
                    _efficient(static["return"][horizon], static[risk][horizon]),
                    plots.COLOURS[horizon % len(plots.COLOURS)],
                )
                axes.plot(
                    static[risk][horizon, best],
                    static["return"][horizon, best],
                    color=colour,
                    label=f"{quarter / 4:g} years",
                )
                for name, marker in zip(
                    [*results.trained, "glide_path"][::-1], "sx*" if len(results.trained) > 1 else "s*", strict=True
                ):
                    last = horizon == len(results.quarters) - 1
                    axes.plot(
                        ours[name][risk][horizon],
                        ours[name]["return"][horizon],
                        marker,
                        color=colour,
                        label=name if last else None,
                    )
            axes.set(xlabel=risk, ylabel="mean funding ratio less 1")
            plots.legend(axes)

        return draw

    caption = (
        f"Utility, return − {frontier.risk_aversion:g} × risk², of each strategy and of the best of "
        f"{len(results.mixes):,} static mixes, with that mix. It is chosen in hindsight on these "
        f"{min(frontier.scenarios, settings.test_scenarios):,} scenarios. frontiers.csv has every efficient mix."
    )
    picture = plots.figure(
        f"Static frontiers by horizon, and the dynamic strategies. VaR and CTE are at {frontier.level:.0%}.",
        *map(panel, _RISKS),
        height=4.6,
    )
    return Section(
        "Against the static frontiers",
        [picture, Table.from_rows("utility", utilities, caption, row_name="horizon and risk")],
    )
