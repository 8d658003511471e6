"""From settings and files to a checked book, basis and economy."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError, io
from alm_jax.assets import Curve
from alm_jax.economy import RiskNeutralIndices, ScenarioSet, martingale_check
from alm_jax.economy.correlation import correlation_factor
from alm_jax.errors import doubt
from alm_jax.valuation import Basis, Contracts, Economy, sample_book, sample_mortality
from experiments.frame.context import stream_key
from experiments.frame.memory import Need, check_memory
from experiments.valuation.settings import ValuationSettings


class Problem(NamedTuple):
    book: pd.DataFrame
    contracts: Contracts
    economy: Economy
    indices: list[str]
    """The names of the economy's indices: those that the book's funds hold."""
    risk_neutral: bool
    exported: ScenarioSet | None
    """The scenarios, if the run is to write them out."""
    traced_row: int | None


def load_problem(settings: ValuationSettings) -> Problem:
    inputs, read, market = settings.inputs, settings.read, settings.market
    basis = _basis(settings)
    curve = Curve.flat(market.rate) if inputs.curve is None else io.read_curve(inputs.curve, **dict(read.curve))
    given = (
        None if inputs.scenarios is None else io.read_scenarios(inputs.scenarios, **dict(read.scenarios)).by("month")
    )
    months = None if given is None else given.steps
    if inputs.book is None:
        book = pd.DataFrame(sample_book(settings.sample_contracts, settings.seed))
    else:
        options: Any = dict(read.book) | {"assume": read.book.assume.model_dump(exclude_none=True)}
        book = io.read_book(inputs.book, **options, check=lambda book: Contracts(book, basis).problems(months))
    contracts = Contracts(book, basis)
    contracts.check(months)

    fund_map = _fund_map(settings, max(contracts.funds, 1))
    held = np.flatnonzero(fund_map.any(axis=0))
    count = settings.scenarios if given is None else given.count
    width = contracts.months * max(2 * len(market.indices), len(fund_map))
    block = 100 * count * min(settings.chunk, len(book))
    check_memory(
        settings,
        [Need("The scenarios", 4 * count * width, ["scenarios"]), Need("A block", block, ["chunk", "scenarios"])],
    )
    if given is None:
        correlation_factor(market.correlation, "market.correlation")
        heston = dict(market.heston) if market.model == "heston" else None
        key = stream_key(settings.seed, "valuation")
        drawn = RiskNeutralIndices.draw(
            key, market.volatilities, market.correlation, months=contracts.months, scenarios=count, heston=heston
        )
        exported = Economy(curve, drawn, fund_map).scenario_set(market.indices) if settings.export_scenarios else None
        # All are drawn and some then dropped, so that a contract's scenarios do not depend on its neighbours.
        indices = drawn.replace(normals=drawn.normals[:, :, held], volatility=drawn.volatility[held])
        economy, risk_neutral = Economy(curve, indices, fund_map[:, held]), True
    else:
        series, exported = _series(settings, given, held), given if settings.export_scenarios else None
        economy = Economy.from_scenarios(curve, given, series, fund_map[:, held], contracts.months)
        if risk_neutral := _is_risk_neutral(settings, given):
            martingale_check(given, series, curve, contracts.months).warn_if_failed()
    names = [market.indices[i] for i in held]
    return Problem(book, contracts, economy, names, risk_neutral, exported, _traced_row(settings, book))


def _is_risk_neutral(settings: ValuationSettings, given: ScenarioSet) -> bool:
    typed = settings.market.measure
    if typed is not None and given.measure not in (None, typed):
        given.source.warn(f"it says that it is {given.measure}, and is taken as {typed}, as market.measure has it.")
    return (typed or given.measure) == "risk_neutral"


def _traced_row(settings: ValuationSettings, book: pd.DataFrame) -> int | None:
    if settings.trace is None:
        return None
    ids = book["id"].astype(str)
    if not (rows := np.flatnonzero(ids == settings.trace)).size:
        raise InputError(f"trace={settings.trace}: the book has no such id. Its first ids are {', '.join(ids[:5])}.")
    return int(rows[0])


def _basis(settings: ValuationSettings) -> Basis:
    def optional(reader: Any, name: str) -> Any:
        path = getattr(settings.inputs, name)
        return None if path is None else reader(path, name=name, **dict(getattr(settings.read, name)))

    env = settings.env
    return Basis(
        mortality=optional(io.read_mortality, "mortality") or sample_mortality(),
        mortality_female=optional(io.read_mortality, "mortality_female"),
        improvement=optional(io.read_improvement, "improvement"),
        improvement_female=optional(io.read_improvement, "improvement_female"),
        dynamic_lapse=(env.lapse_floor, np.inf if env.lapse_cap is None else env.lapse_cap)
        if env.dynamic_lapse
        else None,
        **env.model_dump(exclude={"dynamic_lapse", "lapse_floor", "lapse_cap"}),
    )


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
