"""The parts of a report that compare strategies on the same scenarios."""

from collections.abc import Mapping, Sequence

import numpy as np

from alm_jax.risk import Estimate, mean_estimate
from experiments.frame.training import Trained
from experiments.report import plots
from experiments.report.content import Figure, Table
from experiments.report.digits import with_error
from experiments.report.names import INTERVAL, Column, Names


def mean_across_seeds(sample: np.ndarray) -> Estimate:
    """The mean of a sample by scenario, or by [seed, scenario], with an error that then allows for both."""
    by_seed = np.atleast_2d(sample)
    over_scenarios = mean_estimate(by_seed.mean(axis=0))
    between_seeds = mean_estimate(by_seed.mean(axis=1)).stderr if len(by_seed) > 1 else 0
    return Estimate(over_scenarios.value, float(np.hypot(over_scenarios.stderr, between_seeds)))


def table_of_leads(name: str, leads: Mapping[str, Estimate], title: str, names: Names, heading: str = "") -> Table:
    return Table.from_rows(
        name,
        {row: lead._asdict() | {"low": lead.low, "high": lead.high} for row, lead in leads.items()},
        title,
        "The difference is taken scenario by scenario, so its error is smaller than those of the two figures.",
        names.plus(columns={"value": Column("Lead"), **INTERVAL}, heading=heading),
        row_name=heading.lower() or "strategy",
    )


def paired_table(name: str, samples: Mapping[str, np.ndarray], strategy: str, what: str, names: Names) -> Table:
    """One strategy's lead over each other, on the same scenarios."""
    leads = {
        rival: mean_across_seeds(samples[strategy] - sample) for rival, sample in samples.items() if rival != strategy
    }
    return table_of_leads(name, leads, f"The lead of {names.quoted(strategy)} in {what}", names, "Against")


def describe_lead(samples: Mapping[str, np.ndarray], strategy: str, rival: str, names: Names) -> str:
    """`beats X by ...`, `trails X by ...` or `cannot be told from X`, at two standard errors."""
    lead = mean_across_seeds(samples[strategy] - samples[rival])
    gap = with_error(abs(lead.value), lead.stderr)
    if abs(lead.value) <= 2 * lead.stderr:
        return f"cannot be told from {names.quoted(rival)}, with a gap of {gap}"
    return f"{'beats' if lead.value > 0 else 'trails'} {names.quoted(rival)} by {gap}"


def against_the_best(table: Table, strategy: str, rivals: Sequence[str], column: str, higher: bool = True) -> str:
    """A strategy's figure beside that of whichever rival is best on the same column."""
    figures = table.frame.loc[list(rivals), column]
    rival = figures.idxmax() if higher else figures.idxmin()
    own, other = table.pair(strategy, rival, column)
    return f"{own}, against {other} for {table.names.quoted(rival)}"


def column_panel(table: Table, column: str, title: str = "") -> plots.Panel:
    """Each row's figure in this column, with its 95% interval."""
    kind = table.names.column(column)
    scale, unit = (100, " (%)") if kind.share else (1, "")
    estimates = {
        row: (scale * table.frame.loc[row, column], scale * table.error(row, column)) for row in table.frame.index
    }
    return plots.estimates(table.names.named(estimates), xlabel=kind.label + unit, title=title)


def training_curves(
    trained: Mapping[str, Trained], levels: Mapping[str, float], names: Names, what: str = "Objective"
) -> list[Figure]:
    """Of the learners that this run trained, against classical `levels` on the same validation scenarios."""
    curves = {name: own.curve for name, own in trained.items()}
    return plots.learning_curves(names.named(curves), names.named(levels), what)
