"""From settings and files to the fund, on each of its sets of scenarios."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import optimize

from alm_jax import InputError
from alm_jax.actuarial.participating import DynamicSurrender, Products, Reserves
from alm_jax.assets.portfolio import AssetClass, Universe
from alm_jax.capital import CapitalMonitor
from alm_jax.economy import MARKETS, MarketScenarios, ScenarioSet
from alm_jax.envs.segregated_fund import GroupBounds, SegregatedFund
from alm_jax.errors import warn
from alm_jax.limits import check_limit
from experiments.compare.allocation.mixes import weights_of
from experiments.compare.allocation.saved_policies import check_saved_policies
from experiments.frame.inputs import read_input
from experiments.frame.memory import Need, Shape, check_memory, evaluating, learning
from experiments.papers.segfund.markets import load_scenarios, markets_of
from experiments.papers.segfund.settings import DynamicFundSettings, FundRunSettings, FundSettings

_PRICING_GAP = 0.002
"""The share of the bonds' market value by which the model's may differ without a warning."""


class Problem(NamedTuple):
    funds: dict[str, SegregatedFund]
    scenarios: ScenarioSet
    """Those of all the funds together."""


def load_funds(settings: FundRunSettings, sizes: Mapping[str, int]) -> dict[str, SegregatedFund]:
    """The fund on each named set of scenarios. A user's scenarios are shared out in proportion to the sizes."""
    return load_problem(settings, sizes).funds


def load_problem(settings: FundRunSettings, sizes: Mapping[str, int]) -> Problem:
    env, inputs = settings.env, settings.inputs
    for divisions in (*settings.grid_divisions, settings.warm_up_divisions):
        mixes = math.comb(divisions + len(env.assets) - 1, divisions)
        check_limit("A grid", f"its {mixes:,} mixes", mixes, 10**6, "Lower grid_divisions or warm_up_divisions.")
    check_memory(settings, _needs(settings))
    kinds = {name: asset.kind for name, asset in env.assets.items()}
    if inputs.holdings is None:
        holdings = [{"class": name, "market_value": env.cash} for name, kind in kinds.items() if kind == "cash"]
    else:
        holdings = read_input(settings, "holdings").to_dict("records")
    _check_that_classes_differ(settings)
    universe = _universe(env, holdings)
    terms = max(universe.terms, env.years, 10)
    scenarios = load_scenarios(settings, sizes)
    markets = markets_of(scenarios, env, terms)
    sets = {name: markets.subset(rows) for name, rows in scenarios.split(sizes).items()}

    first, portfolio = next(iter(sets.values())), universe.portfolio(holdings)
    products, reserves = _products(env)
    curves = jax.jit(MarketScenarios.log_discounts)(first, 0, 0)
    _warn_of_repriced_bonds(settings, universe, holdings, curves)
    if settings.present_mix is not None:
        portfolio = jax.jit(universe.trade)(portfolio, weights_of(settings.present_mix, list(kinds)), curves)[0]
    lots = jax.jit(universe.lots)(portfolio, curves)
    if (capital := float(np.sum(np.asarray(lots.market_value)) - np.sum(reserves.total))) <= 0:
        raise InputError(
            f"The opening assets less the reserves are {capital:,.2f}, and returns are measured on that. Lower "
            f"env.products.NAME.reserve, or raise {'env.cash' if inputs.holdings is None else 'the holdings'}."
        )
    fund = SegregatedFund(
        universe,
        first,
        portfolio,
        products,
        reserves,
        CapitalMonitor(**dict(env.capital)),
        _bounds(env),
        capital,
        env.risk_aversion,
        env.penalty,
        env.discount_share,
        MARKETS.index(env.reference_market),
        cost=env.cost,
    )
    if isinstance(settings, DynamicFundSettings) and settings.bounded:
        fund = fund.replace(allowed=fund.bounds.allowed_mixes())
    check_saved_policies(settings, list(kinds), env.years)
    return Problem({name: fund.replace(scenarios=jax.device_put(own)) for name, own in sets.items()}, scenarios)


def _needs(settings: FundRunSettings) -> Iterator[Need]:
    years, assets = settings.env.years, len(settings.env.assets)
    shape = Shape(years, observed=20 + assets, state=100 * assets, actions=assets, settings=["env.years"])
    counts = {"validation.scenarios": settings.validation.scenarios, "test_scenarios": settings.test_scenarios}
    if isinstance(settings, DynamicFundSettings):
        counts["training_scenarios"] = settings.training_scenarios
    if settings.inputs.scenarios is None:
        yield Need("The scenarios", 200 * sum(counts.values()) * years, [*counts, "env.years"])
    yield from learning("agent", settings.agent, shape)
    yield from learning("pathwise", settings.pathwise, shape)
    yield evaluating("test_scenarios", settings.test_scenarios, settings.agent, shape)


def _check_that_classes_differ(settings: FundRunSettings) -> None:
    """The model has one equity index, and one price for the bonds of a market and term."""
    by_return: dict[tuple[object, ...], list[str]] = {}
    for name, asset in settings.env.assets.items():
        if asset.kind in ("equity", "fund"):
            by_return.setdefault(() if asset.kind == "equity" else (asset.market, asset.maturity), []).append(name)
    for names in (names for names in by_return.values() if len(names) > 1):
        cause = (
            f"env.assets: {' and '.join(names)} would earn the very same return in every scenario, so a split between "
            "them means nothing. Merge them into one class."
        )
        if settings.policy is None and not settings.resume:
            raise InputError(cause)
        warn(cause)


def _warn_of_repriced_bonds(
    settings: FundRunSettings, universe: Universe, holdings: list[dict[str, Any]], curves: jax.Array
) -> None:
    """A bond is its coupons and face on the model's curve. A market value in the file only checks that."""
    bonds = [lot for lot in holdings if settings.env.assets[lot["class"]].kind == "bond"]
    if not (priced := [lot for lot in bonds if np.isfinite(lot["market_value"])]):
        return
    stated = sum(lot["market_value"] for lot in priced)
    modelled = float(np.sum(jax.jit(universe.lots)(universe.portfolio(priced), curves).market_value))
    if abs(modelled - stated) > _PRICING_GAP * stated:
        whole = float(np.nansum([lot["market_value"] for lot in holdings]))
        warn(
            f"{settings.inputs.holdings}: its bonds have a market value of {stated:,.0f}, and are worth "
            f"{modelled:,.0f} on the model's curves, a gap of {modelled - stated:+,.0f}. So the lots with a market "
            f"value are taken as {whole + modelled - stated:,.0f} in place of {whole:,.0f}, and today's trades rest on "
            "that. To close the gap, set each market's rate, as in env.economy.non_core.start, or give today's curves "
            "in inputs.scenarios."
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


def _bounds(env: FundSettings) -> GroupBounds:
    bounds = {name: bound for name, bound in env.bounds.items() if bound is not None}
    for name, bound in bounds.items():
        if unknown := [asset for asset in bound.assets if asset not in env.assets]:
            raise InputError(f"env.bounds.{name}: {unknown[0]} is not an asset. Choose from {', '.join(env.assets)}.")
    groups = np.array([[asset in bound.assets for asset in env.assets] for bound in bounds.values()], float)
    groups = groups.reshape(len(bounds), len(env.assets))
    low, high = (np.array([getattr(bound, side) for bound in bounds.values()]) for side in ("low", "high"))
    ones = np.ones(len(env.assets))
    if not optimize.linprog(ones, np.vstack([groups, -groups]), np.append(high, -low), [ones], [1]).success:
        raise InputError(f"env.bounds: no mix can meet {' and '.join(bounds)}. Widen one of them.")
    return GroupBounds(groups, low, high)
