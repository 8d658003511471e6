"""Finding a set's own discounting: in its deflators, its cash account or its short rates."""

import re
from dataclasses import replace

import numpy as np

from alm_jax.assets import Curve
from alm_jax.economy.scenario_set import DEFLATOR, STEPS_A_YEAR, ScenarioSet
from alm_jax.names import simplify

_DEFLATORS = r"(stochastic|stateprice)?(deflators?|discount(factors?)?|df)"
_ACCOUNTS = r"numeraire|bankaccount|cashaccount|moneymarketaccount"
_SHORT_RATES = r"(r|rate|(nominal)?shortrate|shorttermrate|riskfree(rate)?|interestrate)s?(percent|pct|bps?)?"
_HIGHEST_RATE = 0.25
"""Of nine in ten short rates. Higher ones are in percent."""


def is_a_short_rate(name: str) -> bool:
    return bool(re.fullmatch(_SHORT_RATES, simplify(name)))


def has_deflators(scenarios: ScenarioSet) -> bool:
    """Whether a series is named as deflators are, which only a set for market values has."""
    return bool(_named(scenarios, _DEFLATORS))


def with_deflators(scenarios: ScenarioSet) -> ScenarioSet:
    """The set with a series `deflator`, if it has any series that gives one. Those series then count as levels.

    Args:
        scenarios: A risk-neutral set that knows its step, or has been given one by `by`.
    """
    deflators, accounts, rates = (_named(scenarios, names) for names in (_DEFLATORS, _ACCOUNTS, _SHORT_RATES))
    if not (found := deflators or accounts or rates):
        return scenarios
    name, source = DEFLATOR if scenarios.position(DEFLATOR) is not None else found[0], scenarios.source
    if len(found) > 1 and name != DEFLATOR:
        raise source.error(f"both {found[0]} and {found[1]} could discount it. Remove or rename one.")
    series = replace(scenarios, taken_by=None).levels([name])[..., 0].astype(float)
    if deflators:
        values = _checked(scenarios, name, series)
    elif accounts:
        values = _checked(scenarios, name, (series[:, :1] if scenarios.has_start else 1) / series)
    else:
        values = _from_short_rates(scenarios, name, series)
    source.note(f"each scenario is discounted by its own series {name}")

    levels = tuple(dict.fromkeys([*(scenarios.level_names or ()), *deflators, *accounts, *rates, DEFLATOR]))
    if name == DEFLATOR:
        return replace(scenarios, level_names=levels)
    joined = np.concatenate([scenarios.values, values[..., None].astype(scenarios.values.dtype)], axis=2)
    return replace(scenarios, names=(*scenarios.names, DEFLATOR), values=joined, level_names=levels)


def from_today(scenarios: ScenarioSet) -> np.ndarray | None:
    """Its deflators by [scenario, step], with a 1 for today."""
    deflators = scenarios.deflators
    if deflators is None:
        return None
    return np.pad(deflators[:, int(scenarios.has_start) :].astype(float), [(0, 0), (1, 0)], constant_values=1)


def own_curve(scenarios: ScenarioSet) -> Curve | None:
    """The curve that a monthly set came with, or else the mean of its deflators."""
    if scenarios.curve is not None:
        return scenarios.curve
    if scenarios.rate_model is not None:
        return scenarios.rate_model.curve
    if (deflators := from_today(scenarios)) is None:
        return None
    years, logs = np.arange(deflators.shape[1]) / 12, np.log(deflators.mean(axis=0))
    # One month's forward rate is too noisy to go on for ever, so the last year's does.
    earlier = max(len(years) - 13, 0)
    last_rate = (logs[earlier] - logs[-1]) / (years[-1] - years[earlier])
    return Curve(np.append(years, years[-1] + 1), np.append(logs, logs[-1] - last_rate))


def _named(scenarios: ScenarioSet, pattern: str) -> list[str]:
    return [name for name in scenarios.names if re.fullmatch(pattern, simplify(name))]


def _steps_a_year(scenarios: ScenarioSet) -> int:
    return STEPS_A_YEAR[scenarios.step or scenarios.taken_by or "month"]


def _checked(scenarios: ScenarioSet, name: str, deflators: np.ndarray) -> np.ndarray:
    later = deflators[:, int(scenarios.has_start) :]
    if not ((later > 0) & np.isfinite(later)).all() or not 0.8 < later[:, 0].mean() < 1.2:
        raise scenarios.source.error(
            f"its series {name} gives a discount factor of {later[:, 0].mean():.4g} for the first step, and of "
            f"{later.min():.4g} at its lowest. They must be above 0, and start near 1. Correct it, or rename it."
        )
    first, last = (np.abs(np.log(later[:, step])).mean() for step in (0, -1))
    if later.shape[1] >= 24 and first > 1e-9 and last < first * later.shape[1] ** 0.5 / 2 and last < 0.01:
        scenarios.source.warn(
            f"its series {name} stays near 1, as each step's own factor would. It is taken to run from today, as a "
            "deflator does. If it does not, multiply it up."
        )
    return deflators


def _from_short_rates(scenarios: ScenarioSet, name: str, rates: np.ndarray) -> np.ndarray:
    """Each is yearly and continuous. It holds for the step that starts then, or if today has none, for its own step."""
    if (high := np.nanquantile(np.abs(rates), 0.9)) > _HIGHEST_RATE:
        raise scenarios.source.error(
            f"its series {name} reaches {high:.3g}, which is no yearly rate as a fraction. Write 2% as 0.02, or head "
            f"it '{name} (%)'."
        )
    has_todays = scenarios.has_start and not np.isnan(rates[:, 0]).any() and (rates[:, 0].any() or not rates.any())
    by_step = rates[:, :-1] if has_todays else rates[:, int(scenarios.has_start) :]
    when = "the step that follows it" if has_todays else "the step that ends in its row"
    scenarios.source.note(f"{name} is yearly and continuous, and holds for {when}")
    deflators = np.exp(-by_step.cumsum(axis=1) / _steps_a_year(scenarios))
    return np.pad(deflators, [(0, 0), (int(scenarios.has_start), 0)], constant_values=1)
