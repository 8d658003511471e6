"""A valuation by the groups that `group_by` names."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.valuation import BookValue, Groups
from alm_jax.valuation.book.selection import by_id, column_of
from alm_jax.valuation.movement.explain import changes
from alm_jax.valuation.movement.steps import Steps
from experiments.book.valuation.names import MOVEMENT, VALUES
from experiments.book.valuation.previous import Previous
from experiments.book.valuation.problem import Problem
from experiments.book.valuation.risks_report import WITH_BOND_FUNDS, estimate_of, greek_samples
from experiments.book.valuation.settings import ValuationSettings
from experiments.report.content import Section, Table
from experiments.report.names import Column, Names, listed

_SHOWN = {
    "net_liability": VALUES.column("net_liability"),
    "delta": VALUES.column("delta"),
    "rho": Column("Rho, for a basis point", digits=None),
    "vega": Column("Vega, for a point", digits=None),
    "contracts": VALUES.column("contracts"),
}
_MOST_PRINTED = 12


class Grouping(NamedTuple):
    """The groups of every contract that is valued: today's in their order, and then any that have left."""

    ids: np.ndarray
    groups: Groups

    @classmethod
    def of(cls, settings: ValuationSettings, problem: Problem, previous: Previous | None) -> "Grouping | None":
        """A contract stays in one group throughout a movement: today's, or its earlier one if it has left."""
        if not settings.group_by:
            return None
        ids = problem.contracts.ids.astype(str)
        columns = {name: column_of(problem.book, name, "group_by") for name in settings.group_by}
        if previous is not None:
            earlier = previous.steps.by_name["model"].ids
            if len(left := earlier[~np.isin(earlier, ids)]):
                ids = np.concatenate([ids, left])
                columns = {
                    name: np.concatenate([own.astype(str), by_id(name, left, [(earlier, previous.book)])])
                    for name, own in columns.items()
                }
        return cls(ids, Groups.of(columns, settings.group_by))

    def among(self, ids: np.ndarray) -> Groups:
        return self.groups._replace(numbers=self.groups.numbers[pd.Index(self.ids).get_indexer(ids.astype(str))])


def groups_frame(
    settings: ValuationSettings,
    problem: Problem,
    groups: Groups,
    values: Sequence[BookValue],
    stressed: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """The labels, and then each figure with its standard error. `stressed` has each change by [group, scenario]."""
    rows = []
    for group, value in enumerate(values):
        samples = dict(value.scenarios["book"])
        if value.greeks is not None:
            samples |= {
                name.removesuffix("_total"): own for name, own in greek_samples(settings, problem, value).items()
            }
        for name, by_group in stressed.items():
            kind = "whole_change" if name.startswith(WITH_BOND_FUNDS) else "change"
            samples[f"{kind}_{name.removeprefix(WITH_BOND_FUNDS)}"] = by_group[group]
        rows.append({key: x for name, own in samples.items() for key, x in estimate_of(value, own, name).items()})
    frame = pd.DataFrame(rows)
    frame["contracts"] = np.bincount(groups.numbers, minlength=groups.size)
    frame["policies"] = np.bincount(groups.numbers, problem.contracts["count"], minlength=groups.size)
    frame = frame.reindex(columns=list(dict.fromkeys(["net_liability", "delta", "rho", "vega", *frame])))
    return _labelled(groups, frame)[frame["contracts"] > 0]


def movement_by_group(
    groups: Groups, steps: Steps, values: Mapping[str, Sequence[BookValue] | None], apart: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """As in the table `movement`, with `revalued` for `opening` and `model`."""
    rows = []
    for group in range(groups.size):
        amounts, errors = changes(steps, {name: own and own[group] for name, own in values.items()}, None)  # type: ignore[misc]
        later = [name for name in MOVEMENT.rows if name not in ("opening", "model")]
        rows.append(
            {"revalued": amounts["opening"]}
            | {name: amounts[name] for name in later}
            | {f"{name}_stderr": errors[name] for name in later}
        )
    parts = {name: np.bincount(groups.numbers, own, minlength=groups.size) for name, own in apart.items()}
    return _labelled(groups, pd.DataFrame(rows).assign(**parts))


def _labelled(groups: Groups, frame: pd.DataFrame) -> pd.DataFrame:
    labels = {f"own_{name}" if name in frame else name: values for name, values in groups.labels.items()}
    return pd.concat([pd.DataFrame(labels), frame], axis=1)


def groups_section(by: Sequence[str], frame: pd.DataFrame) -> Section:
    labels = frame.iloc[:, : len(set(by))].astype(str).replace("", "(blank)").agg(", ".join, axis=1)
    errors = ["stderr", *(f"{name}_stderr" for name in _SHOWN)]
    shown = frame[[name for name in (*_SHOWN, *errors) if name in frame]].set_axis(labels)
    shown = shown[~shown.index.duplicated()].dropna(axis=1, how="all")
    caption = "The file groups.csv has every Greek and every stress of each group, with their standard errors."
    short = [name for name in ("net_liability", "delta") if name in shown] * (len(shown) <= _MOST_PRINTED)
    names = Names({}, _SHOWN, "Group")
    return Section(
        "Groups", [Table("by_group", shown, f"Values by {listed(by)}", caption, names, short, row_name="group")]
    )
