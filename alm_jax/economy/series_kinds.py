"""The ways in which an asset's series may be written, and telling them apart."""

import numpy as np

KINDS = ["returns", "growth", "cumulative", "log_returns"]


def as_growth(values: np.ndarray, kind: str, has_start: bool) -> np.ndarray:
    """Each step's growth factor, from values by [scenario, step, series]."""
    steps = values[:, int(has_start) :]
    with np.errstate(all="ignore"):
        if kind == "cumulative":
            opening = values[:, :1] if has_start else np.ones_like(steps[:, :1])
            return steps / np.concatenate([opening, steps[:, :-1]], axis=1)
        return 1 + steps if kind == "returns" else np.exp(steps) if kind == "log_returns" else steps


def evident_kind(values: np.ndarray, has_start: bool) -> str | None:
    """None where the values leave a doubt."""
    steps = values[:, int(has_start) :]
    if has_start and (values[:, 0] > 0).all() and (values[:, 0] == values[0, 0]).all() and steps.min() > 0:
        return "growth" if (values[:, 0] == 1).all() and _each_step_stands_alone(np.log(steps)) else "cumulative"
    if np.quantile(np.abs(steps), 0.9) < 0.45:
        return "returns"
    first, last = (np.median(np.abs(steps[:, t] - 1)) for t in (0, -1))
    if steps.min() >= 0 and max(first, last) < 0.3 and last <= 2.5 * first:
        return "growth"
    return None


def _each_step_stands_alone(logs: np.ndarray) -> bool:
    """Whether values after an opening 1 are each step's own growth. A cumulative index stays near its last value."""
    size = np.sqrt(np.mean(logs**2))
    # For independent steps the change from one to the next is √2 times their size.
    jumps_about = logs.shape[1] > 1 and logs.size >= 20 and np.sqrt(np.mean(np.diff(logs, axis=1) ** 2)) > 1.15 * size
    never_leaves_one = logs.shape[1] >= 12 and np.sqrt(np.mean(logs[:, -1] ** 2)) < 1.5 * np.sqrt(
        np.mean(logs[:, 0] ** 2)
    )
    return bool(jumps_about or never_leaves_one or (logs.shape[1] >= 60 and np.abs(logs).max() < 0.015))
