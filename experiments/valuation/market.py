"""From the market's settings and files to the economy that serves a book."""

from typing import Any, NamedTuple

import numpy as np

from alm_jax import InputError, io
from alm_jax.assets import Curve
from alm_jax.economy import RiskNeutralIndices, ScenarioSet, martingale_check
from alm_jax.economy.correlation import correlation_factor
from alm_jax.errors import doubt
from alm_jax.valuation import Economy
from experiments.frame.context import stream_key
from experiments.frame.memory import Need, check_memory
from experiments.valuation.settings import ValuationMarket, ValuationSettings


class Market(NamedTuple):
    economy: Economy
    fund_map: np.ndarray
    """On all of `market.indices`."""
    indices: list[str]
    """The names of the economy's indices: those that the book's funds hold."""
    risk_neutral: bool
    exported: ScenarioSet | None
    """The scenarios, if the run is to write them out."""


def read_market(settings: ValuationSettings) -> tuple[Curve, ScenarioSet | None]:
    """The curve, and the user's scenarios by month. Scenarios that come with a curve need no other."""
    inputs, read = settings.inputs, settings.read
    curve = None if inputs.curve is None else io.read_curve(inputs.curve, **dict(read.curve))
    given = None if inputs.scenarios is None else io.read_scenarios(inputs.scenarios, **dict(read.scenarios))
    return curve or (given and given.curve) or Curve.flat(settings.market.rate), given and given.by("month")


def build_market(
    settings: ValuationSettings, curve: Curve, given: ScenarioSet | None, funds: int, months: int
) -> Market:
    market, fund_map = settings.market, _fund_map(settings, max(funds, 1))
    held = held_by(fund_map)
    names = [market.indices[i] for i in held]
    if given is None:
        whole = generated(settings, market, curve, fund_map, months)
        exported = whole.scenario_set(market.indices) if settings.export_scenarios else None
        return Market(on_held_indices(whole), fund_map, names, True, exported)

    _check_memory(settings, given.count, months, fund_map)
    series = _series(settings, given, held)
    economy = Economy.from_scenarios(curve, given, series, fund_map[:, held], months)
    if risk_neutral := _is_risk_neutral(settings, given):
        martingale_check(given, series, curve, months).warn_if_failed()
    exported = given if settings.export_scenarios else None
    if settings.export_scenarios and (given.is_in_index_order or given.curve is not None):
        exported = economy.scenario_set(names, "risk_neutral" if risk_neutral else None)
    return Market(economy, fund_map, names, risk_neutral, exported)


def generated(
    settings: ValuationSettings, market: ValuationMarket, curve: Curve, fund_map: np.ndarray, months: int
) -> Economy:
    """Every index of this `market`, on the random numbers of the run with these `settings`."""
    _check_memory(settings, settings.scenarios, months, fund_map)
    correlation_factor(market.correlation, "market.correlation")
    heston = dict(market.heston) if market.model == "heston" else None
    key = stream_key(settings.seed, "valuation")
    drawn = RiskNeutralIndices.draw(
        key, market.volatilities, market.correlation, months=months, scenarios=settings.scenarios, heston=heston
    )
    return Economy(curve, drawn, fund_map)


def held_by(fund_map: Any) -> np.ndarray:
    """The positions of the indices that some fund holds."""
    return np.flatnonzero(fund_map.any(axis=0))


def on_held_indices(whole: Economy) -> Economy:
    """All indices are drawn and some then dropped, so that a contract's scenarios do not depend on its neighbours."""
    held, drawn = held_by(whole.fund_map), whole.indices
    assert isinstance(drawn, RiskNeutralIndices)
    indices = drawn.replace(normals=drawn.normals[:, :, held], volatility=drawn.volatility[held])
    return Economy(whole.curve, indices, whole.fund_map[:, held])


def _check_memory(settings: ValuationSettings, scenarios: int, months: int, fund_map: np.ndarray) -> None:
    width = months * max(2 * fund_map.shape[1], len(fund_map))
    check_memory(settings, [Need("The scenarios", 4 * scenarios * width, ["scenarios"])])


def _is_risk_neutral(settings: ValuationSettings, given: ScenarioSet) -> bool:
    typed = settings.market.measure
    if typed is not None and given.measure not in (None, typed):
        given.source.warn(f"it says that it is {given.measure}, and is taken as {typed}, as market.measure has it.")
    return (typed or given.measure) == "risk_neutral"


def _fund_map(settings: ValuationSettings, funds: int) -> np.ndarray:
    names, path = list(settings.market.indices), settings.inputs.fund_map
    if path is None:
        rows: Any = settings.market.fund_map
    else:
        table = io.read_fund_map(path, **dict(settings.read.fund_map))
        named = set(table.columns) <= set(names) and table.columns.is_unique
        if not named and set(table.columns) & set(names):
            doubt(f"{path}: not all its columns are named as {', '.join(names)}, so they are taken in that order.")
        rows = (table.reindex(columns=names, fill_value=0) if named else table).to_numpy()
    if len(rows) < funds or any(len(row) != len(names) or abs(sum(row) - 1) > 1e-6 for row in rows[:funds]):
        raise InputError(
            f"{path or 'market.fund_map'}: each of the book's {funds} fund(s) needs a row of weights that add up to 1, "
            f"on the {len(names)} indices {', '.join(names)}. Change the map, or market.indices."
        )
    return np.array(rows[:funds], float)


def _series(settings: ValuationSettings, given: ScenarioSet, held: np.ndarray) -> list[str]:
    """The file's series for each index that the book holds."""
    market = settings.market
    assets = [name for name in given.names if name not in (given.level_names or ())]
    if given.is_in_index_order and not market.series:
        if len(assets) != len(market.indices):
            raise given.source.error(
                f"its index map has {len(assets)} indices, and market.indices {len(market.indices)}. Change "
                "market.indices, or name each one's series in market.series."
            )
        given.source.note(", ".join(f"{name} is {own}" for name, own in zip(market.indices, assets, strict=True)))
        return [assets[i] for i in held]
    if len(assets) == 1 and not market.series:
        if len(held) > 1:
            given.source.warn(f"its one series drives all {len(held)} indices. Give a folder with a file for each.")
        return assets * len(held)
    series = [(market.series or market.indices)[i] for i in held]
    if missing := [name for name in series if given.position(name) is None]:
        example = ",".join(name if given.position(name) is not None else given.names[0] for name in market.indices)
        raise given.source.error(
            f"there is no series {', '.join(missing)}. It has {', '.join(given.names)}. Name one for each of "
            f'{", ".join(market.indices)}, as in "market.series=[{example}]"'
        )
    return series
