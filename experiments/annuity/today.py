"""Today's hedge of one contract in force."""

import datetime

import numpy as np
import pandas as pd

from agents.storage import load_policy
from alm_jax import InputError
from alm_jax.envs import AnnuityHedge
from alm_jax.envs.adaptive_hedge import Deployed
from alm_jax.protocol import Policy
from experiments.annuity import history
from experiments.annuity.baselines import Delta
from experiments.context import Run
from experiments.report import plots
from experiments.report.content import Figure, Report, Section, Table


def inception_day(env: AnnuityHedge, prices: pd.Series, inception: datetime.date) -> int:
    """The position of the first price on or after the date, for a contract that is still in force on the last."""
    day = int(prices.index.searchsorted(pd.Timestamp(inception)))
    earliest = prices.index[max(len(prices) - env.max_steps, 0)]
    if not len(prices) - env.max_steps <= day < len(prices) or pd.Timestamp(inception) < prices.index[0]:
        raise InputError(
            f"inception={inception}: a contract in force on the last date of the prices was written from "
            f"{earliest:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}. Change the date, env.term or the prices."
        )
    return day


def report(run: Run, env: AnnuityHedge, volatility: float, prices: pd.Series, day: int) -> Report:
    """The contract is replayed from its inception, since a policy that pays for trades depends on what it holds."""
    assert run.saved_run is not None
    policies: dict[str, Policy] = {
        "adaptive": Deployed(load_policy(run.saved_run / "policy" / "adaptive.npz")),
        "delta_fixed": Delta(env, volatility),
        "delta_recalibrated": Delta(env, None),
    }
    gone = len(prices) - 1 - day
    # The replay needs a whole contract. No decision looks ahead, so any later prices will do, and they are dropped.
    later = pd.Series(prices.iloc[-1], prices.index[-1] + pd.to_timedelta(np.arange(1, env.max_steps - gone + 1), "D"))
    ledger = history.replay(env, policies, pd.concat([prices, later]), day).ledger.query("day <= @gone")
    run.write_csv("history_ledger", ledger)
    now = ledger.query("day == @gone").set_index("strategy")
    table = pd.DataFrame(
        {
            "units": now["shares"] * 100 / prices.iloc[day],
            "shares": now["shares"],
            "exposure": now["shares"] * now["price"],
        }
    )
    finding = (
        f"At the close of {prices.index[-1]:%Y-%m-%d}, with the index at {prices.iloc[-1]:,.2f}, the contract "
        f"written on {prices.index[day]:%Y-%m-%d} has an account of {now['account_value'].iloc[0]:,.2f} and "
        f"{env.max_steps - gone} steps to run. For each survivor, hold {table.loc['adaptive', 'units']:.6g} units "
        f"of the index. Delta holds {table.loc['delta_fixed', 'units']:.6g}. Negative is short."
    )
    caption = "Per survivor: units of the index as quoted, shares of it rebased to 100 at inception, and their value."
    paths = {name: (days["day"], days["shares"]) for name, days in ledger.groupby("strategy")}
    items: list[Table | Figure] = [
        Table("today", table, caption, headline=True),
        plots.figure("The hedges so far.", plots.lines(paths, xlabel="day", ylabel="shares")),
    ]
    return Report("Today's hedge", [finding], [Section("Positions", items)])
