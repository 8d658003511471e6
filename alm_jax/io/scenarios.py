"""Scenario sets: a matrix of one series, a folder of them, or one long table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax import limits
from alm_jax.errors import SHOWN, InputError, refuse
from alm_jax.io.source import FileOptions, FilePath, Source
from alm_jax.io.table import Table, simplify

_SCENARIO_NAMES = [
    "scenario",
    "scenario id",
    "scenario number",
    "scen",
    "scen id",
    "path",
    "trial",
    "simulation",
    "sim",
]
_STEP_NAMES = ["step", "month", "period", "time step", "t", "time", "year", "quarter"]
_KINDS = ["returns", "growth", "cumulative", "log_returns"]


@dataclass(frozen=True)
class ScenarioSet:
    """Series by [scenario, step, series]. `values` are as in the file, where some may be rates and not assets."""

    names: tuple[str, ...]
    values: np.ndarray
    has_start: bool
    """Whether the first of the steps is today."""
    source: Source
    kind: str | None = None

    @property
    def growth(self) -> np.ndarray:
        """Growth factors per step, of every series."""
        return self.growth_of(self.names)

    def position(self, name: str) -> int | None:
        return next((i for i, own in enumerate(self.names) if simplify(own) == simplify(name)), None)

    def levels(self, names: Sequence[str]) -> np.ndarray:
        """These series as they stand. A missing series or value is refused by name."""
        if missing := [name for name in names if self.position(name) is None]:
            raise self.source.error(f"there is no series {', '.join(missing)}. It has {', '.join(self.names)}.")
        values = self.values[:, :, np.array([self.position(name) for name in names])]
        gaps = np.argwhere(np.isnan(values[:, int(self.has_start) :]))
        shown = [
            f"{names[k]} has no value in scenario number {i + 1}, step {t + 1}. Fill it in." for i, t, k in gaps[:SHOWN]
        ]
        refuse(str(self.source.path), shown, len(gaps))
        return values

    def growth_of(self, names: Sequence[str]) -> np.ndarray:
        values = self.levels(names)
        kind = self.kind or self._detect(values)
        steps = values[:, int(self.has_start) :]
        if kind not in _KINDS:
            raise self.source.ask(f"{kind!r} is no kind of value.", "kind", _KINDS)
        with np.errstate(all="ignore"):
            if kind == "cumulative":
                growth = steps / np.concatenate(
                    [values[:, :1] if self.has_start else steps[:, :1] ** 0, steps[:, :-1]], axis=1
                )
            else:
                growth = {"returns": 1 + steps, "growth": steps, "log_returns": np.exp(steps)}[kind]
        if (bad := np.argwhere(~(growth > 0) | np.isinf(growth))).size:
            i, t, k = bad[0]
            raise self.source.error(
                f"{names[k]} is {steps[i, t, k]:g} in scenario number {i + 1}, step {t + 1}. Read as {kind}, that "
                "loses everything or more. Correct it, or set read.scenarios.kind or unit."
            )
        self.source.note(f"values are {kind} (read.scenarios.kind)")
        self.source.understood(
            f"{len(growth):,} scenarios of {growth.shape[1]} steps, for {', '.join(dict.fromkeys(names))}"
        )
        return growth

    def _detect(self, values: np.ndarray) -> str:
        steps = values[:, int(self.has_start) :]
        if self.has_start and (values[:, 0] > 0).all() and (values[:, 0] == values[0, 0]).all() and steps.min() > 0:
            return "cumulative"
        if np.quantile(np.abs(steps), 0.9) < 0.45:
            return "returns"
        first, last = (np.median(np.abs(steps[:, t] - 1)) for t in (0, -1))
        if steps.min() >= 0 and max(first, last) < 0.3 and last <= 2.5 * first:
            return "growth"
        raise self.source.ask(
            "its values could be of several kinds, or in percent (read.scenarios.unit).", "kind", _KINDS
        )


def read_scenarios(
    path: FilePath, *, kind: str | None = None, unit: str | None = None, **options: Unpack[FileOptions]
) -> ScenarioSet:
    """Scenarios in the order of their ids. `kind` is `returns`, `growth`, `cumulative` or `log_returns`."""
    source = Source(path, "scenarios", **options)
    if not Path(path).is_dir():
        return _read_file(source, kind, unit)
    files = [file for file in sorted(Path(path).iterdir()) if file.is_file() and not file.name.startswith(".")]
    chosen = [file for file in files if {".csv", ".txt", ".parquet"} & {suffix.lower() for suffix in file.suffixes}]
    if not chosen:
        raise source.error("the folder holds no CSV, text or Parquet file. Put a file for each series in it.")
    if others := [file.name for file in files if file not in chosen]:
        source.note(f"left out {', '.join(others)}")
    parts = [_read_file(Source(file, "scenarios", **options), kind, unit) for file in chosen]
    if len({(*part.values.shape[:2], part.has_start) for part in parts}) > 1:
        sizes = ", ".join(
            "{} is {} by {}".format(file.name, *part.values.shape) for file, part in zip(chosen, parts, strict=True)
        )
        raise source.error(f"the files must have the same scenarios and steps, but {sizes}.")
    names = tuple(name for part in parts for name in part.names)
    return ScenarioSet(names, np.concatenate([part.values for part in parts], axis=2), parts[0].has_start, source, kind)


def _read_file(source: Source, kind: str | None, unit: str | None) -> ScenarioSet:
    table = Table(source)
    scenario, step = table.find(_SCENARIO_NAMES), table.find(_STEP_NAMES)
    if scenario is not None and step is not None:
        return _long(table, scenario, step, kind, unit)
    if table.find(["close", "date"]) is not None:
        raise source.error("this is one history by date, not a set of scenarios. Give a row for each scenario.")
    columns = table.numeric_columns(besides=[scenario])
    if len(columns) < len(table.columns) - 1 or not columns:
        raise source.error("give a row of numbers for each scenario, or a long table with columns scenario and step.")
    values = np.stack([table.numbers(column) for column in columns], axis=1)
    table.check()
    if len(values) > 1 and len(columns) > 1 and np.array_equal(np.diff(values[:, 0]), np.ones(len(values) - 1)):
        source.note("the first column numbers the scenarios")
        values = values[:, 1:]
    has_start = values.shape[1] > 1 and values[0, 0] in (0, 1, 100) and bool((values[:, 0] == values[0, 0]).all())
    values = values if unit is None else table.in_unit(values, unit)
    return ScenarioSet((Path(source.path).name.split(".")[0],), values[:, :, None], has_start, source, kind)


def _long(table: Table, scenario: int, step: int, kind: str | None, unit: str | None) -> ScenarioSet:
    source, series = table.source, table.find(["series", "asset", "index", "variable", "name"])
    series = None if series in table.numeric_columns() else series
    numbered = scenario in table.numeric_columns()
    rows, ids = pd.factorize(table.numbers(scenario) if numbered else table.cells[scenario], sort=numbered)
    steps = table.numbers(step)
    table.complain((steps < 0) | (steps % 1 > 0) | (steps > 1e5), step, "is not a step. Count them from 0 or 1.")
    columns = [i for i in table.numeric_columns([scenario, step, series, table.find(["date"])]) if table.header[i]]
    if not columns or (series is not None and len(columns) > 1):
        raise source.error("give one column of values for each series, or the columns series and value.")
    numbers = np.stack([table.numbers(column, required=steps > 0) for column in columns], axis=1)
    numbers = numbers if unit is None else table.in_unit(numbers, unit)
    table.check()

    first = int(steps.min() > 0)
    places, names = (0, [table.label(i) for i in columns]) if series is None else pd.factorize(table.cells[series])
    shape = (len(ids), int(steps.max()) + 1 - first, 1 if series is None else len(names))
    limits.check_limit(
        str(source.path), "scenarios × steps × series", np.prod(shape, dtype=float) * len(columns), limits.CELLS
    )
    cells = np.ravel_multi_index((rows, steps.astype(int) - first, places + 0 * rows), shape)
    table.complain(pd.Index(cells).duplicated(), step, "comes twice in its scenario. Remove one row.")
    table.check()
    absent = np.argwhere(np.bincount(cells, minlength=np.prod(shape)).reshape(shape)[:, 1 - first :] == 0)
    what = names if series is not None else ["row"]
    labels = [f"{name:g}" if numbered else name for name in ids]
    shown = [
        f"scenario {labels[i]} has no {what[k]} for {table.label(step)} {t + 1}. Add it." for i, t, k in absent[:SHOWN]
    ]
    refuse(str(source.path), shown, len(absent))
    if numbered and ids[-1] - ids[0] < 1.5 * len(ids) and (gaps := np.flatnonzero(np.diff(ids) > 1)).size:
        raise InputError(
            f"{source.path}: scenario {ids[gaps[0]] + 1:g} is missing. Add it, or number the scenarios without a gap."
        )

    values = np.full((np.prod(shape), len(columns)), np.nan)
    values[cells] = numbers
    stated = {"return": "returns", "returns": "returns", "growth": "growth", "logreturn": "log_returns"}
    kind = kind or (stated.get(simplify(table.header[columns[0]])) if len(columns) == 1 else None)
    return ScenarioSet(tuple(names), values.reshape(*shape[:2], -1), not first, source, kind)
