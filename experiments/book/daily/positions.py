"""The instruments that are held or on offer today, checked against the day and the market."""

from typing import Any

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.errors import warn
from alm_jax.hedging.desk.instruments import FUTURE, SWAP, par_rates
from alm_jax.io.market.desk_files import NUMBERS
from experiments.book.daily.market import Today
from experiments.book.daily.record import Record
from experiments.book.daily.settings import DailySettings
from experiments.frame.inputs import read_input

USUAL_LEVEL = 5000.0
"""Illustrative, for a future on offer whose index has no known level."""


def todays_positions(
    settings: DailySettings, record: Record, today: Today, equities: list[str]
) -> tuple[pd.DataFrame, bool]:
    """With each `expiry` in years from today, and whether they are the user's own. `equities` are the book's."""
    lines, source = read_input(settings, "positions"), settings.inputs.positions
    if lines is None and record.positions is None:
        return _settled(_on_offer(settings, equities), today, settings), False
    if lines is None:
        warn("no inputs.positions is given, so the previous run's are kept, without the trades that it proposed.")
        lines, source = (
            pd.DataFrame(record.positions).astype(dict.fromkeys(NUMBERS, float)),
            "the previous run's positions",
        )
        is_an_offer = (lines["kind"] == SWAP) & lines["rate"].isna()  # It starts afresh each day.
        lines["expiry"] -= today.years_gone * ~is_an_offer
    elif (is_dated := lines["expiry_date"].notna()).any():
        if today.date is None:
            raise InputError(f"{source}: it has dates, and today's is not known. Give it, as in date=2027-01-04.")
        lines.loc[is_dated, "expiry"] = (lines["expiry_date"] - pd.Timestamp(today.date)).dt.days / 365.25

    for _, line in lines.iterrows():
        if line["expiry"] <= 0:
            raise InputError(
                f"{source}: {line['id']} has expired by {today.date or 'today'}. Remove it, "
                "and add any that it was rolled into."
            )
        if line["index"] and line["index"] not in settings.market.indices:
            raise InputError(
                f"{source}: {line['id']} is on {line['index']}, "
                f"which is not one of the indices {', '.join(settings.market.indices)}."
            )
        if line["index"] and line["index"] not in today.levels:
            raise InputError(
                f"{source}: {line['id']} needs the level of {line['index']}. Give inputs.levels, "
                f"or desk.levels.{line['index']}=LEVEL."
            )
        if line["kind"] == "put" and not 0.2 < line["strike"] / today.levels[line["index"]] < 3:
            warn(f"{source}: the strike of {line['id']} is far from its index's level. It must be in index points.")
    return _settled(lines.drop(columns="expiry_date", errors="ignore"), today, settings), True


def _on_offer(settings: DailySettings, equities: list[str]) -> pd.DataFrame:
    desk = settings.desk
    futures = [{"id": name, "kind": FUTURE, "index": name, "multiplier": desk.multiplier} for name in equities]
    swaps = [{"id": f"swap_{years:g}y", "kind": SWAP, "index": "", "expiry": years} for years in desk.swaps]
    return (
        pd.DataFrame([*futures, *swaps], columns=["id", "kind", "index", *NUMBERS])
        .assign(quantity=0.0)
        .astype(dict.fromkeys(NUMBERS, float))
    )


def _settled(lines: pd.DataFrame, today: Today, settings: DailySettings) -> pd.DataFrame:
    """With every default but the swaps' rates, which `at_par` gives afresh each day."""
    is_an_old_swap = (lines["kind"] == SWAP) & (lines["quantity"] != 0)
    usual_lot = np.select([is_an_old_swap, lines["kind"] == SWAP], [0, settings.desk.swap_lot], 1)
    return lines.assign(
        lot=lines["lot"].fillna(pd.Series(usual_lot, lines.index)),
        volatility_spread=lines["volatility_spread"].fillna(0),
    )


def at_par(lines: pd.DataFrame, today: Today) -> dict[str, Any]:
    """As columns, where a swap with no rate has today's par rate."""
    columns = {name: lines[name].to_numpy(float if name in NUMBERS else str, copy=True) for name in lines}
    if (is_new := (columns["kind"] == SWAP) & np.isnan(columns["rate"])).any():
        columns["rate"][is_new] = par_rates(columns["expiry"][is_new], today.curve)
    return columns


def after_the_trades(lines: pd.DataFrame, traded: np.ndarray, today: Today) -> pd.DataFrame:
    """As tomorrow's `inputs.positions`. A swap that is entered gets a line of its own, and its offer stays."""
    is_entered = (lines["kind"] == SWAP).to_numpy() & lines["rate"].isna().to_numpy() & (traded != 0)
    entered = lines.assign(quantity=traded, rate=at_par(lines, today)["rate"], lot=0.0)[is_entered]
    entered["id"] += f"_{today.date or 'new'}"
    after = pd.concat([lines.assign(quantity=lines["quantity"] + traded * ~is_entered), entered], ignore_index=True)
    after["id"] += after.groupby("id").cumcount().map(lambda count: f"_{count + 1}" if count else "")
    if today.date is not None:
        has_an_end = after["expiry"].notna() & ((after["kind"] != SWAP) | after["rate"].notna())
        dates = (pd.Timestamp(today.date) + pd.to_timedelta((365.25 * after["expiry"]).round(), "D")).dt.strftime(
            "%Y-%m-%d"
        )
        after["expiry"] = after["expiry"].astype(object).where(~has_an_end, dates)
    return after
