"""One table and one report for a sweep: each result's mean over seeds, with a 95% interval."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from experiments.frame.config.settings import flatten
from experiments.frame.console import print_tables
from experiments.frame.notes import Notes
from experiments.frame.storage.checksums import warn_of_changes
from experiments.frame.storage.files import write_csv, write_text
from experiments.frame.storage.provenance import training_in
from experiments.frame.storage.saved import Content, SavedRun, read_optional_record
from experiments.report import plots
from experiments.report.content import ERROR_SUFFIXES, Figure, Report, Section, Table
from experiments.report.names import Column, Names, listed
from experiments.report.page import render

_NOT_A_CASE = {"seed", "out", "resume", "checkpoint_seconds"}
_MOST_ROWS_DRAWN = 24
_NEVER_NEGATIVE = re.compile(r"(^|_)(se|stderr|sd|rmse|turnover|violation)$|^sd_")


class _TableLabels(Content):
    rows: dict[str, str]
    columns: dict[str, dict[str, Any]]


class _Labels(Content):
    tables: dict[str, _TableLabels]


def summarise_sweep(folder: Path) -> None:
    jobs = sorted((path for path in folder.glob("*") if path.name.isdecimal()), key=lambda path: int(path.name))
    runs = [SavedRun.finished(job) for job in jobs if (job / "results.json").exists()]
    if not runs:
        return
    notes = Notes()
    with notes.gathering():
        for run in runs:
            warn_of_changes(run.path)
    configs = [flatten(run.config) for run in runs]
    swept = [key for key in configs[0] if key not in _NOT_A_CASE and len({str(c.get(key)) for c in configs}) > 1]
    swept = _without_what_follows(swept, configs)
    figures = pd.DataFrame(
        [
            (" ".join(f"{key}={config.get(key)}" for key in swept) or "all", table, row, column, value)
            for run, config in zip(runs, configs, strict=True)
            for table, rows in (run.results or {}).get("tables", {}).items()
            for row, columns in rows.items()
            for column, value in columns.items()
        ],
        columns=["case", "table", "row", "column", "value"],
    )
    summary = figures.groupby(["case", "table", "row", "column"], sort=False)["value"].agg(["mean", "sem", "count"])
    margin = summary["sem"] * stats.t.ppf(0.975, summary["count"] - 1)
    labels = _labels(runs)
    lowest, highest = np.transpose([_range_of(labels, table, column) for _, table, _, column in summary.index])
    low, high = (summary["mean"] - margin).clip(lower=lowest), (summary["mean"] + margin).clip(upper=highest)
    summary = summary.assign(low=low, high=high, seeds=summary["count"])
    write_csv(folder / "sweep.csv", summary[["mean", "low", "high", "seeds"]].reset_index())

    tables = [
        _table(str(name), part, labels.get(str(name), {}))
        for name, part in summary.reset_index().groupby("table", sort=False)
    ]
    varied = listed([*swept, "the seed"] if summary["seeds"].max() > 1 else swept or ["nothing"])
    finding = (
        f"{len(runs)} of {len(jobs)} jobs finished, and they differ in {varied}. Each has its own report, with what it "
        "assumed, in its numbered folder. A figure here is the mean over seeds, and its error is that between seeds. "
        "With one seed, the error is the job's own. The file sweep.csv has every mean with its 95% interval."
    )
    sections = [Section(table.title, [table]) for table in tables if table.shown]
    banners = list(dict.fromkeys(banner for run in runs for banner in training_in(run).banners()))
    report = Report("Summary of a sweep", [finding], _picture(tables), sections)
    write_text(folder / "report.html", render(report, notes.texts, {}, {}, banners[:1]))
    print_tables(report.short_tables, banners[:1])
    print(f"Sweep report: {folder / 'report.html'}")


def _without_what_follows(swept: list[str], configs: Sequence[Mapping[str, Any]]) -> list[str]:
    """Another experiment, environment or learner brings its own values of many settings, which say nothing more."""
    choices = [key for key in ("experiment", "problem", "learner") if key in swept]

    def cases(keys: Sequence[str]) -> int:
        return len({tuple(str(config.get(key)) for key in keys) for config in configs})

    return [*choices, *(key for key in swept if cases([*choices, key]) > cases(choices))]


def _range_of(labels: Mapping[str, Any], table: str, column: str) -> tuple[float, float]:
    """The values that a figure can have, at which its interval is cut."""
    if _NEVER_NEGATIVE.search(column):
        return 0, np.inf
    is_of_a_whole = labels.get(table, {}).get("columns", {}).get(column, {}).get("of_a_whole", False)
    return (0, 1) if is_of_a_whole else (-np.inf, np.inf)


def _labels(runs: Sequence[SavedRun]) -> dict[str, dict[str, Any]]:
    """By table, the plain names of all the jobs together. A job of the first release has none."""
    merged: dict[str, dict[str, Any]] = {}
    for run in runs:
        for name, own in (read_optional_record(run.path / "labels.json", _Labels) or {"tables": {}})["tables"].items():
            earlier = merged.get(name, own)
            merged[name] = earlier | {part: own[part] | earlier[part] for part in ("rows", "columns")}
    return merged


def _table(name: str, summary: pd.DataFrame, labels: Mapping[str, Any]) -> Table:
    row_names = summary["row"].map(lambda row: labels.get("rows", {}).get(row, row))
    summary = summary.assign(label=row_names if summary["case"].nunique() == 1 else summary["case"] + ": " + row_names)

    def wide(values: str) -> pd.DataFrame:
        frame = summary.pivot_table(index="label", columns="column", values=values, dropna=False)
        return frame.loc[summary["label"].unique(), summary["column"].unique()]

    frame = wide("mean")
    if summary["seeds"].max() > 1:
        figures = [
            column
            for column in frame
            if not column.endswith((*ERROR_SUFFIXES, "stderr")) and column not in ("low", "high")
        ]
        frame = frame[figures].join(wide("sem")[figures].add_suffix("_se"))
    columns = {key: Column(**column) for key, column in labels.get("columns", {}).items()}
    names = Names({}, columns, labels.get("heading", "Row"))
    short = [column for column in labels.get("short", []) if column in frame]
    return Table(name, frame, labels.get("title", name), "", names, short, shown=labels.get("shown", True))


def _picture(tables: Sequence[Table]) -> Figure | None:
    """The first figure of the first short table."""
    table = next((table for table in tables if table.short), None)
    if table is None:
        return None
    column, rows = table.short[0], table.frame.index[:_MOST_ROWS_DRAWN]
    estimates = {row: (table.frame.loc[row, column], table.error(row, column)) for row in rows}
    panel = plots.estimates(estimates, xlabel=table.names.column(column).label)
    caption = f"{table.title}. The bars reach 1.96 standard errors either way."
    return plots.lead_figure(caption, panel, height=1.2 + 0.35 * len(rows))
