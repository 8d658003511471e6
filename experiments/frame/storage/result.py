"""A finished run, as Python sees it."""

import html
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.frame.storage.checksums import warn_of_changes
from experiments.frame.storage.files import read_csv
from experiments.frame.storage.saved import SavedRun


class _Details(Mapping[str, pd.DataFrame]):
    """Files by name. Each is read when it is asked for, since some have millions of rows."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self._files = files

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._files:
            raise KeyError(f"This run has no {name}. It has {', '.join(self._files) or 'no detail file'}.")
        path = self._files[name]
        return pd.read_parquet(path) if path.suffix == ".parquet" else read_csv(path)

    def __contains__(self, name: object) -> bool:
        return name in self._files

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __repr__(self) -> str:
        return f"<DataFrames: {', '.join(self._files)}>"


class StudyResult:
    """A finished run's figures. As the last value of a notebook's cell, it shows its report.

    Args:
        folder: The run folder, from this release or an earlier one.

    Attributes:
        folder: The run folder, as an absolute path.
        experiment: The experiment's name.
        tables: Each table of `results.json` as a DataFrame, by its name. A figure that does not exist is NaN.
        details: The run's other CSV and Parquet files as DataFrames, by name, such as `contracts` or `cashflows`.
        settings: Every setting of the run, as nested dicts.
        seconds: The time that each stage took.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        saved = SavedRun.finished(Path(folder).expanduser().absolute())
        warn_of_changes(saved.path)
        results = saved.results or {}
        self.folder, self.experiment = saved.path, saved.experiment
        self.tables: dict[str, pd.DataFrame] = {
            name: pd.DataFrame(list(rows.values()), index=list(rows))
            for name, rows in results.get("tables", {}).items()
        }
        files = sorted(file for pattern in ("*.csv", "*.parquet") for file in saved.path.glob(pattern))
        self.details: Mapping[str, pd.DataFrame] = _Details(
            {file.stem: file for file in files if file.stem not in self.tables}
        )
        self.settings: dict[str, Any] = saved.config
        self.seconds: dict[str, float] = results.get("seconds", {})

    def __repr__(self) -> str:
        return f"<{self.experiment} in {self.folder}, with the tables {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        # In a frame of its own, the report's styles cannot reach the notebook's.
        page = html.escape((self.folder / "report.html").read_text("utf-8"))
        return f'<iframe sandbox title="Report" srcdoc="{page}" style="width: 100%; height: 48em; border: 0"></iframe>'
