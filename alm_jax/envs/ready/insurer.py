"""An insurer under risk-based capital."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from jax import Array

from alm_jax.actuarial.cashflows import closed_book_payments, monthly_liabilities
from alm_jax.capital.risk_based import in_one_order
from alm_jax.economy import FactorModel, ScenarioSet, generate
from alm_jax.economy.correlation import correlation_factor
from alm_jax.envs.capital_allocation import CapitalAllocation
from alm_jax.envs.ready.mixes import bounds_of
from alm_jax.envs.scenarios import BalanceSheetScenarios
from alm_jax.errors import InputError, warn
from alm_jax.settings import validate
from alm_jax.settings.environments import shipped_values
from alm_jax.settings.insurer import FactorSettings, InsurerSettings

DISCOUNT = "discount_rate"


def sample_insurer(env: InsurerSettings, key: Array, count: int) -> CapitalAllocation:
    """On generated scenarios of the first outlook."""
    market = validate(FactorSettings, shipped_values("market/singapore_factors"))
    insurer = make_insurers(env, {"all": generate_outlook(env, market, "first", key, count)})["all"]
    return insurer.replace(scenarios=jax.device_put(insurer.scenarios))


def make_insurers(
    env: InsurerSettings,
    series: Mapping[str, ScenarioSet],
    yearly_payments: np.ndarray | None = None,
    present_mix: np.ndarray | None = None,
) -> dict[str, CapitalAllocation]:
    """The insurer on each set of `series`. Without payments, an illustrative schedule is valued but not paid."""
    correlation_factor(env.correlation, "env.correlation")
    monthly = {name: _returns_and_rates(scenarios, env) for name, scenarios in series.items()}
    first = next(iter(series))
    if yearly_payments is None:
        payments = closed_book_payments()
        payments *= env.liabilities / monthly_liabilities(payments, monthly[first][1][:1, :1, -1])[0, 0]
    else:
        payments = yearly_payments.repeat(12) / 12
    sets = {name: _with_liabilities(*values, env, payments) for name, values in monthly.items()}
    if yearly_payments is not None and env.inflation is not None:
        sets = {name: _in_todays_money(scenarios) for name, scenarios in sets.items()}
    if (opening := float(sets[first].liabilities[0, 0])) > env.wealth or opening < 0.01 * env.wealth:
        warn(f"the liabilities open at {opening:,.0f}, against wealth of {env.wealth:,.0f}. Check env.wealth.")
    insurer = CapitalAllocation(
        sets[first],
        np.pad(payments, (0, env.months + 1))[: env.months + 1],
        np.array([asset.weight for asset in env.held.values()]),
        _capital_rules(env),
        env.wealth,
        env.band,
        env.penalty,
        env.cost,
        float(yearly_payments is not None),
        present_mix,
        bounds_of(env.bounds, list(env.held)) if env.bounds else None,
        np.array([asset.risky for asset in env.held.values()], float),
    )
    insurer = _with_a_strategic_mix_in_bounds(insurer, list(env.held))
    return {name: insurer.replace(scenarios=scenarios) for name, scenarios in sets.items()}


def _capital_rules(env: InsurerSettings) -> dict[str, Any]:
    shocks = [(risk, np.array([asset.shocks.get(risk, 0) for asset in env.held.values()], float)) for risk in env.risks]
    by_name = {
        risk: dict(zip(env.risks, row, strict=True)) for risk, row in zip(env.risks, env.correlation, strict=True)
    }
    rules = env.model_dump(include={"insurance_charge", "operational_charge", "operational_cap"})
    rules["shocks"], correlation = in_one_order(dict(sorted(shocks, key=lambda pair: pair[0])), by_name)
    rules["correlation"] = np.array(correlation)
    return rules


def _with_a_strategic_mix_in_bounds(insurer: CapitalAllocation, assets: list[str]) -> CapitalAllocation:
    """Today's holdings stay as they are."""
    mix, space = insurer.strategic_mix, insurer.action_space
    if not (is_outside := (mix < space.low - 1e-9) | (mix > space.high + 1e-9)).any():
        return insurer
    moved = ", ".join(np.array(assets)[is_outside]).replace("_", " ")
    warn(
        f"the strategic mix is outside env.bounds in {moved}. It is moved to those "
        "bounds, and the other assets make up the difference in proportion to their room."
    )
    today = mix if insurer.opening_mix is None else insurer.opening_mix
    return insurer.replace(strategic_mix=np.asarray(space.confine(mix), float), opening_mix=today)


def _with_liabilities(
    returns: np.ndarray, rates: np.ndarray, env: InsurerSettings, payments: np.ndarray
) -> BalanceSheetScenarios:
    macro = rates[..., :-1]
    yearly = (
        np.zeros(macro.shape[:2], np.float32) if env.inflation is None else macro[..., env.macro.index(env.inflation)]
    )
    liabilities = monthly_liabilities(payments, rates[..., -1]).astype(np.float32)
    if np.isnan(liabilities).any() or np.abs(yearly).max() > 0.9:
        raise InputError(
            f"A {DISCOUNT} is outside −10% to 40%, or inflation is beyond 90%. Give rates as yearly fractions."
        )
    return BalanceSheetScenarios(returns, liabilities, factors=macro, inflation=np.expm1(np.log1p(yearly) / 12))


def _in_todays_money(scenarios: BalanceSheetScenarios) -> BalanceSheetScenarios:
    """A user's payments are nominal, and wealth is real. Month 0 is today, so its inflation is past."""
    prices = np.cumprod(1 + np.asarray(scenarios.inflation, float)[:, 1:], axis=1)
    real_value = np.pad(1 / prices, [(0, 0), (1, 0)], constant_values=1).astype(np.float32)
    return scenarios.replace(liabilities=scenarios.liabilities * real_value, real_value=real_value)


def unknown_to_the_generator(env: InsurerSettings, market: FactorSettings) -> list[str]:
    return [
        *(name for name in env.held if name not in market.assets),
        *(name for name in env.macro if name not in market.rates),
    ]


def generate_outlook(
    env: InsurerSettings, market: FactorSettings, outlook_name: Any, key: Array, count: int
) -> ScenarioSet:
    if unknown := unknown_to_the_generator(env, market):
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
    return generate(model, key, scenarios=count, steps=env.months)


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
