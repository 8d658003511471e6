"""Figures 8 to 11 of Chong, Cui and Li, from the rolling evaluation."""

from collections.abc import Mapping

import numpy as np

from experiments.papers.annuity.names import NAMES
from experiments.papers.annuity.online import ONLINE, Rolling
from experiments.papers.annuity.online_tables import leads, snapshot_updates, waits
from experiments.report import plots
from experiments.report.content import Figure


def online_figures(rolling: Mapping[str, Rolling], years_per_update: float) -> list[Figure]:
    updates = rolling[ONLINE].mean.shape[1]
    years = np.arange(1, updates + 1) * years_per_update

    def over_time(statistic: str, label: str, futures: slice | list[int] = slice(None), title: str = "") -> plots.Panel:
        series = {name: (years, getattr(own, statistic)[futures].mean(axis=0)) for name, own in rolling.items()}
        return plots.lines(NAMES.named(series), xlabel="Years", ylabel=label, title=title)

    def first_ahead(level: float | None, title: str) -> plots.Panel:
        series = {
            rival: (years, np.isclose(wait[:, None], years).mean(axis=0))
            for rival, wait in waits(leads(rolling, level), years_per_update).items()
            if wait.size
        }
        return plots.lines(NAMES.named(series), markers="os", xlabel="Years", ylabel="Share of futures", title=title)

    def snapshot(update: int) -> plots.Panel:
        means = NAMES.named({name: own.mean[:, update - 1] for name, own in rolling.items()})
        return plots.distributions(means, xlabel="Mean P&L", title=f"After {years[update - 1]:.1f} years")

    lead = (rolling[ONLINE].mean - rolling["delta_correct"].mean).mean(axis=1)
    return [
        plots.figure(
            "The P&L after each update, averaged over futures.",
            over_time("mean", "Mean P&L"),
            over_time("sd", "Standard deviation of the P&L"),
            over_time("tvar95", "Mean of the worst 5%"),
        ),
        plots.figure(
            "The futures in which the paper's hedge does best and worst against the Delta with the true volatility, "
            "as in the paper's Figure 8.",
            over_time("mean", "Mean P&L", [int(lead.argmax())], "The best future"),
            over_time("mean", "Mean P&L", [int(lead.argmin())], "The worst future"),
        ),
        plots.figure(
            "When the paper's hedge first has a higher mean P&L than each Delta, as in its Figures 9 and 10.",
            first_ahead(None, "By any margin"),
            first_ahead(0.10, "Significant at 10%"),
            share_y=True,
        ),
        plots.figure(
            "How the mean P&L varies from one future to another, as in its Figure 11.",
            *map(snapshot, snapshot_updates(updates)[1:]),
            height=3.2,
        ),
    ]
