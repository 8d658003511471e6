"""From `inputs.previous` to the steps that lead from that run to this one."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.errors import warn
from alm_jax.io.tables.dates import in_months
from alm_jax.valuation import Contracts, Economy, Valuation
from alm_jax.valuation.movement.steps import Steps, movement_steps
from experiments.book.valuation.market import build_market, generated, held_by
from experiments.book.valuation.problem import Problem
from experiments.book.valuation.settings import ValuationSettings
from experiments.book.valuation.stored import Stored, open_stored
from experiments.frame.inputs import read_input
from experiments.frame.storage.checksums import check_unchanged, warn_of_changes
from experiments.frame.storage.saved import SavedRun

_HIGHEST_YEARLY_RETURN = 0.6
"""For a time of a year or less. A return beyond it may have been typed in percent."""


class Previous(NamedTuple):
    net_liability: float
    stderr: float
    months: int
    steps: Steps
    book: pd.DataFrame
    causes: dict[str, str]
    """Of the exits that `inputs.exits` lists, by id."""


def load_previous(settings: ValuationSettings, problem: Problem) -> Previous | None:
    if settings.inputs.previous is None:
        return None
    named = f"inputs.previous={settings.inputs.previous}"
    try:
        saved = SavedRun.finished(Path(settings.inputs.previous).expanduser())
    except InputError as error:
        raise InputError(f"inputs.previous: {error}") from None
    totals = (saved.results or {}).get("tables", {}).get("totals", {}).get("book", {})
    if saved.experiment != settings.experiment or "net_liability" not in totals:
        raise InputError(f"{named} is a run of {saved.experiment} with no net liability. Name a valuation's folder.")
    check_unchanged(saved.path / "results.json")
    stored = open_stored(saved)
    warn_of_changes(saved.path)
    if stored.market.indices != settings.market.indices:
        raise InputError(
            f"{named} has the indices {', '.join(stored.market.indices)}, and market.indices is now "
            f"{', '.join(settings.market.indices)}. The steps need the same random numbers, so give both the same."
        )
    if stored.risk_neutral != problem.risk_neutral:
        warn(f"{named}: one run is risk-neutral and the other real-world. The step volatility holds that change.")

    months = _months(settings, stored.book, problem.book)
    returns = _returns(settings, months, held_by(stored.fund_map))
    earlier = Contracts(stored.book, stored.basis)
    before = Valuation(stored.book, stored.basis, _earlier_economy(settings, stored, earlier.months))
    after = Valuation(problem.book, problem.basis, _economy_for_both(settings, problem, stored, earlier))
    try:
        steps = movement_steps(before, after, months, None if returns is None else returns[held_by(stored.fund_map)])
    except InputError as error:
        raise InputError(f"{named}: {error}") from None
    return Previous(
        totals["net_liability"], totals.get("stderr", np.nan), months, steps, stored.book, _causes(settings, steps)
    )


def _causes(settings: ValuationSettings, steps: Steps) -> dict[str, str]:
    if (exits := read_input(settings, "exits")) is None:
        return {}
    if len(unknown := exits.index.difference(steps.by_name["model"].ids.tolist())):
        warn(
            f"{settings.inputs.exits}: {len(unknown):,} id(s), the first being {unknown[0]}, "
            "are not in the earlier book."
        )
    return dict(exits)


def _months(settings: ValuationSettings, earlier: pd.DataFrame, later: pd.DataFrame) -> int:
    typed, then, now = settings.movement.months, earlier.attrs.get("valuation_date"), later.attrs.get("valuation_date")
    if then is None or now is None:
        if typed is None:
            which = "Neither book has one" if then == now else f"The {'later' if then else 'earlier'} book has no one"
            raise InputError(
                f"{which} valuation date, so the time since inputs.previous is not known. Set movement.months, as in "
                "movement.months=3."
            )
        return typed
    if then > now:
        raise InputError(
            f"inputs.previous={settings.inputs.previous} is later than this valuation: its book is of {then}, and this "
            f"one of {now}. Value the earlier book first, and give that run as the previous one."
        )
    between = round(float(np.diff(in_months(np.array([then, now], "datetime64[D]")))[0]))
    if typed not in (None, between):
        warn(f"movement.months={typed} is used, though the books' dates, {then} and {now}, are {between} apart.")
    return between if typed is None else typed


def _returns(settings: ValuationSettings, months: int, held: np.ndarray) -> np.ndarray | None:
    if settings.movement.returns is None:
        if months:
            warn(
                "movement.returns is not set, so the indices are taken to have earned the forward rates, and what they "
                f"really did is unexplained. Give the returns of {', '.join(settings.market.indices)}."
            )
        return None
    given, indices = settings.movement.returns, settings.market.indices
    if isinstance(given, dict) and (missing := [indices[i] for i in held if indices[i] not in given]):
        raise InputError(
            f"movement.returns lacks {', '.join(missing)}, which the book holds. Add each, even if it is 0."
        )
    returns = np.array([given.get(name, 0.0) for name in indices] if isinstance(given, dict) else given)
    if np.log1p(returns.max()) > np.log1p(_HIGHEST_YEARLY_RETURN) * max(months / 12, 1):
        warn(f"movement.returns has a rise of {returns.max():.0%} in {months} month(s). Write a rise of 5% as 0.05.")
    return returns


def _earlier_economy(settings: ValuationSettings, stored: Stored, months: int) -> Economy:
    """Its market, on today's random numbers unless it had scenarios of its own."""
    if stored.given is None:
        return generated(settings, stored.market, stored.curve, stored.fund_map, months).on_held_indices()
    fund_map = stored.fund_map[:, held_by(stored.fund_map)]
    return Economy(stored.curve, stored.given, fund_map, stored.risk_neutral, stored.given_rates)


def _economy_for_both(settings: ValuationSettings, problem: Problem, stored: Stored, earlier: Contracts) -> Economy:
    """Today's, with any further funds and months that the earlier book needs."""
    own, economy, given = problem.contracts, problem.economy, problem.files.given
    months = max(own.months, earlier.months, Contracts(stored.book, problem.basis).months)
    if months > own.months or earlier.funds > max(own.funds, 1):
        unexported = settings.model_copy(update={"export_scenarios": False})
        economy = build_market(unexported, economy.curve, given, max(own.funds, earlier.funds), months).economy
    return economy if given is None else economy.replace(given_drift_follows_rates=problem.risk_neutral)
