"""From settings and files to the fund, on each of its sets of scenarios."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np
from scipy import optimize

from alm_jax import InputError, io
from alm_jax.actuarial.participating import DynamicSurrender, Products, Reserves
from alm_jax.assets.curves import key_rate_weights
from alm_jax.assets.portfolio import AssetClass, Universe
from alm_jax.capital import CapitalMonitor
from alm_jax.economy import CIR, MARKETS, MarketScenarios
from alm_jax.envs.segregated_fund import GroupBounds, SegregatedFund
from alm_jax.limits import check_limit
from experiments.allocation.paths import split_scenarios
from experiments.frame.context import stream_key
from experiments.frame.memory import Need, Shape, check_memory, evaluating, learning
from experiments.segfund.settings import DynamicFundSettings, FundRunSettings, FundSettings


def load_funds(settings: FundRunSettings, sizes: Mapping[str, int]) -> dict[str, SegregatedFund]:
    """The fund on each named set of scenarios. A user's scenarios are shared out in proportion to the sizes."""
    env, inputs = settings.env, settings.inputs
    for divisions in (*settings.grid_divisions, settings.warm_up_divisions):
        mixes = math.comb(divisions + len(env.assets) - 1, divisions)
        check_limit("A grid", f"its {mixes:,} mixes", mixes, 10**6, "Lower grid_divisions or warm_up_divisions.")
    check_memory(settings, _needs(settings))
    kinds = {name: asset.kind for name, asset in env.assets.items()}
    if inputs.holdings is None:
        holdings = [{"class": name, "market_value": env.cash} for name, kind in kinds.items() if kind == "cash"]
    else:
        holdings = io.read_holdings(inputs.holdings, kinds, **dict(settings.read.holdings)).to_dict("records")
    universe = _universe(env, holdings)
    terms = max(universe.terms, env.years, 10)
    processes = {name: CIR(**dict(getattr(env.economy, name))) for name in MARKETS}
    if inputs.scenarios is None:
        generate = jax.jit(MarketScenarios.generate, static_argnames=("scenarios", "years", "terms"))
        equity = env.economy.model_dump(exclude=set(MARKETS))
        sets = {
            name: generate(
                stream_key(settings.seed, f"{name} scenarios"),
                processes,
                **equity,
                scenarios=size,
                years=env.years,
                terms=terms,
            )
            for name, size in sizes.items()
        }
    else:
        given = _given_scenarios(
            io.read_scenarios(inputs.scenarios, **dict(settings.read.scenarios)).by("year"), env, processes, terms
        )
        sets = {
            name: given.subset(rows) for name, rows in split_scenarios(inputs.scenarios, given.count, sizes).items()
        }

    first, portfolio = next(iter(sets.values())), universe.portfolio(holdings)
    products, reserves = _products(env)
    lots = jax.jit(universe.lots)(portfolio, jax.jit(MarketScenarios.log_discounts)(first, 0, 0))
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
    )
    return {name: fund.replace(scenarios=scenarios) for name, scenarios in sets.items()}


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


def _given_scenarios(
    given: io.ScenarioSet, env: FundSettings, processes: Mapping[str, CIR], terms: int
) -> MarketScenarios:
    """Whole curves from series such as `core_10`, or else CIR curves from short rates such as `core`."""
    years = given.steps
    if not given.has_start or years < env.years:
        raise given.source.error(f"the fund needs yearly steps 0 to {env.years}. Give them, or lower env.years.")
    growth = np.ones((len(given.values), years))
    if any(asset.kind == "equity" for asset in env.assets.values()):
        growth = given.growth_of(["equity"])[..., 0]
        if given.step is None and 0 < (volatility := np.log(growth).std()) < 0.07:
            given.source.warn(
                f"taken by year, equity has a volatility of only {volatility:.1%}. If the steps are months or "
                "quarters, set read.scenarios.step."
            )
    used = {"core", env.reference_market} | {
        asset.market for asset in env.assets.values() if asset.kind in ("bond", "fund")
    }
    knots = {
        market: sorted(
            (int(match[1]), name) for name in given.names if (match := re.fullmatch(rf"{market}_(\d+)", name.lower()))
        )
        for market in MARKETS
    }
    if knots["core"]:
        if missing := sorted(market for market in used if not knots[market]):
            raise given.source.error(
                f"there is no curve for {missing[0]}. Add yields such as {missing[0]}_1 and {missing[0]}_10."
            )
        names = [name for market in MARKETS for _, name in knots[market]]
    else:
        names = [market if market in used else "core" for market in MARKETS]
    factors = given.levels(names)[:, : env.years + 1]
    if not (np.abs(factors) < 0.5).all():
        raise given.source.error("a rate is missing at step 0, or is above 50%. Give rates as fractions, from step 0.")
    given.unused(["equity", *names])
    given.source.understood(
        f"{len(factors):,} scenarios of {years} years, with rates from {', '.join(dict.fromkeys(names))}"
    )
    if not knots["core"]:
        return MarketScenarios.from_cir_paths(processes, factors, growth, env.economy.dividend_yield, terms)
    times, slope = np.arange(1, terms + 1), np.zeros((len(MARKETS), terms, len(names)))
    for position, market in enumerate(MARKETS):
        if knots[market]:
            columns = [names.index(name) for _, name in knots[market]]
            slope[position][:, columns] = times[:, None] * key_rate_weights(times, [term for term, _ in knots[market]])
    return MarketScenarios(factors, np.zeros(slope.shape[:2]), slope, growth, env.economy.dividend_yield)
