"""A closed pension fund."""

from typing import Any

import numpy as np

from alm_jax.actuarial.cashflows import chi_squared_payments, remaining_values
from alm_jax.economy import BlockBootstrap, NormalReturns
from alm_jax.economy.correlation import correlation_factor
from alm_jax.economy.models.yearly import YearlyReturns
from alm_jax.envs.ready.mixes import bounds_of
from alm_jax.envs.runoff import RunOff
from alm_jax.errors import InputError
from alm_jax.settings.runoff import ClosedFundSettings


def make_runoff(
    fund: ClosedFundSettings, payments: np.ndarray | None = None, history: Any = None, path: str | None = None
) -> RunOff:
    """`payments` are by year. The `history` is a DataFrame of gross yearly returns, from the file at `path`."""
    if payments is None:
        payments = chi_squared_payments(fund.horizon, fund.discount_rate, 1_000_000)
    names = list(fund.calibration.names if history is None else history.columns)
    index = index_of(fund, names)
    returns = _returns(fund, history, path, None if index is None else names.index(index))
    assets = fund.assets or float(remaining_values(payments, fund.discount_rate)[0])
    low, high = bounds_of(fund.bounds, names)
    return RunOff(returns, payments, assets, fund.discount_rate, low, high, fund.state == "full")


def index_of(fund: ClosedFundSettings, names: list[str]) -> str | None:
    if fund.index == "auto":
        return next((name for name in names if name.casefold() in ("ipca", "cpi", "hicp", "rpi", "inflation")), None)
    if fund.index is not None and fund.index not in names:
        raise InputError(f"env.index={fund.index} is not a series. Choose one of {', '.join(names)}, or null.")
    return fund.index


def _returns(fund: ClosedFundSettings, history: Any, path: str | None, index: int | None) -> YearlyReturns:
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


def _factor(history: Any, path: str | None) -> np.ndarray:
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
