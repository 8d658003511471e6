"""The look of every figure, and the kinds of plot that several studies draw."""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import matplotlib.rcsetup
import matplotlib.ticker
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.report.content import Figure

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#882255", "#999933",
           "#332288", "#44aa99", "#bbbbbb"]  # fmt: skip
_STYLE: Any = {
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#e8ebee",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # A user's "$" is a dollar sign.
}
Panel = Callable[[Axes], object]


def figure(caption: str, *panels: Panel, share_y: bool = False, height: float = 3.8) -> Figure:
    """Panels side by side, each drawn by its function."""
    with mpl.rc_context(_STYLE):
        canvas = matplotlib.figure.Figure(figsize=(10, height), layout="constrained")
        for axes, draw in zip(canvas.subplots(1, len(panels), squeeze=False, sharey=share_y)[0], panels, strict=True):
            draw(axes)
            if axes.get_yscale() == "log":  # Matplotlib's own labels for it are formulas.
                plain = mpl.ticker.FuncFormatter(lambda value, _: f"{value:g}")
                minor = mpl.ticker.LogLocator(subs=(2, 4, 6))
                axes.yaxis.set(major_formatter=plain, minor_formatter=plain, minor_locator=minor)
        stream = io.BytesIO()
        canvas.savefig(stream, format="png", dpi=120, metadata={"Software": None})
    return Figure(stream.getvalue(), caption)


def legend(axes: Axes, handles: Any = None) -> None:
    """Below the plot, where it hides no data."""
    columns = 2 if len(axes.figure.axes) > 2 else 6 // len(axes.figure.axes)
    axes.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=columns, fontsize=8, columnspacing=1
    )


def lines(series: Mapping[str, tuple[Any, Any]], levels: Mapping[str, float] | None = None, **labels: Any) -> Panel:
    """A line for each (x, y), and a dashed one at each level. `labels` go to `Axes.set`."""

    def draw(axes: Axes) -> None:
        for name, (x, y) in series.items():
            axes.plot(x, y, label=name, linewidth=1.4)
        for (name, level), dashes in zip((levels or {}).items(), ["--", ":", "-."], strict=False):
            axes.axhline(level, color="black", linestyle=dashes, linewidth=1, label=name)
        axes.set(**labels)
        legend(axes)

    return draw


def distributions(samples: Mapping[str, np.ndarray], **labels: Any) -> Panel:
    """Histograms on shared bins, which leave out each sample's outer 0.2%."""
    low, high = np.transpose([np.quantile(sample, [0.002, 0.998]) for sample in samples.values()])
    margin = 1e-3 * max(high.max() - low.min(), abs(high.max()), 1e-6)
    bins = int(np.clip(min(sample.size for sample in samples.values()) ** 0.5, 10, 80))
    edges = np.linspace(low.min() - margin, high.max() + margin, bins + 1)
    centres, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    densities = {name: (centres, np.histogram(x, edges)[0] / x.size / width) for name, x in samples.items()}
    return lines(densities, ylabel="density", **labels)


def learning_curves(
    curves: Mapping[str, pd.DataFrame | None], levels: Mapping[str, float], ylabel: str, sign: float = 1, **labels: Any
) -> list[Figure]:
    """A panel for each learner that was trained in this run, against the classical `levels`."""
    panels = [
        lines({name: (curve["update"], sign * curve["validation"])}, levels, xlabel="update", ylabel=ylabel, **labels)
        for name, curve in curves.items()
        if curve is not None
    ]
    caption = "Learning curves on validation scenarios. The best point of each is the policy that was kept."
    return [figure(caption, *panels, share_y=True)] if panels else []


def fan(x: Any, paths: np.ndarray, levels: Sequence[float] = (), **labels: Any) -> Panel:
    """The median of paths by [scenario, step], in bands of 50%, 90% and 98%, with a dashed line at each level."""

    def draw(axes: Axes) -> None:
        for tail in (0.01, 0.05, 0.25):
            axes.fill_between(
                x, *np.quantile(paths, [tail, 1 - tail], axis=0), color=COLOURS[0], alpha=0.2, linewidth=0
            )
        axes.plot(x, np.median(paths, axis=0), color=COLOURS[0])
        for level in levels:
            axes.axhline(level, color="black", linestyle="--", linewidth=0.8)
        axes.set(**labels)

    return draw


def stacked(x: Any, parts: np.ndarray, names: Sequence[str], **labels: Any) -> Panel:
    """Parts by [step, name], one on top of another."""

    def draw(axes: Axes) -> None:
        axes.stackplot(x, np.transpose(parts), labels=names)
        axes.margins(0)
        axes.set(**labels)
        legend(axes)

    return draw
