"""From settings and files to the fund, on each of its sets of scenarios."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from alm_jax import InputError
from alm_jax.economy import MarketScenarios, ScenarioSet
from alm_jax.envs.ready.fund_markets import generate_markets
from alm_jax.envs.ready.mixes import weights_of
from alm_jax.envs.ready.segregated_fund import make_fund
from alm_jax.envs.segregated_fund import SegregatedFund
from alm_jax.errors import warn
from alm_jax.limits import check_limit
from experiments.compare.allocation.saved_policies import check_saved_policies
from experiments.frame.context import stream_key
from experiments.frame.inputs import read_input
from experiments.frame.memory import Need, Shape, check_memory, evaluating, learning
from experiments.papers.segfund.settings import DynamicFundSettings, FundRunSettings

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
    holdings = None if inputs.holdings is None else read_input(settings, "holdings").to_dict("records")
    _check_that_classes_differ(settings)
    scenarios, assets = _scenarios(settings, sizes), list(env.assets)
    present_mix = None if settings.present_mix is None else weights_of(settings.present_mix, assets)
    fund = make_fund(env, scenarios, holdings, present_mix)
    _warn_of_repriced_bonds(settings, fund, holdings or [])
    if isinstance(settings, DynamicFundSettings) and settings.bounded:
        fund = fund.replace(allowed=fund.bounds.allowed_mixes())
    check_saved_policies(settings, assets, env.years)
    sets = {name: jax.device_put(fund.scenarios.subset(rows)) for name, rows in scenarios.split(sizes).items()}
    return Problem({name: fund.replace(scenarios=own) for name, own in sets.items()}, scenarios)


def _scenarios(settings: FundRunSettings, sizes: Mapping[str, int]) -> ScenarioSet:
    """The user's, or so many generated ones for each named part."""
    if settings.inputs.scenarios is not None:
        given = read_input(settings, "scenarios").by("year")
        given.expect_real_world()
        return given
    keys = {name: stream_key(settings.seed, f"{name} scenarios") for name in sizes}
    return ScenarioSet.join({name: generate_markets(settings.env, keys[name], size) for name, size in sizes.items()})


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


def _warn_of_repriced_bonds(settings: FundRunSettings, fund: SegregatedFund, holdings: list[dict[str, Any]]) -> None:
    """A bond is its coupons and face on the model's curve. A market value in the file only checks that."""
    bonds = [lot for lot in holdings if settings.env.assets[lot["class"]].kind == "bond"]
    if not (priced := [lot for lot in bonds if np.isfinite(lot["market_value"])]):
        return
    universe, curves = fund.universe, jax.jit(MarketScenarios.log_discounts)(fund.scenarios, 0, 0)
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
