"""From settings and files to a checked book, basis and economy."""

import inspect
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.economy import ScenarioSet
from alm_jax.errors import warn
from alm_jax.targets import call_target, find_target
from alm_jax.valuation import (
    Basis,
    Contracts,
    Dealing,
    Economy,
    Override,
    VM21Lapse,
    sample_book,
    sample_mixed_book,
    sample_mortality,
)
from experiments.book.valuation.market import Market, MarketFiles, build_market, fund_map_of, read_market
from experiments.book.valuation.market_settings import ValuationMarket
from experiments.book.valuation.settings import BasisSettings, BookSettings, ValuationSettings
from experiments.frame.inputs import own_products, read_input
from experiments.frame.memory import Need, check_memory

Drawing = TypeVar("Drawing", bound=Any)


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
    basis: Basis
    """As it was stated. That of the contracts may have its tables extended."""
    fund_map: np.ndarray
    """On all of `market.indices`."""
    files: MarketFiles


def load_problem(settings: ValuationSettings) -> Problem:
    book, contracts, basis, files = load_book(settings)
    economy, fund_map, names, risk_neutral, exported = _market(settings, contracts, files)
    traced = _traced_row(settings, book)
    return Problem(book, contracts, economy, names, risk_neutral, exported, traced, basis, fund_map, files)


def with_new_scenarios(settings: ValuationSettings, problem: Problem) -> Problem:
    """As many as these settings say."""
    market = _market(settings, problem.contracts, problem.files)
    return problem._replace(economy=market.economy, exported=market.exported)


def to_be_dealt(settings: Drawing) -> Drawing:
    """Sobol's points are dealt evenly only in powers of two, so `totals_only` rounds their number up to one."""
    if not (settings.totals_only and settings.sampling == "sobol"):
        return settings
    return settings.model_copy(update={"scenarios": 1 << (settings.scenarios - 1).bit_length()})


def dealing_for(settings: ValuationSettings, problem: Problem) -> Dealing | None:
    economy = problem.economy
    return (
        Dealing.choose(problem.contracts, economy.indices.shape[2], economy.sampling) if settings.totals_only else None
    )


def durations_of(settings: ValuationSettings, problem: Problem) -> tuple[float, ...]:
    """In years, for each index that the book holds. That of an equity is 0."""
    by_name = dict(zip(settings.market.indices, settings.market.duration_of_each, strict=True))
    return tuple(by_name[name] for name in problem.indices)


def had_other_conversion_rates(contracts: Contracts) -> bool:
    """Whether earlier releases, which priced a guaranteed annuity on the scaled table, valued this book otherwise."""
    return bool(contracts.annuitants.any()) and contracts.basis.mortality_multiple != 1


def _market(settings: ValuationSettings, contracts: Contracts, files: MarketFiles) -> Market:
    count = settings.scenarios if files.given is None else files.given.count
    check_memory(settings, [Need("A block", 100 * count * min(settings.chunk, len(contracts)), ["chunk", "scenarios"])])
    return build_market(settings, files.curve, files.given, contracts.funds, contracts.months)


def load_book(settings: BookSettings) -> tuple[pd.DataFrame, Contracts, Basis, MarketFiles]:
    """Each is as in a `Problem`."""
    basis = basis_of(settings.env, _tables(settings))
    files = read_market(settings)
    months = None if files.given is None else files.given.steps
    book = _book(settings, basis, months)
    contracts = Contracts(book, basis)
    if settings.market.dividend_yields:
        basis = with_dividends(basis, settings.market, fund_map_of(settings, max(contracts.funds, 1)))
        contracts = Contracts(book, basis)
    contracts.check(months)
    contracts.warn_of_idle_overrides()
    return book, contracts, basis, files


def with_dividends(basis: Basis, market: ValuationMarket, fund_map: np.ndarray) -> Basis:
    by_index = [market.dividend_yields.get(name, 0.0) for name in market.indices]
    return replace(basis, dividend_yields=(fund_map @ by_index).tolist()) if market.dividend_yields else basis


def _book(settings: BookSettings, basis: Basis, scenario_months: int | None) -> pd.DataFrame:
    if settings.inputs.book is None:
        make = sample_mixed_book if settings.sample == "mixed" else sample_book
        return pd.DataFrame(make(settings.sample_contracts, settings.seed), copy=False)
    table = read_input(settings, "product_table")
    takes_no_charges = basis.lapse_rates and not basis.surrender_charges
    if table is not None and takes_no_charges and np.isnan(table.surrender_charges).any():
        warn(
            f"{settings.inputs.product_table}: some products may have a surrender charge, and none is applied. Give "
            "inputs.surrender_table, or env.surrender_charges."
        )
    return read_input(
        settings, "book", product_table=table, check=lambda book: Contracts(book, basis).problems(scenario_months)
    )


def _traced_row(settings: ValuationSettings, book: pd.DataFrame) -> int | None:
    if settings.trace is None:
        return None
    ids = book["id"].astype(str)
    if not (rows := np.flatnonzero(ids == settings.trace)).size:
        raise InputError(f"trace={settings.trace}: the book has no such id. Its first ids are {', '.join(ids[:5])}.")
    return int(rows[0])


def _tables(settings: BookSettings) -> dict[str, Any]:
    """Of mortality and its improvement, under their names in a `Basis`."""
    names = ("mortality", "mortality_female", "improvement", "improvement_female")
    tables = {name: read_input(settings, name) for name in names}
    return tables | {"mortality": tables["mortality"] or sample_mortality()}


def basis_of(env: BasisSettings, tables: dict[str, Any]) -> Basis:
    def lapse_rule(given: Any, setting: str) -> Any:
        if isinstance(given, dict):
            return _users_rule(given, setting)
        if given is True:
            return env.lapse_floor, np.inf if env.lapse_cap is None else env.lapse_cap
        return VM21Lapse(**dict(env.vm21)) if given == "vm21" else given

    overrides = [
        Override(**dict(own) | {"dynamic_lapse": lapse_rule(own.dynamic_lapse, f"env.overrides.{name}.dynamic_lapse")})
        for name, own in env.overrides.items()
    ]
    worked_out: dict[str, Any] = {
        "dynamic_lapse": lapse_rule(env.lapse_rule or env.dynamic_lapse or None, "env.lapse_rule"),
        "withdrawal_rule": env.withdrawal_rule and _users_rule(env.withdrawal_rule, "env.withdrawal_rule"),
        "products": own_products(env.products),
        "overrides": tuple(overrides),
    }
    return Basis(**tables, **env.model_dump(exclude={"lapse_rule", "lapse_floor", "lapse_cap", "vm21"}) | worked_out)


def _users_rule(given: dict[str, Any], setting: str) -> Any:
    """A class is called with the other entries. A function is the rule itself, and takes them by name."""
    target = find_target(given["_target_"], f"{setting}._target_")
    if isinstance(target, type):
        return call_target(given, setting)
    arguments = {name: value for name, value in given.items() if name != "_target_"}
    if unknown := arguments.keys() - inspect.signature(target).parameters.keys():
        raise InputError(f"{setting}._target_={given['_target_']} takes no argument {min(unknown)}. Remove it.")
    return partial(target, **arguments) if arguments else target
