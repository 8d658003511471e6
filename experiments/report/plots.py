"""The look of every figure, and the kinds of plot that several studies draw."""

import io
import itertools
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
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
    "date.converter": "concise",
    "figure.constrained_layout.hspace": 0.06,
    "grid.color": "#e8ebee",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # A user's "$" is a dollar sign.
}
_LETTERS_AN_INCH = 14
Panel = Callable[[Axes], object]


def figure(caption: str, *panels: Panel, share_y: bool = False, height: float = 3.8) -> Figure:
    """Panels side by side, each drawn by its function."""
    return Figure(_draw(panels, 1, (10, height), share_y), caption)


def lead_figure(caption: str, *panels: Panel, share_y: bool = False, height: float = 4.2) -> Figure:
    """A report's first picture, which is drawn a second time for a phone, with its panels one above another."""
    narrow = _draw(panels, len(panels), (4.2, 0.6 + max(height - 0.4, 2.2) * len(panels)), share_y)
    return Figure(_draw(panels, 1, (9, height), share_y), caption, narrow)


def _draw(panels: Sequence[Panel], rows: int, inches: tuple[float, float], share_y: bool) -> bytes:
    columns = len(panels) // rows
    with mpl.rc_context(_STYLE):
        canvas = matplotlib.figure.Figure(figsize=inches, layout="constrained")
        for axes, draw in zip(canvas.subplots(rows, columns, squeeze=False, sharey=share_y).flat, panels, strict=True):
            draw(axes)
            letters = int(_LETTERS_AN_INCH * (inches[0] / columns - 0.5))
            axes.set_title(textwrap.fill(axes.get_title(), int(0.85 * letters)))
            axes.set_xlabel(textwrap.fill(axes.get_xlabel(), letters))
            axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 36))
            for axis in (axes.xaxis, axes.yaxis):
                if type(axis.get_major_formatter()) is mpl.ticker.ScalarFormatter:
                    axis.set_major_formatter(_plain_ticks(axis.get_view_interval()))
            if axes.get_yscale() == "log":  # Matplotlib's own labels for it are formulas.
                plain = _plain_ticks(axes.get_ylim())
                minor = mpl.ticker.LogLocator(subs=(2, 4, 6))
                axes.yaxis.set(major_formatter=plain, minor_formatter=plain, minor_locator=minor)
        _add_legend(canvas, inches[0])
        return _as_png(canvas)


def _as_png(canvas: matplotlib.figure.Figure) -> bytes:
    stream = io.BytesIO()
    canvas.savefig(stream, format="png", dpi=120 if canvas.get_figwidth() > 5 else 180, metadata={"Software": None})
    return stream.getvalue()


def small_maps(
    caption: str, maps: Mapping[str, np.ndarray], extent: Any, xlabel: str, ylabel: str, unit: str
) -> Figure:
    """A map for each array by [y, x], up to four in a row, all on one scale of colour from 0."""
    rows = -(-len(maps) // 4)
    columns, most = -(-len(maps) // rows), max(float(values.max()) for values in maps.values())
    with mpl.rc_context(_STYLE | {"axes.grid": False}):
        size = (1.6 + 2.1 * max(columns, 3), 0.6 + 1.9 * rows)
        canvas = matplotlib.figure.Figure(figsize=size, layout="constrained")
        panels = canvas.subplots(rows, columns, squeeze=False, sharey=True).ravel()
        for axes, (title, values) in zip(panels, maps.items(), strict=False):
            shading = axes.imshow(values, "Blues", origin="lower", aspect="auto", extent=extent, vmin=0, vmax=most)
            axes.set_title(textwrap.fill(title, 26))
        for axes in panels[len(maps) :]:
            axes.set_visible(False)
        canvas.colorbar(shading, ax=panels, label=unit, shrink=0.9)
        canvas.supxlabel(xlabel, size="medium")
        canvas.supylabel(ylabel, size="medium")
        return Figure(_as_png(canvas), caption)


def _plain_ticks(limits: Iterable[float]) -> mpl.ticker.Formatter:
    """Millions and billions in words, where Matplotlib would put a power of ten in a corner."""
    reach = max(map(abs, limits))
    size, word = (1e9, " bn") if reach >= 1e9 else (1e6, " m") if reach >= 1e6 else (1, "")
    return mpl.ticker.FuncFormatter(lambda value, _: f"{round(value / size, 10):z,.8g}{word}".replace("-", "−"))


def _add_legend(canvas: matplotlib.figure.Figure, width: float) -> None:
    """One for all the panels, below them, where it hides no data."""
    entries = {
        label: handle for axes in canvas.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        labels = [textwrap.fill(label, 50) for label in entries]
        longest = max(len(line) for label in labels for line in label.splitlines())
        columns = max(1, int(width * _LETTERS_AN_INCH // (longest + 6)))
        canvas.legend(entries.values(), labels, loc="outside lower center", ncols=columns, columnspacing=1.2)


def colour_of(axes: Axes, name: str) -> str:
    """The next unused colour, or the one that this name already has in another panel."""
    drawn = {line.get_label(): line.get_color() for other in axes.figure.axes for line in other.lines}
    named = {label: colour for label, colour in drawn.items() if colour in COLOURS and not str(label).startswith("_")}
    return str(named.get(name, COLOURS[len(named) % len(COLOURS)]))


def lines(
    series: Mapping[str, tuple[Any, Any]],
    levels: Mapping[str, float] | None = None,
    errors: Mapping[str, Any] | None = None,
    markers: str = "",
    **labels: Any,
) -> Panel:
    """A line for each (x, y), and a dashed one at each level. `labels` go to `Axes.set`.

    A series with standard `errors` lies in its 95% band.
    """

    def draw(axes: Axes) -> None:
        for (name, (x, y)), marker in zip(series.items(), itertools.cycle(markers or [""])):
            colour = colour_of(axes, name)
            axes.plot(x, y, label=name, linewidth=1.4, color=colour, marker=marker, markersize=5, fillstyle="none")
            if errors and name in errors:
                margin = 1.96 * np.asarray(errors[name])
                axes.fill_between(x, y - margin, y + margin, color=colour, alpha=0.15, linewidth=0)
        for (name, level), dashes in zip((levels or {}).items(), ["--", ":", "-."], strict=False):
            axes.axhline(level, color="black", linestyle=dashes, linewidth=1, label=name)
        axes.set(**labels)

    return draw


def estimates(
    values: Mapping[str, tuple[float, float]], bars: bool = False, reach: float = 1.96, **labels: Any
) -> Panel:
    """A row for each (value, standard error), as a dot or a bar, with its 95% interval: `reach` errors either way."""

    def draw(axes: Axes) -> None:
        centres, errors = np.transpose(list(values.values()))
        rows, narrow = np.arange(len(values)), axes.figure.bbox.width / len(axes.figure.axes) < 5 * axes.figure.dpi
        if bars:
            axes.barh(rows, centres, xerr=reach * errors)
        else:
            axes.errorbar(centres, rows, xerr=reach * errors, fmt="o", capsize=3)
        axes.set_yticks(rows, [textwrap.fill(name, 24 if narrow else 48) for name in values])
        axes.locator_params(axis="x", nbins=4 if narrow else 5)
        axes.set(ylim=(len(values) - 0.4, -0.6), **labels)

    return draw


def waterfall(amounts: Mapping[str, float], **labels: Any) -> Panel:
    """A row for each amount. The first and the last are totals, and each change between them starts where one ends."""

    def draw(axes: Axes) -> None:
        values, rows = np.array(list(amounts.values())), np.arange(len(amounts))
        ends = np.append(values[:-1].cumsum(), values[-1])
        is_total = np.isin(rows, [0, rows[-1]])
        kinds = {"Total": (is_total, COLOURS[6]), "Rise": (values > 0, COLOURS[1]), "Fall": (values < 0, COLOURS[0])}
        for name, (chosen, colour) in kinds.items():
            if (shown := chosen & (is_total == (name == "Total"))).any():
                axes.barh(rows[shown], values[shown], 0.7, (ends - values)[shown], color=colour, label=name)
        axes.vlines(ends[:-1], rows[:-1] - 0.35, rows[1:] + 0.35, color="black", linewidth=0.6)
        decimals = 0 if np.abs(values).max() >= 1000 else 2
        texts = [
            f"{value:{'' if total or not value else '+'},.{decimals}f}"
            for value, total in zip(values, is_total, strict=True)
        ]
        figures = axes.secondary_yaxis("right")
        figures.set_yticks(rows, [text.replace("-", "−") for text in texts])
        figures.tick_params(length=0)
        figures.spines["right"].set_visible(False)
        narrow = axes.figure.bbox.width < 5 * axes.figure.dpi
        axes.set_yticks(rows, [textwrap.fill(name, 22 if narrow else 48) for name in amounts])
        axes.use_sticky_edges = False
        axes.locator_params(axis="x", nbins=2 if narrow else 6)
        axes.set(ylim=(len(rows) - 0.4, -0.6), **labels)

    return draw


def distributions(samples: Mapping[str, np.ndarray], **labels: Any) -> Panel:
    """Histograms on shared bins, which leave out each sample's outer 0.2%."""
    low, high = np.transpose([np.quantile(sample, [0.002, 0.998]) for sample in samples.values()])
    margin = 1e-3 * max(high.max() - low.min(), abs(high.max()), 1e-6)
    bins = int(np.clip(min(sample.size for sample in samples.values()) ** 0.5, 10, 80))
    edges = np.linspace(low.min() - margin, high.max() + margin, bins + 1)
    centres, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    densities = {name: (centres, np.histogram(x, edges)[0] / x.size / width) for name, x in samples.items()}
    return lines(densities, ylabel="Density", **labels)


def cumulative(samples: Mapping[str, np.ndarray], **labels: Any) -> Panel:
    """The share of each sample that lies below a value, without its outer 0.2%."""
    shares = np.linspace(0.002, 0.998, 250)
    return lines(
        {name: (np.quantile(x, shares), shares) for name, x in samples.items()}, ylabel="Share below", **labels
    )


def learning_curves(
    curves: Mapping[str, pd.DataFrame | None], levels: Mapping[str, float], ylabel: str, sign: float = 1, **labels: Any
) -> list[Figure]:
    """A panel for each learner that was trained in this run, against classical `levels` on the same scenarios."""
    panels = [
        lines({name: (curve["update"], sign * curve["validation"])}, levels, xlabel="Updates", ylabel=ylabel, **labels)
        for name, curve in curves.items()
        if curve is not None
    ]
    caption = (
        "Progress in training. The curves and the level lines are all measured on the same validation scenarios, and "
        "the best point of a curve is the policy that was kept."
    )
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

    return draw
