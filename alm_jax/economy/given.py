"""A set of scenarios, taken apart into the indices and the rates that a valuation uses."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm_jax.assets.curves import Curve, are_alike
from alm_jax.economy.deflators import from_today, has_deflators, is_a_short_rate, with_deflators
from alm_jax.economy.martingale import curve_check
from alm_jax.economy.rate_scenarios import GivenRates
from alm_jax.economy.scenario_set import RATE_FACTOR, ScenarioSet
from alm_jax.economy.scenarios import GivenIndices

_WOULD_CHANGE_THE_VALUE = "deflator|discount|numeraire|rate|yield|^df$|^r$|weight|probab"


class Given(NamedTuple):
    indices: GivenIndices
    rates: GivenRates | None
    """None if every scenario is discounted on the curve."""
    earns_its_rates: bool
    """Whether the indices are known to earn what they are discounted at."""


def is_risk_neutral(scenarios: ScenarioSet) -> bool:
    """As it says. One that does not say is, if it has deflators."""
    return scenarios.measure == "risk_neutral" or (scenarios.measure is None and has_deflators(scenarios))


def as_given(scenarios: ScenarioSet, curve: Curve, names: Sequence[str], months: int | None) -> Given:
    monthly = scenarios.by("month")
    if monthly.count < 2:
        raise monthly.source.error("there is one scenario, and a standard error needs two. Give a row for each.")
    months = monthly.steps if months is None else min(months, monthly.steps)
    risk_neutral = is_risk_neutral(monthly)
    monthly = with_deflators(monthly) if risk_neutral else monthly
    deflators = from_today(monthly) if risk_neutral else None
    warn_of_unused_series(monthly, names, is_discounted_by_its_own=deflators is not None)
    indices = GivenIndices(monthly.growth_of(names)[:, :months].transpose(1, 2, 0), monthly.antithetic, monthly.sobol)

    if deflators is None:
        came_with_the_curve = monthly.curve is not None and are_alike(monthly.curve, curve, months)
        return Given(indices, None, risk_neutral and came_with_the_curve)
    log_gaps = np.log(deflators[:, : months + 1] / curve.discount(np.arange(months + 1) / 12)).T
    if np.abs(log_gaps).max() < 1e-4:
        return Given(indices, None, True)
    if not curve_check(monthly, curve, months).passed:
        monthly.source.warn(
            "its own discount factors do not average to the yield curve's. They are used as they are, and the curve "
            "only prices any annuities. Check that both are of one date."
        )
    rates, model = GivenRates(log_gaps), monthly.rate_model
    if model is not None and monthly.position(RATE_FACTOR) is not None and monthly.has_start:
        factor = monthly.levels([RATE_FACTOR])[:, : months + 1, 0].T
        rates = rates.replace(factor=factor, volatility=model.volatility, reversion=model.reversion)
    return Given(indices, rates, True)


def warn_of_unused_series(monthly: ScenarioSet, names: Sequence[str], is_discounted_by_its_own: bool) -> None:
    unused = monthly.unused([*names, *(monthly.level_names or () if is_discounted_by_its_own else ())])
    matter = [name for name in unused if re.search(_WOULD_CHANGE_THE_VALUE, name, re.IGNORECASE)]
    if matter and is_discounted_by_its_own:
        monthly.source.warn(f"its series {', '.join(matter)} is not used. Every scenario has the same weight.")
    elif matter:
        can_be_used = has_deflators(monthly) or any(map(is_a_short_rate, matter))
        advice = "Set market.measure=risk_neutral" if can_be_used else "Name a series deflator or short_rate"
        monthly.source.warn(
            f"its series {', '.join(matter)} is not used. Every scenario has the same weight, and is discounted on "
            f"the one curve. If its own rates or deflators should apply, this is no market value. {advice} for that."
        )
