"""What the report says of the two strategies that keep the capital ratio above a floor."""

from collections.abc import Mapping

import numpy as np

from experiments.compare.allocation.paths import Trace
from experiments.compare.sections import describe_lead, paired_table, training_curves
from experiments.papers.rbc.constrained import LEARNED, Constrained
from experiments.papers.rbc.settings import CapitalSettings
from experiments.report.content import Section, Table
from experiments.report.names import Names, listed

_RIVAL = "capital_optimal"


def _final_wealth(strategies: Mapping[str, Trace]) -> dict[str, np.ndarray]:
    return {name: np.asarray(paths["assets"][:, -1], float) for name, paths in strategies.items()}


def wealth_leads(stage: str, strategies: Mapping[str, Trace], names: Names) -> Table:
    return paired_table(f"{stage}_wealth_differences", _final_wealth(strategies), LEARNED, "mean final wealth", names)


def floor_finding(
    settings: CapitalSettings, tables: Mapping[str, Table], traces: Mapping[str, Mapping[str, Trace]], names: Names
) -> str:
    limits, table, wealth = settings.constraint, tables["test"], _final_wealth(traces["test"])
    assert limits is not None
    tail = f"that of {names.quoted('car_rule')}" if limits.worst_wealth is None else f"{limits.worst_wealth:,.10g}"
    texts = [
        f"Two strategies seek the most wealth, with the capital ratio at {settings.floor:g} or more in "
        f"{100 * limits.share:g}% of months, and the mean of the worst 5% no lower than {tail}. On unseen scenarios, "
        f"{names.quoted(LEARNED)} has a mean final wealth of {table.text(LEARNED, 'mean_wealth')}. It "
        f"{describe_lead(wealth, LEARNED, 'car_rule', names)}, and {describe_lead(wealth, LEARNED, _RIVAL, names)}."
    ]
    for stage, place in {"test": "there", "robustness": "in the second outlook"}.items():
        texts += _limits_met(settings, tables[stage], place, names) if stage in tables else []
    return " ".join(texts)


def _limits_met(settings: CapitalSettings, table: Table, place: str, names: Names) -> list[str]:
    limits, figures = settings.constraint, table.frame
    assert limits is not None
    least_tail = figures.loc["car_rule", "cvar05"] if limits.worst_wealth is None else limits.worst_wealth
    least = {"car_above_floor": ("the floor", limits.share), "cvar05": ("the limit on the tail", least_tail)}
    misses = {
        name: [
            f"{what}, with {table.text(name, key)}"
            for key, (what, low) in least.items()
            if figures.loc[name, key] < low
        ]
        for name in (LEARNED, _RIVAL)
    }
    texts = [f"{names.quoted(name)} misses {listed(own)}, {place}." for name, own in misses.items() if own]
    return texts or [f"Both meet both limits {place}."]


def tuning_section(settings: CapitalSettings, floored: Constrained | None, names: Names) -> list[Section]:
    if floored is None or settings.constraint is None:
        return []
    choices = floored.choices
    method = (
        f"Both were tuned on validation scenarios{' of the saved run' * bool(settings.policy)}, for the most wealth "
        f"with each limit met by {settings.constraint.margin:g} standard errors. {names.quoted(LEARNED)} trades to a "
        f"capital ratio of at least {settings.floor + choices['learned_buffer']:.3g}, and prices variance at a risk "
        f"aversion of {choices['learned_risk_aversion']:g}. For {names.quoted(_RIVAL)} those are "
        f"{settings.floor + choices['buffer']:.3g} and {choices['risk_aversion']:g}, and its price moves with the "
        f"power {choices['gearing_power']:g} of wealth over surplus, where the learner's moves with the square. "
        f"It looks {choices['look_ahead']:g} month(s) ahead, and stops trading when its weights are "
        f"{choices['zone']:.0%} in all from its target."
    )
    curves = training_curves(
        {LEARNED: floored.trained},
        {_RIVAL: floored.scores[_RIVAL]},
        names,
        "Growth of wealth, less a price for any miss",
    )
    return [Section("Keeping to the floor", [method, *curves])]
