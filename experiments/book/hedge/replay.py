"""The strategies along history, with a ledger, and the worst windows confirmed by full revaluation."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from alm_jax.envs import BookHedge
from alm_jax.hedging import LiabilityFunction, mark_paths, revalue
from alm_jax.protocol import Policy
from experiments.book.hedge.history import WINDOW, Windows
from experiments.book.hedge.outcomes import ledger, outcome
from experiments.book.hedge.problem import Problem
from experiments.book.hedge.scores import Scores
from experiments.book.hedge.settings import BookHedgeSettings
from experiments.frame.context import Run

CONFIRMED = ("delta_rho", "learned")
"""The strategies whose worst windows are revalued."""


class Replayed(NamedTuple):
    windows: Windows
    scores: Scores
    worst: pd.DataFrame
    """By the window's start: the closing value and each of `CONFIRMED`'s P&L, both as fitted and as revalued."""


def replay(
    settings: BookHedgeSettings,
    problem: Problem,
    function: LiabilityFunction,
    strategies: Mapping[str, Policy],
    value_today: tuple[float, float],
    run: Run,
) -> Replayed:
    """`value_today` is by full revaluation, with its standard error."""
    book, windows = problem.loaded.book, problem.windows
    assert windows is not None
    paths = windows.paths(book.market)
    marked = jax.device_get(mark_paths(book.project(paths), function, problem.instruments))
    env = BookHedge(marked, problem.instruments, marked.value[0, 0], problem.holdings)
    outcomes = {name: jax.device_get(outcome(env, strategy)) for name, strategy in strategies.items()}
    ledgers = [_ledger(name, env, strategy, windows) for name, strategy in strategies.items()]
    run.write_csv("history_ledger", pd.concat(ledgers))

    by_loss = np.ravel([np.argsort(outcomes[name].profit) for name in CONFIRMED], order="F")
    worst = np.sort(pd.unique(by_loss)[: settings.history.worst_windows])
    closing = revalue(book, function, paths.of(worst), WINDOW, run.key("worst windows"), settings.check_scenarios)
    fitted, deflator = marked.value[worst, -1], marked.deflator[worst, -1]
    correction = value_today[0] - marked.value[0, 0] + deflator * (fitted - closing.value)
    columns = {"value_fitted": fitted, "value_revalued": closing.value, "value_revalued_se": closing.value_error}
    for name in CONFIRMED:
        columns[f"{name}_fitted"] = outcomes[name].profit[worst]
        columns[f"{name}_revalued"] = outcomes[name].profit[worst] + correction
        columns[f"{name}_revalued_se"] = np.hypot(deflator * closing.value_error, value_today[1])
    confirmed = pd.DataFrame(columns, np.array(windows.starts)[worst], dtype=float)
    return Replayed(windows, Scores(outcomes, settings.seed, WINDOW), confirmed)


def _ledger(name: str, env: BookHedge, strategy: Policy, windows: Windows) -> pd.DataFrame:
    """A row for each window and month. The market and the notionals are those at the month's start."""
    own, paths = jax.device_get(ledger(env, strategy)), env.paths
    market = windows.months.iloc[windows.rows[:-1].T.ravel()].reset_index(drop=True)
    keys = {"strategy": name, "window": np.repeat(windows.starts, WINDOW), "month": np.arange(len(market)) % WINDOW}
    notionals = {f"notional_{name}": own.notionals[..., i] for i, name in enumerate(env.instruments.names)}
    amounts = {"net_liability": paths.value[:, :-1], "deflator": paths.deflator[:, :-1]} | notionals
    amounts |= {
        "pv_gains": own.gains.sum(axis=-1),
        "pv_costs": own.costs.sum(axis=-1),
        "pv_claims_less_charges": paths.flows[:, :-1],
        "pv_rise_in_liability": np.diff(paths.deflator * paths.value),
        "pv_profit": np.diff(own.surplus),
    }
    return pd.DataFrame(keys | dict(market) | {column: np.ravel(values) for column, values in amounts.items()})
