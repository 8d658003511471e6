"""From the market's settings and files to the economy that serves a book."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from alm_jax import InputError, io
from alm_jax.assets import Curve
from alm_jax.assets.curves import are_alike
from alm_jax.economy import ScenarioSet, martingale_check
from alm_jax.economy.calibration import FittedEconomy
from alm_jax.economy.deflators import own_curve, with_deflators
from alm_jax.economy.given import is_risk_neutral
from alm_jax.errors import warn
from alm_jax.io.market.economy_files import FILE_NAME
from alm_jax.valuation import Economy
from experiments.book.valuation.market_model import market_model
from experiments.book.valuation.market_settings import ValuationMarket
from experiments.book.valuation.settings import BookSettings, ValuationSettings
from experiments.frame.config.composition import preset_values
from experiments.frame.config.settings import flatten
from experiments.frame.context import stream_key
from experiments.frame.memory import Need, check_memory
from experiments.frame.storage.checksums import warn_of_changes


class Market(NamedTuple):
    economy: Economy
    fund_map: np.ndarray
    """On all of `market.indices`."""
    indices: list[str]
    """The names of the economy's indices: those that the book's funds hold."""
    risk_neutral: bool
    exported: ScenarioSet | None
    """The scenarios, if the run is to write them out."""


class MarketFiles(NamedTuple):
    curve: Curve
    given: ScenarioSet | None
    """The user's scenarios by month. Their measure is settled, and any discounting of their own is found."""
    fit: FittedEconomy | None
    curve_origin: Literal["file", "fit", "scenarios", "flat"]


def read_market(settings: BookSettings) -> MarketFiles:
    """Scenarios that come with a curve or with deflators need no other curve, and nor does a fit that has one."""
    inputs, read, flat = settings.inputs, settings.read, Curve.flat(settings.market.rate)
    curve = None if inputs.curve is None else io.read_curve(inputs.curve, **dict(read.curve))
    given = fit = None
    if inputs.scenarios is not None:
        given = _with_its_measure(settings, io.read_scenarios(inputs.scenarios, **dict(read.scenarios)).by("month"))
    elif inputs.economy is not None:
        fit = io.read_economy(inputs.economy)
        if (of_a_run := Path(inputs.economy).expanduser()).is_dir() or of_a_run.name == FILE_NAME:
            warn_of_changes(of_a_run if of_a_run.is_dir() else of_a_run.parent)
        _warn_of_changes_to_the_fit(settings, fit, curve)
    if curve is not None:
        return MarketFiles(curve, given, fit, "file")
    if fit is not None and fit.curve is not None:
        return MarketFiles(fit.curve, given, fit, "fit")
    if given is not None:
        own = own_curve(given) if given.measure == "risk_neutral" else given.curve
        if own is not None and not are_alike(own, flat, given.steps):
            return MarketFiles(own, given, fit, "scenarios")
    return MarketFiles(flat, given, fit, "flat")


def _warn_of_changes_to_the_fit(settings: BookSettings, fit: FittedEconomy, curve: Curve | None) -> None:
    values, fitted = flatten(settings.model_dump()), settings.taken_from_inputs()
    if settings.market.model != "heston":
        fitted = {key: value for key, value in fitted.items() if not key.startswith("market.heston")}
    changes = [f"{key} is {values[key]}, not {value}" for key, value in fitted.items() if values[key] != value]
    if fit.curve is not None and curve is not None and not are_alike(curve, fit.curve, 600):
        changes.append("inputs.curve is another curve")
    if changes and fit.last_quotes:
        warn(f"the market departs from inputs.economy, and may no longer match its quotes: {'; '.join(changes)}.")
    if fit.curve is not None and settings.market.rate != preset_values(settings.experiment)["market"]["rate"]:
        warn("market.rate has no effect, since inputs.economy has a curve.")


def build_market(
    settings: ValuationSettings, curve: Curve, given: ScenarioSet | None, funds: int, months: int
) -> Market:
    market, fund_map = settings.market, fund_map_of(settings, max(funds, 1))
    held = held_by(fund_map)
    names = [market.indices[i] for i in held]
    if given is None:
        whole = generated(settings, market, curve, fund_map, months)
        whole.check()
        exported = whole.scenario_set(market.indices) if settings.export_scenarios else None
        return Market(whole.on_held_indices(), fund_map, names, True, exported)

    _check_memory(settings, given.count, months, fund_map)
    series = series_of(settings, given, held)
    economy = Economy.from_scenarios(curve, given, series, fund_map[:, held], months)
    if risk_neutral := given.measure == "risk_neutral":
        martingale_check(given, series, curve if given.deflators is None else None, months).warn_if_failed()
    exported = given if settings.export_scenarios else None
    if settings.export_scenarios and (given.is_in_index_order or given.curve is not None):
        exported = economy.scenario_set(names, "risk_neutral" if risk_neutral else None)
    return Market(economy, fund_map, names, risk_neutral, exported)


class Drawn(Protocol):
    """The settings of a run that draws scenarios."""

    @property
    def seed(self) -> int: ...
    @property
    def scenarios(self) -> int: ...
    @property
    def sampling(self) -> str: ...


def generated(settings: Drawn, market: ValuationMarket, curve: Curve, fund_map: np.ndarray, months: int) -> Economy:
    """Every index of this `market`, on the random numbers of the run with these `settings`.

    All are drawn and some dropped later, so that a contract's scenarios do not depend on its neighbours.
    """
    model = market_model(market, curve)
    _check_memory(settings, settings.scenarios, months, fund_map, model.shocks)
    key = stream_key(settings.seed, "valuation")
    return Economy.draw(model, key, fund_map, months=months, scenarios=settings.scenarios, sampling=settings.sampling)


def held_by(fund_map: Any) -> np.ndarray:
    """The positions of the indices that some fund holds."""
    return np.flatnonzero(fund_map.any(axis=0))


def _check_memory(settings: Any, scenarios: int, months: int, fund_map: np.ndarray, shocks: int = 0) -> None:
    width = months * max(2 * fund_map.shape[1], len(fund_map), shocks)
    check_memory(settings, [Need("The scenarios", 4 * scenarios * width, ["scenarios"])])


def _with_its_measure(settings: BookSettings, given: ScenarioSet) -> ScenarioSet:
    typed = settings.market.measure
    if typed is not None and given.measure not in (None, typed):
        given.source.warn(f"it says that it is {given.measure}, and is taken as {typed}, as market.measure has it.")
    if typed is None and given.measure is None and is_risk_neutral(given):
        given.source.note("it has deflators, so it is taken as risk-neutral (market.measure)")
    given = replace(given, measure=typed or given.measure)
    return with_deflators(replace(given, measure="risk_neutral")) if is_risk_neutral(given) else given


def fund_map_of(settings: BookSettings, funds: int) -> np.ndarray:
    names, path = list(settings.market.indices), settings.inputs.fund_map
    if path is None:
        rows: Any = settings.market.fund_map
    else:
        table = io.read_fund_map(path, **dict(settings.read.fund_map))
        named = set(table.columns) <= set(names) and table.columns.is_unique
        if not named and set(table.columns) & set(names):
            warn(f"{path}: not all its columns are named as {', '.join(names)}, so they are taken in that order.")
        rows = (table.reindex(columns=names, fill_value=0) if named else table).to_numpy()
    if len(rows) < funds or any(len(row) != len(names) or abs(sum(row) - 1) > 1e-6 for row in rows[:funds]):
        raise InputError(
            f"{path or 'market.fund_map'}: each of the book's {funds} fund(s) needs a row of weights that add up to 1, "
            f"on the {len(names)} indices {', '.join(names)}. Change the map, or market.indices."
        )
    return np.array(rows[:funds], float)


def series_of(settings: BookSettings, given: ScenarioSet, held: np.ndarray) -> list[str]:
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
