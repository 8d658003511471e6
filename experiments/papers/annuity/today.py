"""Today's hedge of one contract in force."""

import datetime

import numpy as np
import pandas as pd

from agents.storage import load_policy
from alm_jax import InputError
from alm_jax.envs import AnnuityHedge
from alm_jax.envs.adaptive_hedge import Deployed, InProportion
from alm_jax.errors import warn
from alm_jax.hedging import Delta
from alm_jax.protocol import Policy
from experiments.frame.context import Run
from experiments.frame.storage.files import whole_file, write_long_csv
from experiments.papers.annuity import history
from experiments.papers.annuity.assumptions import about_the_contract
from experiments.papers.annuity.names import NAMES, meanings
from experiments.papers.annuity.settings import AdaptiveSettings
from experiments.papers.annuity.transfer import with_the_delta_of
from experiments.report import plots
from experiments.report.content import Report, Section, Table
from experiments.report.digits import rounded
from experiments.report.names import Column

_COLUMNS = {
    "units": Column("Units of the index as quoted", digits=4),
    "shares": Column("Units of the index rebased to 100", digits=4),
    "exposure": Column("Value of the position", digits=4),
}


def inception_day(env: AnnuityHedge, prices: pd.Series, inception: datetime.date) -> int:
    """The position of the first price on or after the date, for a contract that is still in force on the last."""
    day = history.first_day(prices, inception)
    earliest = prices.index[max(len(prices) - env.max_steps, 0)]
    if not len(prices) - env.max_steps <= day < len(prices) or pd.Timestamp(inception) < prices.index[0]:
        raise InputError(
            f"inception={inception}: a contract in force on the last date of the prices was written from "
            f"{earliest:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}. Change the date, env.term or the prices."
        )
    return day


def _is_far_from_delta(exposure: pd.Series, account: float) -> bool:
    """Outside the two Deltas by over 10% of the account, or by over 3% of it and half of their own size."""
    deltas = exposure.drop("adaptive")
    gap = max(deltas.min() - exposure["adaptive"], exposure["adaptive"] - deltas.max())
    return bool(gap > min(0.1 * account, max(0.5 * deltas.abs().max(), 0.03 * account)))


def report(run: Run, settings: AdaptiveSettings, env: AnnuityHedge, size: float, prices: pd.Series) -> Report:
    """The contract is replayed from its inception, since a policy that pays for trades depends on what it holds."""
    assert run.saved_run is not None and settings.inception is not None
    day = inception_day(env, prices, settings.inception)
    learned = with_the_delta_of(env, size, load_policy(run.saved_run / "policy" / "adaptive.npz"))
    policies: dict[str, Policy] = {
        "adaptive": Deployed(InProportion(learned, size)),
        "delta_fixed": Delta(env, settings.env.volatility),
        "delta_recalibrated": Delta(env, None),
    }
    for saved in sorted((run.saved_run / "policy").glob("*.npz")):  # So that tomorrow's run can name this one.
        with whole_file(run.folder.path / "policy" / saved.name) as stream:
            stream.write(saved.read_bytes())
    gone = len(prices) - 1 - day
    # The replay needs a whole contract. No decision looks ahead, so any later prices will do, and they are dropped.
    later = pd.Series(prices.iloc[-1], prices.index[-1] + pd.to_timedelta(np.arange(1, env.max_steps - gone + 1), "D"))
    ledger = history.replay(env, policies, pd.concat([prices, later]), day).ledger.query("day <= @gone")
    write_long_csv(run.folder.path / "history_ledger.csv", ledger)
    now = ledger.query("day == @gone").set_index("strategy")
    units = now["shares"] * 100 / prices.iloc[day]
    positions = pd.DataFrame({"units": units, "shares": now["shares"], "exposure": now["shares"] * now["price"]})

    held = {name: rounded(amount, digits=4) for name, amount in units.items()}
    advice = f"For each survivor, hold {held['adaptive']} units of the index."
    if _is_far_from_delta(positions["exposure"], now["account_value"].iloc[0]):
        warn("the learned hedge is far from both Deltas. This contract or market may be outside its training.")
        advice = f"Check before trading: the learned hedge would hold {held['adaptive']} units, far from any Delta."
    if "agent.updates" in run.training.barely_trained:
        advice = "Do not trade on the learned hedge: it was barely trained. Train one at the default preset first."
    finding = [
        f"At the close of {prices.index[-1]:%Y-%m-%d}, with the index at {prices.iloc[-1]:,.2f}, the contract "
        f"written on {prices.index[day]:%Y-%m-%d} has an account of {now['account_value'].iloc[0]:,.2f} and "
        f"{env.max_steps - gone} steps to run.",
        f"{advice} Recalibrated Delta holds {held['delta_recalibrated']} units, and Delta at a fixed volatility of "
        f"{settings.env.volatility:.0%} holds {held['delta_fixed']}. A negative position is short.",
    ]
    paths = NAMES.named({name: (days["day"], days["shares"]) for name, days in ledger.groupby("strategy")})
    so_far = plots.lines(
        paths, markers="o" * (gone < 20), xlabel="Steps since inception", ylabel=_COLUMNS["shares"].label
    )
    caption = "A negative position is short. The file history_ledger.csv has every day so far."
    table = Table("today", positions, "Positions per survivor", caption, NAMES.plus(columns=_COLUMNS), list(_COLUMNS))
    return Report(
        "Today's hedge",
        finding,
        plots.lead_figure("Each strategy's position since the contract was written.", so_far),
        [Section("Positions", [table])],
        [*about_the_contract(settings, settings.cost), f"The learned hedge is the one saved in {settings.policy}."],
        meanings(policies),
    )
