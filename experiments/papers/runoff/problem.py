"""From settings and files to the fund's environment."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError, io
from alm_jax.actuarial.cashflows import chi_squared_payments, remaining_values
from alm_jax.economy import BlockBootstrap, NormalReturns
from alm_jax.economy.correlation import correlation_factor
from alm_jax.economy.models.yearly import YearlyReturns
from alm_jax.envs import RunOff
from alm_jax.errors import warn
from experiments.compare.allocation.mixes import as_a_key, bounds_of
from experiments.frame.config.composition import preset_values
from experiments.frame.inputs import read_payments
from experiments.papers.runoff.settings import FundSettings, RunOffSettings


class Problem(NamedTuple):
    env: RunOff
    assets: list[str]
    indexed_to: str | None


def load_problem(settings: RunOffSettings) -> Problem:
    fund, inputs = settings.env, settings.inputs
    if inputs.cashflows is None:
        payments = chi_squared_payments(fund.horizon, fund.discount_rate, 1_000_000)
    else:
        payments = np.trim_zeros(read_payments(settings), "b")
    history = None
    if inputs.returns is not None:
        history = yearly(io.read_returns(inputs.returns, **dict(settings.read.returns)), inputs.returns)
    names = list(fund.calibration.names if history is None else history.columns)
    index = _index(fund, names)
    returns = _returns(fund, history, inputs.returns, None if index is None else names.index(index))
    assets = fund.assets or float(remaining_values(payments, fund.discount_rate)[0])
    low, high = bounds_of(fund.bounds, names)
    _warn_of_traps(settings, names, index, high)
    return Problem(RunOff(returns, payments, assets, fund.discount_rate, low, high, fund.state == "full"), names, index)


def _warn_of_traps(settings: RunOffSettings, names: list[str], index: str | None, highest: np.ndarray) -> None:
    """Of the source paper's defaults, where they meet a user's own files."""
    fund, inputs = settings.env, settings.inputs
    if index is not None and fund.inflation:
        warn(f"env.inflation has no effect, since payments are indexed to {index}. env.index=null turns that off.")
    if index is not None and inputs.returns is not None and highest[names.index(index)] > 0:
        warn(
            f"the fund may invest in {index}, the index of its payments. Nobody can buy a price index, so the results "
            f'flatter it. Rule that out with "+env.bounds.{as_a_key(index)}=[0,0]".'
        )
    if (inputs.returns or inputs.cashflows) and fund.discount_rate == preset_values(settings.experiment)["env"][
        "discount_rate"
    ]:
        warn(
            f"payments are valued at a real rate of {fund.discount_rate:.0%} a year, on top of their indexation, as in "
            "the source paper's Brazil. Set env.discount_rate to your own real rate, and env.assets to what is held."
        )


def yearly(returns: pd.DataFrame, path: str) -> pd.DataFrame:
    """Gross returns by year. Shorter periods are compounded over each complete calendar year."""
    if not isinstance(returns.index, pd.DatetimeIndex):
        warn(f"{path} has no dates, so each row is taken as a year.")
        return 1 + returns
    years = (1 + returns).groupby(returns.index.year)
    complete = years.size() >= 0.95 * years.size().median()
    if complete.sum() < 3:
        raise InputError(f"{path}: it covers {complete.sum()} complete calendar year(s). Give three or more.")
    if not complete.all():
        left_out = ", ".join(map(str, complete.index[~complete]))
        warn(f"{path}: the incomplete year(s) {left_out} are left out.")
    return years.prod()[complete]


def _index(fund: FundSettings, names: list[str]) -> str | None:
    if fund.index == "auto":
        return next((name for name in names if name.casefold() in ("ipca", "cpi", "hicp", "rpi", "inflation")), None)
    if fund.index is not None and fund.index not in names:
        raise InputError(f"env.index={fund.index} is not a series. Choose one of {', '.join(names)}, or null.")
    return fund.index


def _returns(fund: FundSettings, history: pd.DataFrame | None, path: str | None, index: int | None) -> YearlyReturns:
    def with_index(series: np.ndarray, fixed: float) -> np.ndarray:
        """Along the first axis, the assets and then the index."""
        return np.concatenate([series, [0 * series[0] + fixed if index is None else series[index]]])

    if fund.scenarios == "bootstrap":
        if history is None:
            raise InputError("env.scenarios=bootstrap resamples a history. Give inputs.returns.")
        return BlockBootstrap(with_index(history.to_numpy().T, 1 + fund.inflation).T, fund.block_years)
    if history is None:
        given = fund.calibration
        if {len(row) for row in (given.mean, given.sd, given.correlation, *given.correlation)} != {len(given.names)}:
            raise InputError("env.calibration needs a mean, an sd and a full row of correlations for each name.")
        mean = 1 + np.array(given.mean)
        factor = np.array(given.sd)[:, None] * correlation_factor(given.correlation, "env.calibration.correlation")
    else:
        mean, factor = history.mean().to_numpy(), _factor(history, path)
    return NormalReturns(with_index(mean, 1 + fund.inflation), with_index(factor, 0))


def _factor(history: pd.DataFrame, path: str | None) -> np.ndarray:
    covariance, (years, count) = history.cov().to_numpy(), history.shape
    values, vectors = np.linalg.eigh(covariance)
    if values[0] > 1e-9 * values[-1] > 0:
        return np.linalg.cholesky(covariance)
    tied = ", ".join(history.columns[np.abs(vectors[:, 0]) > 0.05])
    cause = (
        f"{years} years are too few for {count} series"
        if years <= count
        else f"{tied}: constant, or copies of each other"
    )
    raise InputError(
        f"{path}: the covariance is singular ({cause}). Keep fewer series with read.returns.columns=[...], or set "
        "env.scenarios=bootstrap."
    )
