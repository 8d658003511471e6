"""What each strategy holds today, the trades that lead there, and what it would hold at other funding levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alm_jax.protocol import Policy
from experiments.compare.allocation.probe import Probe, Today, mixes_along
from experiments.compare.allocation.report import asset_name
from experiments.compare.allocation.saved_policies import record_policies
from experiments.frame.context import Run
from experiments.report import plots
from experiments.report.content import Figure, Item, Section, Table
from experiments.report.digits import rounded
from experiments.report.names import Column, Names

_ROWS_OF_A_MAP = 41
_ROUNDING = 5e-7
"""A smaller change in a weight is no trade."""
_LEAST_MAPPED = 0.005


def advise(
    run: Run,
    today: Today,
    strategies: Mapping[str, Policy | np.ndarray],
    mapped: Sequence[str],
    names: Names,
    choices: Mapping[str, Any] | None = None,
    probes: Mapping[str, Probe] | None = None,
) -> Section:
    """It writes advice.csv, and the record from which `policy=` and `Adviser` give advice later, with any `choices`.

    A strategy that is an array is today's mix. The first of the `mapped` leads. `probes` are for the strategies that
    act in another environment than that of `today`.
    """
    record_policies(run, today.assets, today.probe.env.max_steps, choices)
    with run.stage("advice"):
        return _advice(run, today, strategies, mapped, names, probes or {})


def _advice(
    run: Run,
    today: Today,
    strategies: Mapping[str, Policy | np.ndarray],
    mapped: Sequence[str],
    names: Names,
    probes: Mapping[str, Probe],
) -> Section:
    rows = np.linspace(*today.span, _ROWS_OF_A_MAP)
    levels = np.array([today.funding, *today.levels.values(), *rows], np.float32)
    probes = dict.fromkeys(strategies, today.probe) | dict(probes)
    chosen = {
        name: own[None, None] if isinstance(own, np.ndarray) else np.asarray(mixes_along(probes[name], own, levels))
        for name, own in strategies.items()
    }
    weights = pd.DataFrame({name: _tidied(own[0, 0], today.present) for name, own in chosen.items()}, today.assets)
    trades = today.amount * weights.sub(today.present, axis=0)
    advice = [
        pd.DataFrame(
            {"strategy": name, "asset": today.assets, "weight_now": today.present}
            | {"weight": weights[name].to_numpy(), "trade": trades[name].to_numpy()}
        )
        for name in strategies
    ]
    run.write_csv("advice", pd.concat(advice))

    items: list[Item] = [*_todays_tables(run, today, weights, trades, names)]
    for name in mapped:
        at_levels, grid = np.split(chosen[name][1:], [len(today.levels)])
        items += [
            _levels_table(today, name, at_levels[:, 0], name == mapped[0], names),
            _maps(today, name, grid, names),
        ]
    return Section("Today's mixes, and those at other levels", items)


def _tidied(weights: np.ndarray, present: np.ndarray) -> np.ndarray:
    """In double precision and adding up to 1, so that the trades add up to 0."""
    exact = np.maximum(np.asarray(weights, np.float64), 0)
    exact /= exact.sum()
    return present if np.abs(exact - present).max() < _ROUNDING else exact


def _asset_names(today: Today, columns: Mapping[str, Column]) -> Names:
    return Names({asset: asset_name(asset) for asset in today.assets}, columns, "Asset")


def _todays_tables(run: Run, today: Today, weights: pd.DataFrame, trades: pd.DataFrame, names: Names) -> list[Table]:
    unfit = " The learned strategies were barely trained: do not trade on them." * bool(run.training.barely_trained)
    shares = {"now": Column("Now", share=True, of_a_whole=True)} | {
        name: Column(names.row(name), share=True, of_a_whole=True) for name in weights
    }
    held = pd.concat([pd.Series(today.present, today.assets, name="now"), weights], axis=1)
    of_mixes = f"The present mix is {today.origin}.{unfit}"
    of_trades = f"In money, out of assets of {rounded(today.amount, digits=4)}, and before costs. A sale is negative."
    # Every trade is shown to the same place, which is about a ten-thousandth of the assets.
    place = 10.0 ** np.floor(np.log10(today.amount) - 3)
    amounts = {name: Column(names.row(name), digits=_digits_down_to(place, trades[name])) for name in trades}
    return [
        Table(name, frame, title, caption, _asset_names(today, columns), list(frame), row_name="asset", leads=True)
        for name, frame, title, caption, columns in [
            ("mix_today", held, "What each strategy holds today", of_mixes, shares),
            ("trades_today", trades, "The trades from the present mix", of_trades, amounts),
        ]
    ]


def _digits_down_to(place: float, amounts: pd.Series) -> int:
    return int(np.floor(np.log10(max(amounts.abs().max(), 1e-9 * place) / place))) + 1


def _levels_table(today: Today, name: str, mixes: np.ndarray, leads: bool, names: Names) -> Table:
    columns = {
        f"level_{level:.4g}": Column(heading, share=True, of_a_whole=True) for heading, level in today.levels.items()
    }
    return Table(
        f"mix_by_level_{name}",
        pd.DataFrame(mixes.T, today.assets, list(columns), dtype=float),
        f"What {names.quoted(name)} would hold today at other levels",
        "Only the amount of the assets differs from today.",
        _asset_names(today, columns),
        list(columns) if leads else (),
        row_name="asset",
        leads=leads,
    )


def _maps(today: Today, name: str, grid: np.ndarray, names: Names) -> Figure:
    """The `grid` is by [funding level, step, asset]."""
    maps = {asset_name(asset): 100 * grid[..., i] for i, asset in enumerate(today.assets)}
    shown = {asset: weights for asset, weights in maps.items() if weights.max() >= 100 * _LEAST_MAPPED}
    caption = (
        f"The weight that {names.quoted(name)} gives each asset. A row of a map follows it through an average "
        "economy, with its funding put back to that level before every step. Far from today's level, a learned "
        "strategy has had little practice."
    )
    caption += f" An asset that never reaches {_LEAST_MAPPED:.1%} is left out." * (len(shown) < len(maps))
    extent = (0, grid.shape[1] / today.steps_a_year, *today.span)
    return plots.small_maps(caption, shown, extent, "Year", "Assets over liabilities", "Weight (%)")
