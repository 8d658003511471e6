"""Figures of the segregated fund."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.compare.allocation.paths import Trace
from experiments.compare.allocation.report import asset_name
from experiments.report import plots
from experiments.report.content import Figure


def opening_mixes(assets: Sequence[str], mixes: Mapping[str, np.ndarray]) -> plots.Panel:
    """A bar for each strategy, divided among the assets."""

    def draw(axes: Axes) -> None:
        weights = 100 * np.array(list(mixes.values()))
        for asset, weight, end in zip(assets, weights.T, weights.cumsum(axis=1).T, strict=True):
            axes.barh(np.arange(len(mixes)), weight, left=end - weight, height=0.6, label=asset_name(asset))
        axes.set(xlabel="Opening mix (%)", xlim=(0, 100))

    return draw


def over_the_simplex(
    assets: Sequence[str], points: np.ndarray, values: np.ndarray, mixes: Mapping[str, np.ndarray]
) -> Figure:
    """For three assets, a map of the whole simplex. For any number, the best objective at each weight of each."""
    names, profiles = list(map(asset_name, assets)), {}
    for name, weights in zip(names, points.T, strict=True):
        best = pd.Series(values).groupby(weights).max()
        profiles[name] = (best.index, best)
    floor = np.median(values)
    limits = (floor, values.max() + 0.05 * (values.max() - floor) + 1e-9)
    panels = [plots.lines(profiles, xlabel="Weight of the asset", ylabel="Best objective at this weight", ylim=limits)]
    corners = np.array([[0, 0], [0.5, 0.866], [1, 0]])

    def triangle(axes: Axes) -> None:
        across, up = (points @ corners).T
        shading = axes.tricontourf(across, up, np.maximum(values, np.quantile(values, 0.3)), 20)
        axes.figure.colorbar(shading, label="Objective", shrink=0.8)
        for (name, mix), marker in zip(mixes.items(), "o+x", strict=False):
            axes.plot(*(mix @ corners), marker, color="red", fillstyle="none", markersize=9, label=name)
        for name, (x, y) in zip(names, corners, strict=True):
            axes.text(x, y + (0.03 if y else -0.07), name, ha="center")
        axes.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.1, 0.95))
        axes.axis("off")

    caption = "The objective over the grid of mixes, where higher is better. The worst are cut off, to show the best."
    if len(names) == 3:
        caption += " Each corner of the triangle holds one asset alone."
    return plots.figure(caption, *[triangle] * (len(names) == 3), *panels, height=4.2)


def over_time(assets: Sequence[str], traces: Mapping[str, Trace]) -> list[Figure]:
    names = list(map(asset_name, assets))
    years = np.arange(next(iter(traces.values()))["assets"].shape[1])
    mixes = [
        plots.stacked(years[:-1], paths["weights"][:, :-1].mean(axis=0), names, title=name, xlabel="Year")
        for name, paths in traces.items()
    ]
    reserves = {name: (years, paths["reserves"].mean(axis=0)) for name, paths in traces.items()}
    calls = {name: (years, (paths["injection"] > 0).mean(axis=0)) for name, paths in traces.items()}
    return [
        plots.figure("The mean mix held through each year, on unseen scenarios.", *mixes, share_y=True),
        plots.figure(
            "Mean reserves, and the share of scenarios in which capital is called in each year.",
            plots.lines(reserves, xlabel="Year", ylabel="Reserves"),
            plots.lines(calls, xlabel="Year", ylabel="Share of scenarios with a call"),
        ),
    ]
