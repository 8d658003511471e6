"""What `inspect` prints."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alm_jax.assets import Curve
from alm_jax.economy import ScenarioSet
from alm_jax.economy.calibration.quotes import listed_rows
from alm_jax.origin import Reading, as_typed
from experiments.report.control_totals import as_shown, totals_of

_FIRST_ROWS = 5
_MOST_COLUMNS = 60
_WIDTH = 120


def show(
    name: str, readings: Sequence[Reading], content: Any, to_confirm: Mapping[str, Any], warning_texts: Sequence[str]
) -> None:
    """`content` is None if the file was refused."""
    for reading in readings:
        print(f"{name}: {reading.path}" + (f", at {reading.date}" if reading.date else ""))
        _part("Understood as", [reading.summary, *reading.notes] if reading.summary else reading.notes)
        _part("Columns", _columns(reading))
        left_out = reading.rows_left_out.items()
        _part("Rows left out", [f"{listed_rows(np.array(rows))}: {reason}" for reason, rows in left_out])
        if reading.summary:
            _part("Control totals", _aligned([(own, as_shown(x)) for own, x in totals_of(reading).items()], right=True))
    if (frame := _as_a_frame(content)) is not None:
        text = frame.head(_FIRST_ROWS).to_string(line_width=_WIDTH - 4, max_cols=_MOST_COLUMNS, float_format=_number)
        _part("First rows as understood (times in years, rates as fractions)", text.splitlines())
    _part("To confirm what was guessed", [as_typed(f"read.{name}.{key}", value) for key, value in to_confirm.items()])
    _part("Warnings", warning_texts)


def _part(title: str, lines: Iterable[str]) -> None:
    if body := "\n".join(f"  {line}".rstrip() for line in lines):
        print(f"\n{title}\n{body}")


def _columns(reading: Reading) -> list[str]:
    rows = [("In the file", "Meaning", "Unit"), *reading.columns[:_MOST_COLUMNS]]
    more = [f"and {len(reading.columns) - _MOST_COLUMNS} more"] * (len(reading.columns) > _MOST_COLUMNS)
    return _aligned([[cell[:60] for cell in row] for row in rows]) + more if reading.columns else []


def _aligned(rows: Sequence[Sequence[str]], right: bool = False) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<>" if right else "<" * len(widths)
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)) for row in rows
    ]


def _number(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"


def _as_a_frame(content: Any) -> pd.DataFrame | None:
    if isinstance(content, pd.DataFrame | pd.Series):
        return pd.DataFrame(content)
    if isinstance(content, dict):
        return pd.DataFrame(content)
    if isinstance(content, np.ndarray):
        return pd.DataFrame({"yearly fall": content}).rename_axis("age")
    if isinstance(content, Curve):
        terms, logs = content.times[1:], content.log_discounts[1:]
        return pd.DataFrame({"annual spot rate": np.expm1(-logs / terms), "discount factor": np.exp(logs)}, terms)
    if isinstance(content, ScenarioSet):
        return pd.DataFrame(content.values[0], columns=content.names).rename_axis("steps of scenario 1, as written")
    return None if content is None else _arrays_of(content)


def _arrays_of(content: Any) -> pd.DataFrame | None:
    """The fields that have a figure for each quote, age or product."""
    fields = content._asdict() if hasattr(content, "_asdict") else vars(content)
    arrays = {name: own for name, own in fields.items() if isinstance(own, np.ndarray) and own.ndim and name[0] != "_"}
    if not arrays:
        return None
    length = len(next(iter(arrays.values())))
    columns = {name: own.reshape(length, -1)[:, 0] for name, own in arrays.items() if len(own) == length and own.size}
    first_age = fields.get("first_age")
    return pd.DataFrame(
        columns, None if first_age is None else pd.RangeIndex(first_age, first_age + length, name="age")
    )
