"""A life insurer's segregated fund."""

from typing import Any

import jax
import numpy as np
from jax import Array

from alm_jax.actuarial.participating import DynamicSurrender, Products, Reserves
from alm_jax.assets.portfolio import AssetClass, Universe
from alm_jax.capital import CapitalMonitor
from alm_jax.economy import MARKETS, MarketScenarios, ScenarioSet
from alm_jax.envs.ready.fund_markets import generate_markets, markets_of
from alm_jax.envs.ready.mixes import group_bounds
from alm_jax.envs.segregated_fund import SegregatedFund
from alm_jax.errors import InputError
from alm_jax.settings.segregated_fund import FundSettings


def sample_fund(env: FundSettings, key: Array, count: int) -> SegregatedFund:
    """It opens in cash, on generated scenarios, and every strategy is held to its bounds."""
    fund = make_fund(env, generate_markets(env, key, count))
    return fund.replace(scenarios=jax.device_put(fund.scenarios), allowed=fund.bounds.allowed_mixes())


def make_fund(
    env: FundSettings,
    scenarios: ScenarioSet,
    holdings: list[dict[str, Any]] | None = None,
    present_mix: np.ndarray | None = None,
) -> SegregatedFund:
    """It opens with the lots in `holdings`, or else in cash, and then trades to any `present_mix`."""
    in_cash = [{"class": name, "market_value": env.cash} for name, asset in env.assets.items() if asset.kind == "cash"]
    opening = in_cash if holdings is None else holdings
    universe = _universe(env, opening)
    markets = markets_of(scenarios, env, max(universe.terms, env.years, 10))
    portfolio, (products, reserves) = universe.portfolio(opening), _products(env)
    curves = jax.jit(MarketScenarios.log_discounts)(markets, 0, 0)
    if present_mix is not None:
        portfolio = jax.jit(universe.trade)(portfolio, present_mix, curves)[0]
    lots = jax.jit(universe.lots)(portfolio, curves)
    if (capital := float(np.sum(np.asarray(lots.market_value)) - np.sum(reserves.total))) <= 0:
        raise InputError(
            f"The opening assets less the reserves are {capital:,.2f}, and returns are measured on that. Lower "
            f"env.products.NAME.reserve, or raise {'env.cash' if holdings is None else 'the holdings'}."
        )
    return SegregatedFund(
        universe,
        markets,
        portfolio,
        products,
        reserves,
        CapitalMonitor(**dict(env.capital)),
        group_bounds(env.bounds, list(env.assets)),
        capital,
        env.risk_aversion,
        env.penalty,
        env.discount_share,
        MARKETS.index(env.reference_market),
        cost=env.cost,
    )


def _universe(env: FundSettings, holdings: list[dict[str, Any]]) -> Universe:
    classes = tuple(
        AssetClass(name, asset.kind, MARKETS.index(asset.market), asset.maturity, asset.amortisation == "fixed")
        for name, asset in env.assets.items()
    )
    maturities = [*(item.maturity for item in classes), *(holding.get("maturity", 1) for holding in holdings)]
    try:
        return Universe(classes, int(np.nanmax(maturities)))
    except InputError as error:
        raise InputError(f"env.assets: {error}") from None


def _products(env: FundSettings) -> tuple[Products, Reserves]:
    leaving = 1 / np.arange(env.years, 0, -1)

    def by_year(rates: Any, otherwise: Any = 0.0) -> np.ndarray:
        rates = np.atleast_1d(otherwise if rates is None or rates == () else rates)
        return rates[np.minimum(np.arange(env.years), len(rates) - 1)]

    rates, reserves = [], []
    for name, product in env.products.items():
        deaths = by_year(product.deaths, leaving / 5)
        surrenders = by_year(product.surrenders, np.maximum(leaving - deaths, 0))
        if (over := np.flatnonzero(deaths + surrenders > 1 + 1e-9)).size:
            raise InputError(
                f"env.products.{name}: deaths and surrenders add up to over 1 in year {over[0] + 1}. Lower them."
            )
        guarantee = by_year(product.guaranteed_yield)
        others = map(by_year, (product.premiums, product.participation, product.fee))
        rates.append([deaths, surrenders, guarantee, by_year(product.surrender_yield, guarantee), *others])
        own = (product.guaranteed_reserve, product.surrender_reserve, product.reserve)
        reserves.append([product.reserve if reserve is None else reserve for reserve in own])
    dynamic = np.transpose([[item.spread, item.toll, item.slope, item.cap] for item in env.products.values()])
    columns: Any = np.transpose(rates, (1, 2, 0))
    return Products(*columns, dynamic=DynamicSurrender(*dynamic)), Reserves(*np.transpose(reserves))  # type: ignore[misc]
