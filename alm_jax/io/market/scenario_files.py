"""Our own file of scenarios: a long table in Parquet, which says in its metadata what no column can."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, get_args

import numpy as np
import pandas as pd

from alm_jax.assets import Curve
from alm_jax.economy.models.hull_white import HullWhite
from alm_jax.economy.scenario_set import STEPS_A_YEAR, Measure, ScenarioSet
from alm_jax.errors import InputError
from alm_jax.io.tables.source import FilePath, Source

FORMAT = 2
"""Format 1 had no Sobol points."""
_ATTRIBUTE = "alm_jax_scenarios"
_KEYS = ("scenario", "step", "years")


def scenario_table(scenarios: ScenarioSet) -> pd.DataFrame:
    """A set as one long table, which `read_scenarios` takes back.

    It has a row for each `scenario` from 1 and each `step`, the `years` from today, and a column for each series. Its
    `attrs` hold the kind of value, the measure, the sampling, any parts and any rate model. A CSV loses those.

    Args:
        scenarios: Any set. Its values are written as they are, at its own step.
    """
    if len(set(scenarios.names) - set(_KEYS)) < len(scenarios.names):
        raise InputError(f"Each series needs a name of its own, other than {', '.join(_KEYS)}.")
    scenario, step = np.indices(scenarios.values.shape[:2]).reshape(2, -1)
    step = step + (not scenarios.has_start)
    clock = {} if scenarios.step is None else {"years": step / STEPS_A_YEAR[scenarios.step]}
    series = dict(zip(scenarios.names, np.asarray(scenarios.values).reshape(len(step), -1).T, strict=True))
    table = pd.DataFrame({"scenario": scenario + 1, "step": step} | clock | series)
    described = ("kind", "step", "measure", "antithetic", "sobol", "level_names", "parts", "count")
    precision = {"single_precision": bool(scenarios.values.dtype == np.float32)}
    table.attrs[_ATTRIBUTE] = {"format": FORMAT} | precision | {name: getattr(scenarios, name) for name in described}
    if (model := scenarios.rate_model) is not None:
        curve = {name: np.asarray(values, float).tolist() for name, values in vars(model.curve).items()}
        parameters = {"volatility": float(model.volatility), "reversion": float(model.reversion)}
        table.attrs[_ATTRIBUTE]["hull_white"] = parameters | {"curve": curve}
    return table


def write_scenarios(scenarios: ScenarioSet, file: FilePath | IO[bytes]) -> None:
    """Write `scenario_table` as Parquet. `read_scenarios` and `inputs.scenarios` then give the same set again.

    Args:
        scenarios: Any set.
        file: A path that ends in `.parquet`, or a binary stream.
    """
    if isinstance(file, str | os.PathLike) and Path(file).suffix.lower() != ".parquet":
        raise InputError(
            f"{file}: only Parquet keeps a set's measure and sampling. End the name in .parquet, or write "
            "scenario_table(scenarios) in a format of your choice."
        )
    scenario_table(scenarios).to_parquet(file, index=False)


def stated_in(source: Source) -> Mapping[str, Any]:
    """What a table of ours says of itself. It is empty for any other."""
    stated = source.attributes.get(_ATTRIBUTE)
    if stated is None:
        return {}
    try:
        if stated["format"] > FORMAT:
            raise source.error(f"these scenarios have format {stated['format']}. Upgrade alm-jax to open them.")
        parts = tuple((str(name), int(count)) for name, count in stated["parts"])
        levels = None if stated["level_names"] is None else tuple(stated["level_names"])
        is_sound = stated["step"] in (None, *STEPS_A_YEAR) and stated["measure"] in (None, *get_args(Measure))
        if is_sound and {"kind", "antithetic", "count"} <= stated.keys():
            return {**stated, "parts": parts, "level_names": levels, "hull_white": _rate_model(stated)}
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        pass
    raise source.error("its description of the scenarios is damaged. Export them again, or clear the table's attrs.")


def _rate_model(stated: Mapping[str, Any]) -> HullWhite | None:
    if (model := stated.get("hull_white")) is None:
        return None
    curve = Curve(**{name: np.array(values, float) for name, values in model["curve"].items()})
    return HullWhite(curve, float(model["volatility"]), float(model["reversion"]))


def as_stated(scenarios: ScenarioSet, stated: Mapping[str, Any], ids: np.ndarray) -> ScenarioSet:
    """With what its table says. Sampling and parts go by position, so they need every scenario."""
    scenarios = replace(
        scenarios, measure=stated["measure"], level_names=stated["level_names"], rate_model=stated["hull_white"]
    )
    if stated.get("single_precision"):  # Its cells were read as decimals, which in double precision are other numbers.
        scenarios = replace(scenarios, values=scenarios.values.astype(np.float32))
    if len(ids) == stated["count"] and np.array_equal(ids, np.arange(1, len(ids) + 1)):
        sobol = bool(stated.get("sobol"))
        return replace(scenarios, antithetic=bool(stated["antithetic"]), sobol=sobol, parts=stated["parts"])
    if stated["antithetic"] or stated.get("sobol") or stated["parts"]:
        scenarios.source.note("scenarios were added or removed since the export, so all count as separate draws")
    return scenarios
