"""Cboe's download of an index's option quotes: a row for each expiry and strike, with the call left of the put."""

import re

import jax
import numpy as np
import pandas as pd
import scipy

from alm_jax.assets import implied_volatility
from alm_jax.compiler import in_float64
from alm_jax.economy.calibration.quotes import BLACK_VOLATILITIES, OptionQuotes
from alm_jax.io.market.quote_tables import sift
from alm_jax.io.tables.dates import parse_date
from alm_jax.io.tables.source import Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

_EUROPEAN = {"SPX", "SPXW", "XSP", "RUT", "RUTW", "MRUT", "NDX", "NDXP", "XND", "DJX", "XEO", "MXEA", "MXEF"}
_NEAR_THE_MONEY = 0.2
_LEAST_PAIRS = 4
_WANTED = np.arange(-2.5, 1.6, 0.5)
"""The strikes that are kept, as ln(strike / forward) in standard deviations. Guarantees are puts, so more are low."""
_REACH = 0.25
"""How far from one of those a strike may be."""


def is_from_cboe(grid: pd.DataFrame) -> bool:
    return _header_position(grid) is not None


def _header_position(grid: pd.DataFrame) -> int | None:
    names = [set(map(simplify, row)) for row in grid.head(10).to_numpy()]
    return next((i for i, own in enumerate(names) if {"expirationdate", "calls", "puts", "strike"} <= own), None)


def read_cboe(source: Source, grid: pd.DataFrame, date: str | None, min_days: int, every_strike: bool) -> OptionQuotes:
    """Black's volatility of the mid price out of the money, at forwards from put-call parity. Its IV is not used."""
    position = _header_position(grid) or 0
    source.first_row = int(grid.index[position]) + 1
    table = Table(source, grid.iloc[position:])
    today = _day_of_the_quotes(source, " ".join(grid.iloc[:position].to_numpy().ravel()), date)
    chain = _chain(table, today)

    is_crossed = ((chain["call_bid"] > chain["call_ask"]) | (chain["put_bid"] > chain["put_ask"])).to_numpy()
    is_bid = (
        (chain["call_bid"] > 0) & (chain["put_bid"] > 0) & (chain[["call_ask", "put_ask"]] > 0).all(axis=1)
    ).to_numpy()
    is_usable = is_bid & ~is_crossed & (chain["days"] >= max(min_days, 1)).to_numpy()
    # Where two roots share a day, as SPX and SPXW do, they settle at different hours.
    counts = pd.Series(is_usable).groupby([chain["days"], chain["root"]]).sum()
    main_root = chain["days"].map(counts.groupby("days").idxmax().str[1])
    is_main = (chain["root"] == main_root).to_numpy()
    priced = _with_volatilities(chain[is_usable & is_main]).reindex(chain.index)

    deviations = priced["deviations"].to_numpy()
    expected = {
        f"expire within {min_days} days": (chain["days"] < min_days).to_numpy(),
        "lack a bid or an ask for the call or the put": ~is_bid,
        "are a second series for the same day": ~is_main,
        "have too few neighbours to imply a forward": priced["forward"].isna().to_numpy(),
        "are too far from the money": ~((_WANTED[0] - _REACH <= deviations) & (deviations <= _WANTED[-1] + _REACH)),
        "lie between the strikes that are kept": ~priced["is_wanted"].eq(True).to_numpy() & (not every_strike),
    }
    is_crossed = is_crossed & ((chain["call_ask"] > 0) & (chain["put_ask"] > 0)).to_numpy()
    faults = {"have expired": (chain["days"] <= 0).to_numpy(), "are crossed, with the bid above the ask": is_crossed}
    kept, left_out = sift(table, table.rows, faults | expected, routine=list(expected))
    chain, priced = chain[kept], priced[kept]
    term = chain["days"].to_numpy() / 365
    source.reading.date, source.reading.rows_read = str(today), int(kept.sum())
    table.record_the_columns()
    source.understood(
        f"Cboe's {len(table):,} rows of {today}, of which {kept.sum():,} are kept, for {chain['days'].nunique()} "
        f"expiries from {term.min():.3g} to {term.max():.3g} years, at forwards from put-call parity",
        {"Quotes": kept.sum(), "Mean volatility": priced["volatility"].mean(), "Longest term in years": term.max()},
    )
    volatility, forward, discount = (priced[name].to_numpy(float) for name in ("volatility", "forward", "discount"))
    rate = -np.log(discount) / term
    return OptionQuotes(term, chain["strike"].to_numpy(), volatility, forward, table.rows[kept], rate, left_out)


def _day_of_the_quotes(source: Source, title: str, date: str | None) -> np.datetime64:
    """A download at a weekend has Friday's quotes."""
    found = re.search(r"[A-Z][a-z]+\.? \d{1,2},? +\d{4}|\d{4}-\d\d-\d\d", title)
    stated = parse_date(str(date)) if date is not None else found and parse_date(found[0])
    if not stated:
        raise source.error("the day of its quotes is not known. Set read.options.date=YYYY-MM-DD.")
    today = np.datetime64(stated) if date is not None else np.busday_offset(stated, 0, roll="backward")
    if today != np.datetime64(stated):
        source.note(f"downloaded on {stated}, a weekend, so the quotes are Friday's (read.options.date)")
    return today


def _chain(table: Table, today: np.datetime64) -> pd.DataFrame:
    names = [simplify(name) for name in table.header]
    calls, puts = names.index("calls"), names.index("puts")
    columns = {"strike": table.numbers(names.index("strike"))}
    for side, first in {"call": calls, "put": puts}.items():
        for price in ("bid", "ask"):
            if price not in names[first:] or (first < max(calls, puts) < names.index(price, first)):
                raise table.source.error(f"its {side}s have no column {price.title()}. Download it again.")
            columns[f"{side}_{price}"] = table.numbers(names.index(price, first), required=False)
    days = (table.dates(names.index("expirationdate")) - today) / np.timedelta64(1, "D")
    table.complain(columns["strike"] <= 0, names.index("strike"), "is not above 0. Correct it.")
    table.check()
    roots = table.text(calls).str.extract("^([A-Z]*)")[0].to_numpy()
    if any(root.startswith("VIX") for root in set(roots)):
        raise table.source.error("these are options on volatility. Give options on an equity index, such as SPX.")
    if unknown := sorted(set(roots) - _EUROPEAN):
        table.source.warn(
            f"the options {unknown[0]} are not known to be European. If they can be exercised early, as those on "
            "shares and funds can, the forwards and volatilities found here are biased."
        )
    return pd.DataFrame(columns | {"days": days, "root": roots})


def _with_volatilities(chain: pd.DataFrame) -> pd.DataFrame:
    call, put = ((chain[f"{side}_bid"] + chain[f"{side}_ask"]) / 2 for side in ("call", "put"))
    priced = pd.DataFrame(np.nan, chain.index, ["forward", "discount", "volatility", "deviations", "is_wanted"])
    for rows in chain.groupby("days").groups.values():
        priced.loc[rows, ["forward", "discount"]] = _parity(
            chain["strike"][rows].to_numpy(), (call - put)[rows].to_numpy()
        )
    moneyness, term = (chain["strike"] / priced["forward"]).to_numpy(), chain["days"].to_numpy() / 365
    out_of_the_money = np.where(moneyness <= 1, put, call) / (priced["forward"] * priced["discount"]).to_numpy()
    with in_float64():
        volatility = np.asarray(
            jax.jit(implied_volatility)(out_of_the_money + np.maximum(moneyness - 1, 0), moneyness, term)
        )
    is_sound = np.isfinite(moneyness) & (BLACK_VOLATILITIES[0] < volatility) & (volatility < BLACK_VOLATILITIES[1])
    priced["volatility"], priced["log_moneyness"] = volatility, np.log(moneyness)

    wanted = []
    for days, expiry in priced[is_sound].sort_values("log_moneyness").groupby(chain["days"]):
        at_the_money = np.interp(0, expiry["log_moneyness"], expiry["volatility"])
        deviations = expiry["log_moneyness"] / (at_the_money * (days / 365) ** 0.5)
        priced.loc[expiry.index, "deviations"] = deviations
        distances = np.abs(deviations.to_numpy()[:, None] - _WANTED)
        wanted += list(expiry.index[distances.argmin(axis=0)[distances.min(axis=0) <= _REACH]])
    return priced.assign(is_wanted=priced.index.isin(wanted))


def _parity(strike: np.ndarray, call_less_put: np.ndarray) -> tuple[float, float]:
    """The forward and the discount factor in call − put = discount × (forward − strike), or NaN.

    The line goes by medians, so that a few stale quotes do not tilt it.
    """
    near = np.abs(strike / strike[np.abs(call_less_put).argmin()] - 1) <= _NEAR_THE_MONEY
    if len(np.unique(strike[near])) < _LEAST_PAIRS:
        return np.nan, np.nan
    slope, intercept = scipy.stats.siegelslopes(call_less_put[near], strike[near])
    return (intercept / -slope, -slope) if 0.2 < -slope < 1.2 and intercept > 0 else (np.nan, np.nan)
