"""Scenario sets: a matrix of one series, a folder of them, or one long table."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax import limits
from alm_jax.economy.deflators import is_a_short_rate
from alm_jax.economy.scenario_set import STEPS_A_YEAR, ScenarioSet
from alm_jax.errors import SHOWN, InputError, refuse
from alm_jax.io.market.curves import read_curve
from alm_jax.io.market.scenario_files import as_stated, stated_in
from alm_jax.io.tables.numbers import parse_numbers
from alm_jax.io.tables.source import FileOptions, Input, Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify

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
_STEP_NAMES = ["step", "month", "months", "projection month", "period", "time step", "t", "time", "quarter", "quarters",
               "year", "years", "projection year", "week", "day"]  # fmt: skip
_IN_A_HEADER = {"day": r"\bdays?\b", "week": "week", "month": r"month|\bmth|^m ?\d", "quarter": r"quarter|^q ?\d",
                "year": r"year|\byr|^y ?\d"}  # fmt: skip
_IN_A_TITLE = {"day": "daily", "week": "weekly", "month": "monthly", "quarter": "quarterly", "year": r"yearly|annual\b"}


def read_scenarios(
    path: Input,
    *,
    kind: str | None = None,
    unit: str | None = None,
    step: str | None = None,
    **options: Unpack[FileOptions],
) -> ScenarioSet:
    """A set of scenarios, in the order of their ids.

    Args:
        path: A file, a folder with one for each series, or a DataFrame.
        kind: How assets are written: `returns`, `growth`, `cumulative` or `log_returns`.
        unit: Such as `fraction` or `percent`, if the file does not say.
        step: `day`, `week`, `month`, `quarter` or `year`. By default what the file says.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    source = Source(path, "scenarios", **options)
    if step not in (None, *STEPS_A_YEAR):
        raise source.ask(f"{step!r} is no step.", "step", STEPS_A_YEAR)
    if not source.is_a_folder:
        return _read_file(source, kind, unit, step)
    folder = Path(source.path).expanduser()
    files = [file for file in sorted(folder.iterdir()) if file.is_file() and not file.name.startswith(".")]
    chosen = [file for file in files if {".csv", ".txt", ".parquet"} & {suffix.lower() for suffix in file.suffixes}]
    if not chosen:
        raise source.error("the folder holds no CSV, text or Parquet file. Put a file for each series in it.")
    companions = {simplify(file.name.split(".")[0]): file for file in chosen}
    index_map, forward_curve = companions.get("indexmap"), companions.get("forwardcurve")
    chosen = _as_mapped(index_map, chosen) if index_map else [file for file in chosen if file != forward_curve]
    if not chosen:
        raise source.error("the folder holds a curve and no scenarios. Put a file for each series in it.")
    if others := [file.name for file in files if file not in (*chosen, index_map, forward_curve)]:
        source.note(f"left out {', '.join(others)}")
    parts = [_read_file(Source(file, "scenarios", **options), kind, unit, step) for file in chosen]
    # A file of short rates does not show by its first column whether that is today.
    if assets := [part for part in parts if not is_a_short_rate(part.names[0])]:
        parts = [
            replace(part, has_start=assets[0].has_start) if is_a_short_rate(part.names[0]) else part for part in parts
        ]
    if len({(*part.values.shape[:2], part.has_start) for part in parts}) > 1:
        sizes = ", ".join(
            "{} is {} by {}".format(file.name, *part.values.shape) for file, part in zip(chosen, parts, strict=True)
        )
        raise source.error(f"the files must have the same scenarios and steps, but {sizes}.")
    if len(steps := {part.step for part in parts if part.step}) > 1:
        raise source.error(f"the files have different steps: {', '.join(sorted(steps))}. Give them all the same.")
    names = tuple(name for part in parts for name in part.names)
    values = np.concatenate([part.values for part in parts], axis=2)
    if len(parts) == 1 and parts[0].level_names is not None:
        return parts[0]
    found = ScenarioSet(names, values, parts[0].has_start, source, kind, next(iter(steps), None))
    if index_map is not None:
        source.note(f"the series are the indices in the order of {index_map.name}")
    if forward_curve is not None:
        source.note(f"they are taken as risk-neutral on the curve in {forward_curve.name}")
        found = replace(found, curve=read_curve(forward_curve), measure="risk_neutral")
    return replace(found, is_in_index_order=index_map is not None)


def _as_mapped(index_map: Path, files: list[Path]) -> list[Path]:
    """The files that Gan and Valdez's index map names, in the order of their numbers. They may be compressed."""
    table = Table(Source(index_map, "scenarios"))
    number, name = table.find(["index num"]), table.find(["index file"])
    if number is None or name is None:
        raise table.source.error("an index map needs the columns indexNum and indexFile. Add them, or remove it.")
    table.keep(np.argsort(table.numbers(number), kind="stable"))
    table.check()
    table.complain(np.diff(table.numbers(number), prepend=0) != 1, number, "breaks the run of numbers from 1.")
    by_stem = {simplify(file.name.split(".")[0]): file for file in files}
    stems = [simplify(text.split(".")[0]) for text in table.text(name)]
    table.complain(~np.isin(stems, list(by_stem)), name, "is not in the folder. Put it there.")
    table.check()
    return [by_stem[stem] for stem in stems]


def _stated_step(table: Table, *headers: str) -> str | None:
    """From the first of these headers that names one, or else the title."""
    for marks, text in [*((_IN_A_HEADER, header) for header in headers), (_IN_A_TITLE, table.title)]:
        named = [step for step, mark in marks.items() if re.search(mark, text.casefold().replace("_", " "))]
        if len(named) == 1:
            return named[0]
    return None


def _step_from_a_clock(table: Table, steps: np.ndarray) -> str | None:
    """From a second column of time, in dates or years, beside the one that counts the steps."""
    clock = table.find(["date", "year", "years", "time"])
    if clock is None or clock in table.used or np.ptp(steps) == 0:
        return None
    is_numeric = clock in table.numeric_columns() and simplify(table.header[clock]) != "date"
    years = table.numbers(clock) if is_numeric else table.dates(clock).astype(float) / 365.25
    table.check()
    whole_years = is_numeric and (years % 1 == 0).all() and np.ptp(years) < np.ptp(steps)
    if whole_years:  # A calendar year beside months or quarters.
        per_year = float(np.unique(years[np.unique(steps, return_index=True)[1]], return_counts=True)[1].max())
    else:
        per_year = np.ptp(steps) / max(np.ptp(years), 1e-9)
    return next((step for step, count in STEPS_A_YEAR.items() if abs(per_year / count - 1) < 0.1), None)


def _read_file(source: Source, kind: str | None, unit: str | None, length: str | None) -> ScenarioSet:
    table = Table(source)
    scenario, step = table.find(_SCENARIO_NAMES), table.find(_STEP_NAMES)
    if scenario is not None and step is not None:
        return _long(table, scenario, step, kind, unit, length)
    if table.find_all(["close", "date", "age", "term", "rowcolumn"]):
        raise source.error(
            "this is one table by date, age or term, not a set of scenarios. Give a row for each scenario."
        )
    columns = table.numeric_columns(besides=[scenario])
    table.know([] if scenario is None else [scenario])
    if len(columns) < len(table.columns) - 1 or not columns:
        raise source.error("give a row of numbers for each scenario, or a long table with columns scenario and step.")
    if not any(table.header) and _counts_the_steps(table):
        source.note(f"row {table.rows[0]} numbers the steps, and is the header")
        table.keep(np.arange(1, len(table)), "the header")
    first = table.numbers(columns[0])
    if len(first) > 1 and len(columns) > 1 and _numbers_the_rows(first, table.numbers(columns[-1])):
        if columns[0] == step:
            raise source.error(
                f"its rows are steps ({table.label(step)}), and a row must be a scenario. Transpose it, or add a "
                "column that numbers the scenario."
            )
        source.note("the first column numbers the scenarios")
        columns, first = columns[1:], table.numbers(columns[1])
    values = table.rates(columns, unit, required=True)[0]
    table.check()
    has_start = len(columns) > 1 and first[0] in (0, 1, 100) and bool((first == first[0]).all())
    name = "series" if source.frame is not None else Path(source.path).name.split(".")[0]
    length = length or _stated_step(table, table.header[columns[-1]], table.groups[columns[-1]])
    table.describe(columns, "a step")
    table.account_for_the_columns()
    source.reading.totals |= {
        "Scenarios": len(values),
        "Columns of steps": len(columns),
        "Sum of the values": values.sum(),
    }
    return ScenarioSet((name,), values[:, :, None], has_start, source, kind, length)


def _counts_the_steps(table: Table) -> bool:
    """Whether a matrix's first row is times: whole numbers or years that rise evenly from today, as no other's do."""
    if len(table) < 2 or len(table.columns) < 3:
        return False
    first, second = (parse_numbers(table.cells.iloc[i], "," if table.source.delimiter == ";" else ".") for i in (0, 1))
    step = (first[-1] - first[0]) / (len(first) - 1)
    is_a_step = (step >= 1 and step % 1 == 0) or np.isclose(step, [1 / 12, 1 / 4, 1 / 2], rtol=0.002).any()
    times = step * (np.arange(len(first)) + (first[0] != 0))
    return bool(is_a_step and np.allclose(first, times, atol=step / 10) and not np.allclose(np.diff(second), step))


def _numbers_the_rows(first: np.ndarray, last: np.ndarray) -> bool:
    """Of a matrix's first column. Numbers with gaps, as a selection of scenarios has, count if values are not whole."""
    is_whole = bool((first % 1 == 0).all()) and len(np.unique(first)) == len(first)
    return bool((np.diff(first) == 1).all() or (is_whole and len(first) > 2 and (last % 1 != 0).any()))


def _long(
    table: Table, scenario: int, step: int, kind: str | None, unit: str | None, length: str | None
) -> ScenarioSet:
    source, series = table.source, table.find(["series", "asset", "index", "variable", "name"])
    series = None if series in table.numeric_columns() else series
    if stated := stated_in(source):
        kind, unit = kind or stated["kind"], unit or "fraction"
    numbered = scenario in table.numeric_columns()
    rows, ids = pd.factorize(table.numbers(scenario) if numbered else table.text(scenario), sort=numbered)
    steps = table.numbers(step)
    table.complain((steps < 0) | (steps % 1 > 0) | (steps > 1e5), step, "is not a step. Count them from 0 or 1.")
    table.check()
    from_the_clock = _step_from_a_clock(table, steps)
    length = length or _stated_step(table, table.header[step]) or from_the_clock or stated.get("step")
    columns = [
        i
        for i in table.numeric_columns([series, *table.used, *table.find_all(["date", *["years"] * bool(stated)])])
        if table.header[i]
    ]
    if not columns or (series is not None and len(columns) > 1):
        raise source.error("give one column of values for each series, or the columns series and value.")
    numbers = np.hstack([table.rates([column], unit, required=steps > 0)[0] for column in columns])
    table.check()

    first = int(steps.min() > 0)
    places, names = (0, [table.label(i) for i in columns]) if series is None else pd.factorize(table.text(series))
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
    in_the_header = {"return": "returns", "returns": "returns", "growth": "growth", "logreturn": "log_returns"}
    kind = kind or (in_the_header.get(simplify(table.header[columns[0]])) if len(columns) == 1 else None)
    table.know(named="date|years")
    table.describe(columns, "a series")
    table.account_for_the_columns()
    source.reading.totals |= {"Scenarios": len(ids), "Steps": steps.max(), "Series": len(names)}
    source.reading.totals["Sum of the values"] = np.nansum(values)
    found = ScenarioSet(tuple(names), values.reshape(*shape[:2], -1), not first, source, kind, length)
    return as_stated(found, stated, np.asarray(ids)) if stated else found
