"""The measures of the thesis's section 4.5.2, month by month, with large-sample standard errors."""

from functools import partial

import numpy as np
import pandas as pd
from jax import Array

from alm_jax.envs import CapitalAllocation, InsurerState
from alm_jax.risk import cte_estimate, value_at_risk
from experiments.compare.allocation.paths import Trace
from experiments.compare.allocation.paths import follow as follow_any
from experiments.papers.rbc.settings import USUAL_FLOOR


def _describe(env: CapitalAllocation, state: InsurerState, action: Array) -> dict[str, Array]:
    return {"ratio": state.ratio, "turnover": state.turnover}


follow = partial(follow_any, describe=_describe)


def monthly_measures(paths: Trace, band: tuple[float, float], floor: float = USUAL_FLOOR) -> pd.DataFrame:
    """A row for each month from 0.

    `objective` is the reward so far. `turnover` and `car_above_floor` are means over the months so far.
    """
    wealth, ratio, reward, turnover = (
        np.asarray(paths[name], float).T for name in ("assets", "ratio", "reward", "turnover")
    )
    count = wealth.shape[1]

    def error(sample: np.ndarray) -> np.ndarray:
        return sample.std(axis=1, ddof=1) / count**0.5

    def mean(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return sample.mean(axis=1), error(sample)

    def variance(side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = np.maximum(side.sum(axis=1) - 1, 1)
        value = (side * gap**2).sum(axis=1) / size
        # The mean is estimated too, which moves a one-sided variance.
        influence = side * (gap**2 - value[:, None]) - 2 * (side * gap).mean(axis=1, keepdims=True) * gap
        return value, error(influence) * count / size

    gap, var05 = wealth - wealth.mean(axis=1, keepdims=True), value_at_risk(wealth, 0.95)
    worst_cost, worst_cost_error = np.transpose([cte_estimate(-month, 0.95) for month in wealth])
    reach = min((0.05 * 0.95 / count) ** 0.5, 0.05)
    months_gone = np.maximum(np.arange(len(turnover)), 1)[:, None]
    measures = {
        "objective": mean(reward),
        "mean_wealth": mean(wealth),
        "variance": variance(np.ones_like(gap)),
        "variance_down": variance(gap < 0),
        "variance_up": variance(gap > 0),
        "var05": (var05, (value_at_risk(wealth, 0.95 - reach) - value_at_risk(wealth, 0.95 + reach)) / 2),
        "cvar05": (-worst_cost, worst_cost_error),
        "car_above_0": mean(ratio > 0),
        "car_above_1": mean(ratio > 1),
        "car_in_band": mean((band[0] <= ratio) & (ratio <= band[1])),
        "turnover": mean(turnover.cumsum(axis=0) / months_gone),
        "car_above_floor": mean(np.vstack([ratio[:1] >= floor, (ratio[1:] >= floor).cumsum(axis=0) / months_gone[1:]])),
    }
    columns = {name: value for name, (value, _) in measures.items()} | {
        f"{name}_se": se for name, (_, se) in measures.items()
    }
    return pd.DataFrame(columns).rename_axis("month")
