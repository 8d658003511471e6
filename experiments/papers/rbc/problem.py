"""From settings and files to the insurer, on each of its sets of scenarios."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from alm_jax import InputError, InputWarning, io
from alm_jax.actuarial.cashflows import closed_book_payments, monthly_liabilities
from alm_jax.capital.risk_based import in_one_order
from alm_jax.economy import FactorModel, ScenarioSet, generate
from alm_jax.economy.correlation import correlation_factor
from alm_jax.envs import CapitalAllocation, InsurerScenarios
from alm_jax.errors import warn
from alm_jax.names import simplify
from alm_jax.pytree import take
from experiments.compare.allocation.mixes import bounds_of, weights_of
from experiments.compare.allocation.report import asset_name
from experiments.frame.config.settings import ScenarioOptions
from experiments.frame.context import stream_key
from experiments.frame.inputs import read_payments
from experiments.frame.memory import Need, Shape, check_memory, learning
from experiments.papers.rbc.settings import CapitalSettings, InsurerSettings
from experiments.report.names import listed

DISCOUNT = "discount_rate"


class Problem(NamedTuple):
    insurers: dict[str, CapitalAllocation]
    """On the `training`, `validation` and `test` scenarios, and on the `robustness` ones if there are any."""
    series: dict[str, ScenarioSet]
    """By the name of their input."""


def load_problem(settings: CapitalSettings) -> Problem:
    env, inputs = settings.env, settings.inputs
    correlation_factor(env.correlation, "env.correlation")
    check_memory(settings, _needs(settings))
    first = (
        _generate(settings, "first")
        if inputs.scenarios is None
        else _read(inputs.scenarios, settings.read.scenarios, env)
    )
    series, parts = {"scenarios": first}, first.split({"training": 70, "validation": 15, "test": 15})
    if inputs.robustness_scenarios is not None:
        series["robustness_scenarios"] = _read(inputs.robustness_scenarios, settings.read.robustness_scenarios, env)
    elif not _unknown_to_the_generator(settings):
        series["robustness_scenarios"] = _generate(settings, "second", round(0.15 * settings.scenarios))

    monthly = {name: _returns_and_rates(scenarios, env) for name, scenarios in series.items()}
    if inputs.cashflows is None:
        payments = closed_book_payments()
        payments *= env.liabilities / monthly_liabilities(payments, monthly["scenarios"][1][:1, :1, -1])[0, 0]
    else:
        payments = read_payments(settings).repeat(12) / 12
    sets = {name: _with_liabilities(*values, env, payments) for name, values in monthly.items()}
    if inputs.cashflows is not None and env.inflation is not None:
        sets = {name: _in_todays_money(scenarios) for name, scenarios in sets.items()}
    if (opening := float(sets["scenarios"].liabilities[0, 0])) > env.wealth or opening < 0.01 * env.wealth:
        message = f"the liabilities open at {opening:,.0f}, against wealth of {env.wealth:,.0f}. Check env.wealth."
        warnings.warn(message, InputWarning, stacklevel=1)

    shocks = [(risk, np.array([asset.shocks.get(risk, 0) for asset in env.held.values()], float)) for risk in env.risks]
    by_name = {
        risk: dict(zip(env.risks, row, strict=True)) for risk, row in zip(env.risks, env.correlation, strict=True)
    }
    rules = env.model_dump(include={"insurance_charge", "operational_charge", "operational_cap"})
    rules["shocks"], correlation = in_one_order(dict(sorted(shocks, key=lambda pair: pair[0])), by_name)
    rules["correlation"] = np.array(correlation)
    insurer = CapitalAllocation(
        sets["scenarios"],
        np.pad(payments, (0, env.months + 1))[: env.months + 1],
        np.array([asset.weight for asset in env.held.values()]),
        rules,
        env.wealth,
        env.band,
        env.penalty,
        env.cost,
        float(inputs.cashflows is not None),
        None if settings.present_mix is None else weights_of(settings.present_mix, list(env.held)),
        bounds_of(env.bounds, list(env.held)) if env.bounds else None,
    )
    insurer = _with_a_strategic_mix_in_bounds(insurer, list(env.held))
    chosen = {name: take(sets["scenarios"], rows) for name, rows in parts.items()}
    if "robustness_scenarios" in sets:
        chosen["robustness"] = sets["robustness_scenarios"]
    return Problem(
        {name: insurer.replace(scenarios=jax.device_put(scenarios)) for name, scenarios in chosen.items()}, series
    )


def second_outlook_to_fit_on(settings: CapitalSettings, insurer: CapitalAllocation) -> CapitalAllocation:
    """With as many more scenarios of the generator's second outlook as the first has for training. Only their returns
    and inflation may be used.
    """
    series = _generate(settings, "second", round(0.7 * settings.scenarios), "for fitting")
    return insurer.replace(
        scenarios=_with_liabilities(*_returns_and_rates(series, settings.env), settings.env, np.ones(1))
    )


def _with_a_strategic_mix_in_bounds(insurer: CapitalAllocation, assets: list[str]) -> CapitalAllocation:
    """Today's holdings stay as they are."""
    mix, space = insurer.strategic_mix, insurer.action_space
    if not (is_outside := (mix < space.low - 1e-9) | (mix > space.high + 1e-9)).any():
        return insurer
    moved = listed(map(asset_name, np.array(assets)[is_outside].tolist()))
    warn(
        f"the strategic mix is outside env.bounds in {moved}. It is moved to those "
        "bounds, and the other assets make up the difference in proportion to their room."
    )
    today = mix if insurer.opening_mix is None else insurer.opening_mix
    return insurer.replace(strategic_mix=np.asarray(space.confine(mix), float), opening_mix=today)


def _needs(settings: CapitalSettings) -> Iterator[Need]:
    months, assets = settings.env.months, len(settings.env.held)
    yield Need("The scenarios", 4 * settings.scenarios * months * (assets + 6), ["scenarios", "env.months"])
    shape = Shape(months, 2 * assets + 10, 10 * assets, assets)
    yield from learning("agent", settings.agent, shape)
    if settings.constraint is not None:
        yield from learning("constraint.agent", settings.constraint.agent, shape)
    widest = max(settings.agent.hidden, default=0)
    yield Need("The evaluation", 0.3 * settings.scenarios * widest, ["scenarios", "agent.hidden"])


def _with_liabilities(
    returns: np.ndarray, rates: np.ndarray, env: InsurerSettings, payments: np.ndarray
) -> InsurerScenarios:
    macro = rates[..., :-1]
    yearly = (
        np.zeros(macro.shape[:2], np.float32) if env.inflation is None else macro[..., env.macro.index(env.inflation)]
    )
    liabilities = monthly_liabilities(payments, rates[..., -1]).astype(np.float32)
    if np.isnan(liabilities).any() or np.abs(yearly).max() > 0.9:
        raise InputError(
            f"A {DISCOUNT} is outside −10% to 40%, or inflation is beyond 90%. Give rates as yearly fractions."
        )
    return InsurerScenarios(returns, np.expm1(np.log1p(yearly) / 12), macro, liabilities)


def _in_todays_money(scenarios: InsurerScenarios) -> InsurerScenarios:
    """A user's payments are nominal, and wealth is real. Month 0 is today, so its inflation is past."""
    prices = np.cumprod(1 + np.asarray(scenarios.inflation, float)[:, 1:], axis=1)
    real_value = np.pad(1 / prices, [(0, 0), (1, 0)], constant_values=1).astype(np.float32)
    return scenarios.replace(liabilities=scenarios.liabilities * real_value, real_value=real_value)


def _unknown_to_the_generator(settings: CapitalSettings) -> list[str]:
    env, market = settings.env, settings.market
    return [
        *(name for name in env.held if name not in market.assets),
        *(name for name in env.macro if name not in market.rates),
    ]


def _generate(settings: CapitalSettings, outlook_name: Any, count: int | None = None, purpose: str = "") -> ScenarioSet:
    env, market = settings.env, settings.market
    if unknown := _unknown_to_the_generator(settings):
        raise InputError(f"The generator has no {unknown[0]}. Add it under market, or give inputs.scenarios.")
    outlook, names = market.outlooks[outlook_name], [*env.macro, DISCOUNT]
    assets, rates = [market.assets[name] for name in env.held], [market.rates[name] for name in names]
    factors = sorted({factor for item in (*assets, *rates) for factor in item.loadings})  # type: ignore[attr-defined]

    def column(items: Any, field: str) -> np.ndarray:
        return np.array([getattr(item, field) for item in items])

    def loadings(items: Any) -> np.ndarray:
        return np.array([[item.loadings.get(factor, 0) for factor in factors] for item in items], float)

    means = column(rates, "mean") + [outlook.mean_shift.get(name, 0) for name in names]
    starts = np.array([outlook.start.get(name, mean) for name, mean in zip(names, means, strict=True)])
    model = FactorModel(
        column(assets, "premium"),
        column(assets, "early"),
        market.transition_months,
        loadings(assets),
        column(assets, "own"),
        starts,
        means,
        column(rates, "reversion"),
        loadings(rates),
        column(rates, "own"),
        assets=tuple(env.held),
        rates=tuple(names),
    )
    key = stream_key(settings.seed, f"{outlook_name} outlook {purpose}".strip())
    return generate(model, key, scenarios=count or settings.scenarios, steps=env.months)


def _read(path: str, options: ScenarioOptions, env: InsurerSettings) -> ScenarioSet:
    given, names = io.read_scenarios(path, **dict(options)).by("month"), [*env.macro, DISCOUNT]
    known = set(map(simplify, [*env.assets, *names]))
    if unmapped := [name for name in given.names if simplify(name) not in known]:
        raise given.source.error(
            f"the series {', '.join(unmapped)} has no shock. Map it under env.assets, set it to null there, or list "
            "it in env.macro."
        )
    given.expect_real_world()
    return given


def _returns_and_rates(given: ScenarioSet, env: InsurerSettings) -> tuple[np.ndarray, np.ndarray]:
    """By [scenario, month from 0, series], in float32: the assets' returns, and the macro series and discount rate."""
    returns = given.growth_of(list(env.held))[:, : env.months].astype(np.float32) - 1
    rates = given.levels([*env.macro, DISCOUNT])
    if returns.shape[1] < env.months:
        raise given.source.error(
            f"month {returns.shape[1] + 1} is missing. Give {env.months} months, or lower env.months."
        )
    if not given.has_start or np.isnan(rates[:, 0]).any():
        given.source.warn("it has no rates for step 0, so today's are taken as the mean of step 1.")
        rates = rates[:, int(given.has_start) :]
        rates = np.concatenate([np.broadcast_to(rates[:, :1].mean(axis=0), rates[:, :1].shape), rates], axis=1)
    return np.pad(returns, [(0, 0), (1, 0), (0, 0)]), rates[:, : env.months + 1].astype(np.float32)
