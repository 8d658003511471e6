"""What a valuation keeps in its folder, so that a later one can value it again without its input files."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_jax import InputError
from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.improvement import ImprovementScale
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices, GivenRates
from alm_jax.risk import Sampling
from alm_jax.settings import validate
from alm_jax.valuation import Basis
from experiments.book.valuation.market_settings import ValuationMarket
from experiments.book.valuation.problem import Problem, basis_of, load_problem, with_dividends
from experiments.book.valuation.settings import BasisSettings, ValuationSettings
from experiments.frame.config.settings import flatten
from experiments.frame.storage.checksums import check_unchanged
from experiments.frame.storage.files import whole_file, write_json
from experiments.frame.storage.saved import SavedRun, digest

FORMAT = 5
"""Format 1 kept none of this. 2 had no random rates, 3 no Sobol points, and 4 no user's products or columns."""
_FOLDER, _RECORD, _BOOK, _ARRAYS = "valuation", "record.json", "book.parquet", "arrays.npz"


class Stored(NamedTuple):
    book: pd.DataFrame
    basis: Basis
    market: ValuationMarket
    curve: Curve
    fund_map: np.ndarray
    """On all of `market.indices`."""
    given: GivenIndices | None
    """The user's scenarios of the indices that the funds hold. Generated ones are drawn again."""
    risk_neutral: bool
    given_rates: GivenRates | None
    env: BasisSettings

    @classmethod
    def of(cls, settings: ValuationSettings, problem: Problem) -> "Stored":
        curve, indices = problem.economy.curve, problem.economy.indices
        given = indices if isinstance(indices, GivenIndices) else None
        rates = problem.economy.rates if isinstance(problem.economy.rates, GivenRates) else None
        return cls(
            problem.book,
            problem.basis,
            settings.market,
            curve,
            problem.fund_map,
            given,
            problem.risk_neutral,
            rates,
            settings.env,
        )


def store(run_folder: Path, stored: Stored, sampling: Sampling) -> None:
    folder = run_folder / _FOLDER
    arrays = {"times": stored.curve.times, "log_discounts": stored.curve.log_discounts, "fund_map": stored.fund_map}
    if stored.given is not None:
        arrays["growth"] = stored.given.factors
    if stored.given_rates is not None:
        arrays |= {f"rates_{name}": values for name, values in vars(stored.given_rates).items() if values is not None}
    tables: dict[str, dict[str, Any]] = {}
    for name in ("mortality", "mortality_female", "improvement", "improvement_female"):
        if isinstance(table := getattr(stored.basis, name), MortalityTable):
            tables[name], arrays[name] = {"origin": table.origin}, table.ultimate
            arrays |= {} if table.select is None else {f"{name}_select": table.select}
        elif isinstance(table, ImprovementScale):
            tables[name], arrays[name] = {"first_year": int(table.first_year)}, table.rates
        elif table is not None:
            tables[name], arrays[name] = {}, table

    with whole_file(folder / _BOOK) as stream:
        stored.book.to_parquet(stream, index=False)
    with whole_file(folder / _ARRAYS) as stream:
        np.savez(stream, allow_pickle=False, **arrays)
    record = {
        "format": FORMAT,
        "env": stored.env.model_dump(mode="json"),
        "market": stored.market.model_dump(mode="json"),
        "tables": tables,
        "risk_neutral": stored.risk_neutral,
        "antithetic": sampling is Sampling.ANTITHETIC,
        "sobol": sampling is Sampling.SOBOL,
        "sha256": {name: digest(folder / name) for name in (_BOOK, _ARRAYS)},
    }
    write_json(folder / _RECORD, record)


def open_stored(saved: SavedRun) -> Stored:
    """A finished valuation. One that kept nothing is built again from its input files, if they are unchanged."""
    folder = saved.path / _FOLDER
    if not (folder / _RECORD).exists():
        return _from_its_inputs(saved)
    try:
        record = json.loads((folder / _RECORD).read_text("utf-8"))
        if record["format"] > FORMAT:
            raise InputError(f"{folder / _RECORD} has format {record['format']}. Upgrade alm-jax to open it.")
        check_unchanged(folder / _RECORD)
        _check_it_has_the_runs_settings(folder / _RECORD, record, saved.config)
        if all(digest(folder / name) == record["sha256"][name] for name in (_BOOK, _ARRAYS)):
            with np.load(folder / _ARRAYS, allow_pickle=False) as arrays:
                return _from_its_record(record, dict(arrays), pd.read_parquet(folder / _BOOK))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(
        f"{folder} is damaged. Restore it from a copy, or remove it, so that the run's input files are read again."
    )


def _check_it_has_the_runs_settings(path: Path, record: dict[str, Any], config: dict[str, Any]) -> None:
    """A run keeps them twice, which guards one whose release kept no checksums."""
    recorded, as_run = (flatten({group: own[group] for group in ("env", "market")}) for own in (record, config))
    if changed := [key for key in recorded if as_run.get(key, recorded[key]) != recorded[key]]:
        key = changed[0]
        raise InputError(
            f"{path} has {key}={recorded[key]}, and the run's config.yaml {as_run[key]}. One of them is damaged or "
            "was changed. Restore it from a copy."
        )


def _from_its_record(record: dict[str, Any], arrays: dict[str, np.ndarray], book: pd.DataFrame) -> Stored:
    tables: dict[str, Any] = {}
    for name, facts in record["tables"].items():
        if "origin" in facts:
            tables[name] = MortalityTable(arrays[name], arrays.get(f"{name}_select"), facts["origin"])
        else:
            tables[name] = ImprovementScale(arrays[name], facts["first_year"]) if facts else arrays[name]
    rates: Any = {name.removeprefix("rates_"): values for name, values in arrays.items() if name.startswith("rates_")}
    market, env = ValuationMarket.model_validate(record["market"]), BasisSettings.model_validate(record["env"])
    return Stored(
        book,
        with_dividends(basis_of(env, tables), market, arrays["fund_map"]),
        market,
        Curve(arrays["times"], arrays["log_discounts"]),
        arrays["fund_map"],
        GivenIndices(arrays["growth"], record["antithetic"], record.get("sobol", False))
        if "growth" in arrays
        else None,
        record["risk_neutral"],
        GivenRates(**rates) if rates else None,
        env,
    )


def _from_its_inputs(saved: SavedRun) -> Stored:
    inputs = {}
    for name, typed in saved.config["inputs"].items():
        if typed is None or name in ("previous", "exits"):
            continue
        found = saved.find_input(name)
        if found is None or digest(found) != saved.digest_of(name):
            cause = "is no longer there" if found is None else "has changed since"
            cause = cause if saved.digest_of(name) else "cannot be checked, since the run has no record of its content"
            raise InputError(
                f"inputs.previous={saved.path} is a run of format 1, which kept no copy of its inputs. Its "
                f"inputs.{name}={typed} {cause}. Restore that file, or value the earlier book again."
            )
        inputs[name] = str(found)
    only_to_value = {"inputs": inputs, "trace": None, "export_scenarios": False}
    try:
        settings = validate(ValuationSettings, saved.config | only_to_value)
        return Stored.of(settings, load_problem(settings))
    except InputError as error:
        raise InputError(f"inputs.previous={saved.path} cannot be valued again. {error}") from None
