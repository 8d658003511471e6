"""A plan's scenarios with nothing in them to time."""

import numpy as np

from alm_jax.envs.pension_plan.scenarios import PlanScenarios

_QUARTERS_BACK = 3


def without_timing(scenarios: PlanScenarios, fitted_on: PlanScenarios, reference: int = 0) -> PlanScenarios:
    """The same scenarios, in which nothing known at a quarter's start predicts one fund's return over another's.

    Each fund's return over the reference fund's is regressed on the last three quarters' factors, returns and
    recessions. What that predicts, beyond its mean, is taken off. The reference fund keeps its own return, and so its
    link to the liabilities. It runs on the host.

    Args:
        scenarios: Those to change.
        fitted_on: Those of the same economy on which the regression is fitted.
        reference: The position of the fund that matches the liabilities best.
    """
    known, returns = _known(fitted_on), np.asarray(fitted_on.returns)[:, 1:]
    excess = (returns - returns[..., [reference]]).reshape(-1, returns.shape[-1])
    usual = known.mean(axis=(0, 1), dtype=float)
    centred = (known - usual).reshape(len(excess), -1)
    slopes = np.linalg.lstsq(centred.T @ centred, centred.T @ excess, rcond=1e-10)[0]
    predicted = np.pad((_known(scenarios) - usual) @ slopes, [(0, 0), (1, 0), (0, 0)])
    return scenarios.replace(returns=np.maximum(scenarios.returns - predicted.astype(returns.dtype), -0.99))


def _known(scenarios: PlanScenarios) -> np.ndarray:
    """By [scenario, quarter, regressor], at each quarter's start. Before today, today's values stand in."""
    series = np.concatenate([scenarios.factors, scenarios.returns, np.asarray(scenarios.recession)[..., None]], axis=-1)
    quarters = np.maximum(np.arange(series.shape[1] - 1)[:, None] - np.arange(_QUARTERS_BACK), 0)
    return series[:, quarters].reshape(len(series), len(quarters), -1)
