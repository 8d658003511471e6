"""The Academy's calibration points: how wide a real-world set of US equity returns must be."""

from dataclasses import replace

import numpy as np

from alm_jax.economy.scenario_set import ScenarioSet
from alm_jax.risk.intervals import quantile_estimate

CALIBRATION_POINTS = {
    1: {0.025: 0.78, 0.05: 0.84, 0.1: 0.90, 0.9: 1.28, 0.95: 1.35, 0.975: 1.42},
    5: {0.025: 0.72, 0.05: 0.81, 0.1: 0.94, 0.9: 2.17, 0.95: 2.45, 0.975: 2.72},
    10: {0.025: 0.79, 0.05: 0.94, 0.1: 1.16, 0.9: 3.63, 0.95: 4.36, 0.975: 5.12},
    20: {0.05: 1.51, 0.1: 2.10, 0.9: 9.02, 0.95: 11.70},
}
"""By years and then by quantile, the value of 1 invested with its dividends."""
_STANDARD_ERRORS = 2


def calibration_table(scenarios: ScenarioSet, name: str) -> dict[str, np.ndarray]:
    """A set against each calibration point that it reaches, as columns for a DataFrame.

    A low quantile may not exceed its point, and a high one may not fall short. The columns are `years`, `quantile`,
    `point`, the set's `wealth` with its `stderr`, and `margin`, which is below 0 where the point is missed. `missed`
    is true where that is by more than two standard errors.

    Args:
        scenarios: A real-world set of a year or more. One that does not state its step is taken as monthly.
        name: Its series of total returns on large US companies.
    """
    if scenarios.measure == "risk_neutral":
        raise scenarios.source.error("it is risk-neutral, and the calibration points are for real-world scenarios.")
    if scenarios.count < 40:
        raise scenarios.source.error(f"{scenarios.count} scenarios have no 2.5% quantile. Give 40 or more.")
    if scenarios.step is None and scenarios.taken_by is None:
        scenarios = scenarios.by("month")
    step = scenarios.step or scenarios.taken_by
    wealth = replace(scenarios, step=step).by("year").growth_of([name])[..., 0].cumprod(axis=1, dtype=float)
    rows = [
        (years, level, point, *quantile_estimate(wealth[:, years - 1], level))
        for years, points in CALIBRATION_POINTS.items()
        if years <= wealth.shape[1]
        for level, point in points.items()
    ]
    if not rows:
        raise scenarios.source.error("the first calibration point is at one year. Give longer scenarios.")
    table = dict(zip(["years", "quantile", "point", "wealth", "stderr"], np.transpose(rows), strict=True))
    margin = np.where(table["quantile"] < 0.5, table["point"] - table["wealth"], table["wealth"] - table["point"])
    return table | {"margin": margin, "missed": margin < -_STANDARD_ERRORS * table["stderr"]}
