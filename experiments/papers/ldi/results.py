"""All that a pension plan's study has found, as its report takes it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from alm_jax.envs.pension_plan import PensionPlan, PlanScenarios
from experiments.compare.allocation.paths import Trace
from experiments.frame.training import Trained
from experiments.report.content import Section


class Results(NamedTuple):
    trained: Mapping[str, Trained]
    baselines: Mapping[str, Any]
    traces: Mapping[str, Trace]
    validation: Mapping[str, float]
    """Classical strategies' objectives on the validation scenarios."""
    by_cost: Mapping[str, Mapping[float, np.ndarray]]
    """By strategy and trading cost, the objective in each scenario."""
    quarters: Sequence[int]
    """The frontiers' horizons."""
    mixes: np.ndarray
    static: Mapping[str, np.ndarray]
    """Each measure, by horizon and mix."""
    judged_on: PensionPlan
    """The plan on the frontiers' scenarios."""
    supervised: Mapping[str, float] | None
    obligation: Mapping[str, float]
    scenarios: PlanScenarios
    """Of the test."""
    elsewhere: Mapping[str, Mapping[str, Trace]]
    """By `robustness` or `no_timing`, and then by strategy."""
    advice: Section

    @property
    def learned(self) -> str:
        """The row of the main learner."""
        return next(iter(self.trained))
