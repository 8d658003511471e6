"""The report's section on the efficient constant mixes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.allocation import funding_measures
from alm_jax.risk import Estimate, mean_estimate
from experiments.allocation.report import weight_columns
from experiments.frame.context import Run
from experiments.ldi.names import NAMES
from experiments.ldi.results import Results
from experiments.ldi.settings import FrontierSettings, PlanRunSettings
from experiments.report import plots
from experiments.report.content import Section, Table, estimate_columns
from experiments.report.names import Column, Names

_RISKS = {"volatility": "standard deviation", "var": "value at risk", "cte": "tail mean"}
_MARKERS = {"glide_path": "s", "dqn_robust": "^", "dqn_without_factors": "x", "dqn": "*"}


def _efficient(gain: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """The mixes that no other beats on both, by rising risk."""
    order = np.lexsort((-gain, risk))
    return order[gain[order] >= np.maximum.accumulate(gain[order])]


def _utility(funding: np.ndarray, risk: str, frontier: FrontierSettings) -> Estimate:
    """Of one strategy's funding ratios. The error is from the spread of the same figure in ten batches of them."""

    def utility(ratios: np.ndarray) -> float:
        measures = funding_measures(ratios, frontier.level)
        return float(measures["return"] - frontier.risk_aversion * measures[risk] ** 2)

    used = funding[: frontier.scenarios]
    return Estimate(utility(used), mean_estimate([utility(batch) for batch in np.array_split(used, 10)]).stderr)


def frontiers_section(
    run: Run, settings: PlanRunSettings, results: Results, funding: Mapping[str, np.ndarray]
) -> Section:
    frontier, static, assets = settings.frontier, results.static, settings.env.assets
    ours = {
        name: funding_measures(ratios[: frontier.scenarios, results.quarters].T, frontier.level)
        for name, ratios in funding.items()
    }
    weights = pd.DataFrame(results.mixes, columns=[f"weight_{name}" for name in assets])
    efficient, utilities, labels = [], {}, {}
    for horizon, quarter in enumerate(results.quarters):
        gain = static["return"][horizon]
        for risk in _RISKS:
            facts = weights.assign(years=quarter / 4, measure=risk, mean_surplus=gain, risk=static[risk][horizon])
            efficient.append(facts.iloc[_efficient(gain, static[risk][horizon])])
            utility = gain - frontier.risk_aversion * static[risk][horizon] ** 2
            key = f"{quarter / 4:g} years, {risk}"
            labels[key] = f"Year {quarter / 4:g}, {_RISKS[risk]}"
            utilities[key] = (
                estimate_columns(
                    {name: _utility(ratios[:, quarter], risk, frontier) for name, ratios in funding.items()}
                )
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
                    label=f"Constant mixes, year {quarter / 4:g}",
                )
                for name, marker in [(name, marker) for name, marker in _MARKERS.items() if name in ours]:
                    last = horizon == len(results.quarters) - 1
                    axes.plot(
                        ours[name][risk][horizon],
                        ours[name]["return"][horizon],
                        marker,
                        color=colour,
                        label=NAMES.row(name) if last else None,
                    )
            axes.set(xlabel=_RISKS[risk].capitalize(), ylabel="Mean funding ratio less 1")

        return draw

    caption = (
        f"Utility is the mean funding ratio less 1, less {frontier.risk_aversion:g} times the square of the risk. The "
        f"best of {len(results.mixes):,} constant mixes is chosen in hindsight on these "
        f"{min(frontier.scenarios, settings.test_scenarios):,} scenarios. "
        "The file frontiers.csv has every efficient mix."
    )
    strategies = {name: Column(NAMES.row(name)) for name in ours}
    columns = strategies | {"frontier": Column("Best mix in hindsight", digits=2)} | weight_columns(assets, "weight_")
    names = Names(labels, columns, "Horizon and risk")
    picture = plots.figure(
        "The efficient constant mixes as lines, and the dynamic strategies as points, with a colour for each horizon. "
        f"Value at risk and the tail mean are at {frontier.level:.0%}, and are distances below the mean.",
        *map(panel, _RISKS),
        height=4.6,
    )
    table = Table.from_rows("utility", utilities, "Utility by horizon", caption, names, row_name="horizon and risk")
    return Section("Against the efficient constant mixes", [picture, table])
