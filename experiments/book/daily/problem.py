"""From the previous run and the day's inputs to the books that are valued, each one change from the one before."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.errors import warn
from alm_jax.hedging.desk.liability import Liability
from alm_jax.hedging.desk.risks import Indices
from alm_jax.io.tables.dates import in_months
from alm_jax.valuation import Basis, Contracts, Dealing, Economy, roll_forward
from experiments.book.daily.market import Today, indices_of, todays_market
from experiments.book.daily.positions import todays_positions
from experiments.book.daily.record import Record, open_previous, with_capital
from experiments.book.daily.settings import DailySettings
from experiments.book.valuation.market import generated
from experiments.book.valuation.market_model import market_model
from experiments.book.valuation.problem import basis_of, with_dividends
from experiments.book.valuation.stored import Stored
from experiments.frame.inputs import read_input


class Problem(NamedTuple):
    stored: Stored
    record: Record
    """The previous run's."""
    today: Today
    indices: Indices
    volatilities: np.ndarray
    """The previous run's forward ones, by [span, index]."""
    steps: dict[str, Liability]
    """`opening`, `market`, and then `time` and `book` where they change anything. The last is today's."""
    paid: float
    """The claims less the charges that were expected in any whole months that have passed."""
    basis: Basis
    positions: pd.DataFrame
    has_own_positions: bool

    @property
    def closing(self) -> Liability:
        return list(self.steps.values())[-1]


def drawn_with(settings: DailySettings) -> dict[str, Any]:
    return {"seed": settings.seed, "scenarios": settings.scenarios, "sampling": settings.sampling}


def load_problem(settings: DailySettings) -> Problem:
    stored, record = open_previous(settings)
    if settings.inputs.capital is not None:
        record = with_capital(record, settings.inputs.capital)
    tables = {
        name: getattr(stored.basis, name)
        for name in ("mortality", "mortality_female", "improvement", "improvement_female")
    }
    basis = with_dividends(basis_of(settings.env, tables), settings.market, stored.fund_map)
    extract = read_input(
        settings, "book", funds=record.fund_names, check=lambda book: Contracts(book, basis).problems()
    )
    indices, shifts = indices_of(settings), np.array(record.volatility_shifts)
    volatilities = np.asarray(market_model(stored.market, stored.curve).volatility, float) + shifts
    today = todays_market(settings, stored, record, _date_of(extract), volatilities)

    earlier = Contracts(stored.book, stored.basis)
    months = max(
        earlier.months,
        0 if extract is None else Contracts(extract, basis).months,
        Contracts(stored.book, basis).months if settings.env != stored.env else 0,
    )
    economy = generated(settings, stored.market, stored.curve, stored.fund_map, months)
    economy.check()
    opening = Liability(earlier, economy, shifts, indices, _dealing(settings, record, earlier, economy))
    market = opening._replace(
        economy=economy.on_curve(today.curve), volatility_shifts=shifts + today.moves.volatilities
    )
    steps = {
        "opening": opening,
        "market": market._replace(contracts=_rolled(earlier, economy, 0, today.moves.returns)[0]),
    }

    paid = 0.0
    if months_gone := _whole_months(_date_of(stored.book), today.date):
        aged, paid = _rolled(steps["market"].contracts, market.economy, months_gone, np.zeros(len(indices.names)))
        steps["time"] = market._replace(contracts=aged)
    book = list(steps.values())[-1].contracts.book
    if extract is not None:
        book = _as_of_today(settings, Contracts(extract, basis), record, today, economy)
    if extract is not None or settings.env != stored.env or settings.market != stored.market:
        if settings.market != stored.market:
            market = market._replace(economy=generated(settings, settings.market, today.curve, stored.fund_map, months))
        steps["book"] = market._replace(contracts=Contracts(book, basis))
        steps["book"].contracts.check(months)

    is_held = stored.fund_map.any(axis=0) & indices.is_equity
    positions = todays_positions(settings, record, today, np.array(indices.names)[is_held].tolist())
    return Problem(stored, record, today, indices, volatilities, steps, paid, basis, *positions)


def _dealing(settings: DailySettings, record: Record, contracts: Contracts, economy: Economy) -> Dealing:
    """That of the day before, as long as the scenarios are."""
    if (closing := record.closing) is not None and closing.drawn_with == drawn_with(settings):
        return Dealing(closing.hands, frozenset(closing.large))
    return Dealing.choose(contracts, settings.scenarios, economy.sampling)


def _date_of(book: pd.DataFrame | None) -> datetime.date | None:
    text = None if book is None else book.attrs.get("valuation_date")
    return None if text is None else datetime.date.fromisoformat(text)


def _whole_months(then: datetime.date | None, now: datetime.date | None) -> int:
    return (
        0 if then is None or now is None else int(np.diff(in_months(np.array([then, now], "datetime64[D]")))[0] + 1e-6)
    )


def _rolled(contracts: Contracts, economy: Economy, months: int, returns: np.ndarray) -> tuple[Contracts, float]:
    """With the user's own columns still there, and what was paid on the way."""
    if not (months or returns.any()):
        return contracts, 0.0
    rolled = roll_forward(contracts, economy, months, returns)
    if not len(rolled.rows):
        raise InputError("Every contract of the previous run has ended by today. Check the date.")
    book = contracts.book.iloc[rolled.rows].reset_index(drop=True).assign(**rolled.book)
    if months and (then := _date_of(contracts.book)) is not None:
        step = pd.offsets.MonthEnd(months) if pd.Timestamp(then).is_month_end else pd.DateOffset(months=months)
        book.attrs["valuation_date"] = str((pd.Timestamp(then) + step).date())
    return Contracts(book, contracts.basis), rolled.claims - rolled.charges


def _as_of_today(
    settings: DailySettings, extract: Contracts, record: Record, today: Today, economy: Economy
) -> pd.DataFrame:
    """An extract of the previous run's date takes the day's moves. One of any other date but today's is refused."""
    date, source = _date_of(extract.book), settings.inputs.book
    if extract.funds > len(economy.fund_map):
        raise InputError(
            f"{source}: it has {extract.funds} funds, and the previous run {len(economy.fund_map)}. "
            "Run va_valuation with their map."
        )
    if date is None:
        warn(
            f"{source} has no valuation date, so its accounts are taken to be today's, after the moves. "
            "Set read.book.valuation_date."
        )
    elif date == record.date and date != today.date:
        warn(f"{source} is of {date}, as the previous run is, and not of today. Its accounts take the day's moves.")
        return _rolled(extract, economy, 0, today.moves.returns)[0].book
    elif date != today.date:
        raise InputError(
            f"{source} is {'stale: it is ' * (today.date is not None and date < today.date)}of {date}, "
            f"and today is {today.date}. Give an extract of today, or of the "
            f"previous run's date, {record.date}."
        )
    return extract.book
