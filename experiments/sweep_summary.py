"""One table and one report for a sweep: each result's mean over seeds, with a 95% interval."""

from pathlib import Path

import pandas as pd
from scipy import stats

from experiments.files import write_csv, write_text
from experiments.folder import read_run
from experiments.report.content import Report, Section, Table
from experiments.report.page import render
from experiments.settings import flatten

_NOT_A_CASE = {"seed", "out", "resume", "checkpoint_seconds"}


def summarise_sweep(folder: Path) -> None:
    jobs = sorted((path for path in folder.glob("*") if path.name.isdecimal()), key=lambda path: int(path.name))
    runs = [read_run(job) for job in jobs if (job / "results.json").exists()]
    if not runs:
        return
    configs = [flatten(config) for _, config in runs]
    swept = [key for key in configs[0] if key not in _NOT_A_CASE and len({str(c.get(key)) for c in configs}) > 1]
    swept = ["experiment"] if "experiment" in swept else swept
    figures = pd.DataFrame(
        [
            (" ".join(f"{key}={config.get(key)}" for key in swept) or "all", table, row, column, value)
            for (results, _), config in zip(runs, configs, strict=True)
            for table, rows in results["tables"].items()
            for row, columns in rows.items()
            for column, value in columns.items()
        ],
        columns=["case", "table", "row", "column", "value"],
    )
    summary = figures.groupby(["case", "table", "row", "column"], sort=False)["value"].agg(["mean", "sem", "count"])
    margin = summary["sem"] * stats.t.ppf(0.975, summary["count"] - 1)
    summary = summary.assign(low=summary["mean"] - margin, high=summary["mean"] + margin, seeds=summary["count"])
    summary = summary[["mean", "low", "high", "seeds"]].reset_index()
    write_csv(folder / "sweep.csv", summary)

    sections = [Section(str(name), _tables(str(name), part)) for name, part in summary.groupby("table", sort=False)]
    finding = f"{len(runs)} of {len(jobs)} jobs finished. Each has its own report in its numbered folder."
    write_text(folder / "report.html", render(Report("Sweep summary", [finding], sections), [], {}, {}))
    print(f"Sweep report: {folder / 'report.html'}")


def _tables(name: str, summary: pd.DataFrame) -> list[str | Table]:
    label = summary["row"] if summary["case"].nunique() == 1 else summary["case"] + ": " + summary["row"]
    summary = summary.assign(label=label, margin=summary["high"] - summary["mean"])

    def wide(values: str) -> pd.DataFrame:
        frame = summary.pivot(index="label", columns="column", values=values)
        return frame.loc[summary["label"].unique(), summary["column"].unique()]

    tables: list[str | Table] = [Table(name, wide("mean"), "Mean over seeds.")]
    if summary["seeds"].max() > 1:
        tables.append(Table(f"{name}_margin", wide("margin"), "Half the width of its 95% interval, from Student's t."))
    return tables
