"""Running a study from Python."""

import os
from collections.abc import Mapping
from typing import Any

from alm_jax import InputError
from alm_jax.io import ScenarioSet, scenario_table
from alm_jax.io.tables.source import Input, NamedTable
from experiments.frame.config.composition import experiment_named
from experiments.frame.config.inheritance import source_run
from experiments.frame.config.python_settings import borrowing_hydra, by_key, compose_values
from experiments.frame.config.resolution import resolve
from experiments.frame.jax_settings import borrowing_jax
from experiments.frame.launch.cluster import is_spread
from experiments.frame.launch.conduct import conduct
from experiments.frame.notes import Notes
from experiments.frame.storage.result import StudyResult


def run_study(
    name: str | None = None,
    inputs: Mapping[str, Input | ScenarioSet | StudyResult | None] | None = None,
    settings: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> StudyResult:
    """Run a study as the command does, and return its tables as DataFrames.

    Bad input raises `InputError`, and a doubt is an `InputWarning`. Progress goes to standard error. Whatever the run
    sets in JAX, Hydra or the environment is put back, so two calls cannot run at once in one process.

    Args:
        name: The experiment, such as `va_valuation`. With `policy` or `resume` in the settings it may be left out.
        inputs: A path or a DataFrame for each input, by its name, or for scenarios a `ScenarioSet`. The run folder
            keeps a copy of each that is not a path. An earlier run may be given as its `StudyResult`.
        settings: Values by dotted key, as in `{"env.lapse_rates": [0.05]}`, or in nested dicts. No key needs a `+`.
            The path of a settings file may be given alone, or under the key `settings`.
        out: The run folder, new or empty. By default a dated one under `outputs/`.
    """
    if isinstance(settings, str | os.PathLike):
        settings = {"settings": settings}
    if not all(isinstance(given, Mapping | None) for given in (inputs, settings)):
        raise InputError('Give inputs and settings as dicts, as in inputs={"book": frame}, settings={"seed": 1}.')
    given = {key: _as_an_input(value) for key, value in (inputs or {}).items()}
    tables = {
        key: NamedTable.of(key, table)
        for key, table in given.items()
        if not isinstance(table, str | os.PathLike | None)
    }
    values = by_key(settings or {}) | by_key(
        {"inputs": given | {key: str(table) for key, table in tables.items()}} if given else {}
    )
    values |= by_key({} if out is None else {"out": out})

    resumed = values.get(("out",)) if values.get(("resume",)) else None
    saved = None if name else source_run(values.get(("policy",)), resumed)
    name = saved.experiment if saved else name
    experiment_named(name)
    with borrowing_hydra(), borrowing_jax():
        checked, warning_texts = resolve(*compose_values(str(name), values))
        if is_spread(checked):
            raise InputError("distributed.* is for the command. In Python, see alm_jax.sharding for several hosts.")
        checked = checked.model_copy(update={"inputs": checked.inputs.model_copy(update=tables)})
        return StudyResult(conduct(checked, warning_texts=warning_texts, notes=Notes(as_warnings=True)).folder)


def _as_an_input(value: Input | ScenarioSet | StudyResult | None) -> Input | None:
    if isinstance(value, StudyResult):
        return value.folder
    return scenario_table(value) if isinstance(value, ScenarioSet) else value
