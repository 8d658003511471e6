"""The report's section on the efficient constant mixes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.allocation import funding_measures
from alm_jax.envs.pension_plan import BOND_FUNDS
from alm_jax.risk import Estimate, mean_estimate
from experiments.compare.allocation.report import asset_name, weight_columns
from experiments.frame.context import Run
from experiments.papers.ldi.frontier_leads import efficient, first_pair, frontier_leads
from experiments.papers.ldi.names import NAMES
from experiments.papers.ldi.results import Results
from experiments.papers.ldi.settings import FrontierSettings, PlanRunSettings
from experiments.report import plots
from experiments.report.content import Item, Section, Table, estimate_columns
from experiments.report.names import Column, Names, listed

_RISKS = {"volatility": "standard deviation", "var": "value at risk", "cte": "tail mean"}


def _markers(learned: str) -> dict[str, str]:
    return {"glide_path": "s", f"{learned}_robust": "^", f"{learned}_without_factors": "x", learned: "*"}


def _utility(funding: np.ndarray, risk: str, frontier: FrontierSettings) -> Estimate:
    """Of one strategy's funding ratios. The error is from the spread of the same figure in ten batches of them."""

    def utility(ratios: np.ndarray) -> float:
        measures = funding_measures(ratios, frontier.level)
        return float(measures["return"] - frontier.risk_aversion * measures[risk] ** 2)

    used = funding[: frontier.scenarios]
    return Estimate(utility(used), mean_estimate([utility(batch) for batch in np.array_split(used, 10)]).stderr)


def frontiers_section(
    run: Run, settings: PlanRunSettings, results: Results, funding: Mapping[str, np.ndarray]
) -> tuple[Section, str]:
    """With a sentence for the finding."""
    frontier, static, assets = settings.frontier, results.static, settings.env.assets
    ours = {
        name: funding_measures(ratios[: frontier.scenarios, results.quarters].T, frontier.level)
        for name, ratios in funding.items()
    }
    weights = pd.DataFrame(results.mixes, columns=[f"weight_{name}" for name in assets])
    on_frontiers, utilities, labels = [], {}, {}
    for horizon, quarter in enumerate(results.quarters):
        gain = static["return"][horizon]
        for risk in _RISKS:
            facts = weights.assign(years=quarter / 4, measure=risk, mean_surplus=gain, risk=static[risk][horizon])
            on_frontiers.append(facts.iloc[efficient(gain, static[risk][horizon])])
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
    run.write_csv("frontiers", pd.concat(on_frontiers))

    def panel(risk: str) -> plots.Panel:
        def draw(axes: Axes) -> None:
            for horizon, quarter in enumerate(results.quarters):
                best, colour = (
                    efficient(static["return"][horizon], static[risk][horizon]),
                    plots.COLOURS[horizon % len(plots.COLOURS)],
                )
                axes.plot(
                    static[risk][horizon, best],
                    static["return"][horizon, best],
                    color=colour,
                    label=f"Constant mixes, year {quarter / 4:g}",
                )
                for name, marker in [
                    (name, marker) for name, marker in _markers(results.learned).items() if name in ours
                ]:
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
    leads = _leads(settings, results, funding)
    items: list[Item] = [picture, *leads, table, *_best_mixes(settings, results)]
    return Section("Against the efficient constant mixes", items), _finding(leads[0], results.learned)


def _leads(settings: PlanRunSettings, results: Results, funding: Mapping[str, np.ndarray]) -> list[Table]:
    """Over the frontier of all the assets, and where there are more than two, over that of a pair."""
    assets, dynamic = (
        settings.env.assets,
        {name: funding[name] for name in _markers(results.learned) if name in funding},
    )
    frontiers = {"frontier_lead": ("constant mixes", np.arange(len(results.mixes)))}
    pair = first_pair(assets)
    if (of_the_pair := np.flatnonzero(results.mixes[:, pair].sum(axis=1) > 1 - 1e-6)).size:
        frontiers["frontier_lead_over_two"] = (listed(asset_name(assets[place]) for place in pair), of_the_pair)
    caption = (
        "The lead is the mean funding ratio less that of the efficient constant mix with the same standard deviation. "
        "Above 0 is beyond the frontier. A strategy with less risk than any mix is compared with the safest, and one "
        "with more than any efficient mix with the richest. Errors come from resampling the scenarios."
    )
    labels = {f"{quarter / 4:g}": f"Year {quarter / 4:g}" for quarter in results.quarters}
    names = Names(labels, {name: Column(NAMES.row(name), share=True) for name in dynamic}, "Horizon")
    tables = []
    for key, (what, among) in frontiers.items():
        leads = frontier_leads(results, dynamic, among, settings.seed).values()
        rows = dict(zip(labels, map(estimate_columns, leads), strict=True))
        tables.append(Table.from_rows(key, rows, f"Lead over the frontier of {what}", caption, names, row_name="year"))
    return tables


def _finding(leads: Table, learned: str) -> str:
    lead, error, last = leads.frame[learned], leads.frame[f"{learned}_se"], leads.frame.index[-1]
    noise = np.maximum(2 * error, 1e-5)  # A constant mix is on the frontier to within rounding, with no error at all.
    return (
        f"Judged by the mean and the standard deviation of the funding ratio, the learned strategy is clearly beyond "
        f"the frontier of constant mixes at {(lead > noise).sum()} of {len(lead)} horizons, and clearly short of it at "
        f"{(lead < -noise).sum()}. In year {last} its mean differs by {leads.text(last, learned)} from that of the "
        "best constant mix with the same risk."
    )


def _best_mixes(settings: PlanRunSettings, results: Results) -> list[Item]:
    assets, aversions, static = settings.env.assets, settings.frontier.risk_aversions, results.static
    years = np.array(results.quarters) / 4
    best = {
        aversion: results.mixes[(static["return"] - aversion * static["volatility"] ** 2).argmax(axis=1)]
        for aversion in aversions
    }
    rows, labels = {}, {}
    for aversion, by_horizon in best.items():
        for year, mix in zip(years, by_horizon, strict=True):
            key = f"aversion {aversion:g}, {year:g} years"
            labels[key] = f"Aversion {aversion:g}, year {year:g}"
            rows[key] = {f"weight_{asset}": weight for asset, weight in zip(assets, mix, strict=True)}
    caption = (
        "Each has the highest mean funding ratio less the aversion times its variance, at that horizon and on the "
        "frontiers' scenarios."
    )
    names = Names(labels, weight_columns(assets, "weight_"), "Risk aversion and horizon")
    in_bonds = {f"Aversion {key:g}": (years, 100 * mixes @ np.isin(assets, BOND_FUNDS)) for key, mixes in best.items()}
    return [
        Table.from_rows("best_mix", rows, "The best constant mix", caption, names, row_name="aversion and horizon"),
        plots.figure(
            "The best constant mix's share of bonds, by horizon and by aversion to risk.",
            plots.lines(in_bonds, markers="o", xlabel="Horizon in years", ylabel="In bonds (%)"),
        ),
    ]
