"""The fund's scenarios, generated or read, and the yield curves that follow from them."""

import re

import jax
import numpy as np
from jax import Array

from alm_jax.economy import CIR, MARKETS, BondMarkets, MarketScenarios, ScenarioSet, generate
from alm_jax.settings.segregated_fund import FundSettings


def generate_markets(env: FundSettings, key: Array, count: int) -> ScenarioSet:
    model = BondMarkets(_processes(env), **env.economy.model_dump(exclude=set(MARKETS)))
    return generate(model, key, scenarios=count, steps=env.years, step="year")


def markets_of(given: ScenarioSet, env: FundSettings, terms: int) -> MarketScenarios:
    """Whole curves from series such as `core_10`, or else CIR curves from short rates such as `core`."""
    if not given.has_start or given.steps < env.years:
        raise given.source.error(f"the fund needs yearly steps 0 to {env.years}. Give them, or lower env.years.")
    growth, dividend_yield = _equity_growth(given, env), env.economy.dividend_yield
    used = {"core", env.reference_market, *(given.level_names or ())} & set(MARKETS)
    used |= {asset.market for asset in env.assets.values() if asset.kind in ("bond", "fund")}
    knots = {(market, term): name for market in MARKETS for term, name in _yields_of(market, given)}
    with_curves = {market for market, _ in knots}
    if "core" not in with_curves:
        rates = _rates(given, [market if market in used else "core" for market in MARKETS], env)
        curves = jax.jit(MarketScenarios.from_cir_paths, static_argnums=4)
        return jax.device_get(curves(_processes(env), rates, growth, dividend_yield, terms))
    if missing := sorted(used - with_curves):
        raise given.source.error(
            f"there is no curve for {missing[0]}. Add yields such as {missing[0]}_1 and {missing[0]}_10."
        )
    yields = _rates(given, list(knots.values()), env)
    return MarketScenarios.from_yields(yields, list(knots), growth, dividend_yield, terms)


def _yields_of(market: str, given: ScenarioSet) -> list[tuple[int, str]]:
    """The term and the name of each, shortest first."""
    return sorted(
        (int(match[1]), name) for name in given.names if (match := re.fullmatch(rf"{market}_(\d+)", name.lower()))
    )


def _processes(env: FundSettings) -> dict[str, CIR]:
    return {name: CIR(**dict(getattr(env.economy, name))) for name in MARKETS}


def _equity_growth(given: ScenarioSet, env: FundSettings) -> np.ndarray:
    if all(asset.kind != "equity" for asset in env.assets.values()):
        return np.ones((given.count, given.steps))
    growth = given.growth_of(["equity"])[..., 0]
    if given.step is None and 0 < (volatility := np.log(growth).std()) < 0.07:
        given.source.warn(
            f"taken by year, equity has a volatility of only {volatility:.1%}. If the steps are months or quarters, "
            "set read.scenarios.step."
        )
    return growth


def _rates(given: ScenarioSet, names: list[str], env: FundSettings) -> np.ndarray:
    rates = given.levels(names)[:, : env.years + 1]
    # A set that names its levels is one of ours, so its rates are fractions however high they are.
    if not (np.abs(rates) < (0.5 if given.level_names is None else np.inf)).all():
        raise given.source.error("a rate is missing at step 0, or is above 50%. Give rates as fractions, from step 0.")
    given.unused(["equity", *names])
    given.source.understood(
        f"{given.count:,} scenarios of {given.steps} years, with rates from {', '.join(dict.fromkeys(names))}"
    )
    return rates
