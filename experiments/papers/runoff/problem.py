"""From settings and files to the fund's environment."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError, io
from alm_jax.envs import RunOff
from alm_jax.envs.ready.mixes import as_a_key
from alm_jax.envs.ready.runoff import index_of, make_runoff
from alm_jax.errors import warn
from experiments.frame.config.composition import preset_values
from experiments.frame.inputs import read_payments
from experiments.papers.runoff.settings import RunOffSettings


class Problem(NamedTuple):
    env: RunOff
    assets: list[str]
    indexed_to: str | None


def load_problem(settings: RunOffSettings) -> Problem:
    fund, inputs = settings.env, settings.inputs
    payments = None if inputs.cashflows is None else np.trim_zeros(read_payments(settings), "b")
    history = None
    if inputs.returns is not None:
        history = yearly(io.read_returns(inputs.returns, **dict(settings.read.returns)), inputs.returns)
    names = list(fund.calibration.names if history is None else history.columns)
    env, index = make_runoff(fund, payments, history, inputs.returns), index_of(fund, names)
    _warn_of_traps(settings, names, index, env.high)
    return Problem(env, names, index)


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
