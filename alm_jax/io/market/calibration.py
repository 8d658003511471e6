"""A folder that calibrates the quarterly economy, in the layout that the Society of Actuaries published with Shang."""

from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from alm_jax.economy.models.macro import FACTORS, MacroModel
from alm_jax.economy.models.macro_calibration import printed_calibration
from alm_jax.errors import InputError, refuse
from alm_jax.io.tables.grid import read_grid
from alm_jax.io.tables.numbers import decimal_evidence, parse_numbers
from alm_jax.io.tables.source import FileOptions, FilePath, Input, Source

_FILES = ["var", "var1chol", "mapping", "normalcholf", "recessioncholf", "histMF", "histAR", "migration", "termmix"]
_CHOLESKY_ORDER = ["unemploy", "gpdinv", "pconsump", "gdpgr", "m3tb", "aa10y", "tb10y", "cpi"]
"""Of var1chol.csv, which names no factor, and is not in the order of var.csv."""


def read_calibration(path: FilePath | Mapping[str, Input], **options: Unpack[FileOptions]) -> MacroModel:
    """The pension studies' economy, from its fitted coefficients in percent.

    Args:
        path: A folder, or a table for each of its files by the file's name without `.csv`.
        **options: `sheet`, `encoding`, `delimiter`, `decimal`, `dayfirst` and `ignore`, as for any file.
    """
    folder = Source("the calibration's tables" if isinstance(path, Mapping) else path, "calibration")
    tables: Mapping[str, Input]
    if isinstance(path, Mapping):
        tables = path
    elif folder.is_a_folder:
        tables = {name: file for name in _FILES if (file := Path(path).expanduser() / f"{name}.csv").is_file()}
    else:
        raise folder.error(
            f"this is not a folder. Give inputs.calibration one with {', '.join(f'{name}.csv' for name in _FILES)}."
        )
    refuse(str(folder.path), [f"{name}.csv is missing. Add it." for name in _FILES if name not in tables])
    files = {name: table if isinstance(table, Path | str) else name for name, table in tables.items()}

    def read(name: str, rows: int, columns: list[str] | None = None, width: int | None = None) -> pd.DataFrame:
        frame = _matrix(Source(tables[name], "calibration", **options))
        if missing := [column for column in columns or [] if column not in frame]:
            raise InputError(f"{files[name]}: the column(s) {', '.join(missing)} are missing. Add them.")
        if len(frame) != rows or width not in (None, frame.shape[1]):
            raise InputError(
                f"{files[name]}: it has {len(frame)} rows and {frame.shape[1]} columns. Give {rows} by "
                f"{width or frame.shape[1]}."
            )
        return frame

    def correlation_factor(name: str, size: int) -> np.ndarray:
        factor = read(name, size, width=size).to_numpy()
        if not (lengths := np.linalg.norm(factor, axis=1, keepdims=True)).all():
            raise InputError(f"{files[name]}: a row is all zeros, so it is no Cholesky factor. Put 1 on its diagonal.")
        return factor / lengths

    var = read("var", len(FACTORS), [*FACTORS, "const", "residual"])
    var = var.set_axis([name for name in var.columns if name in FACTORS]).loc[list(FACTORS)]
    transition = var[list(FACTORS)].to_numpy()
    if (largest := np.abs(np.linalg.eigvals(transition)).max()) >= 1:
        raise InputError(
            f"{files['var']}: the VAR is explosive, with an eigenvalue of modulus {largest:.3f}. All must be below 1."
        )
    history = read("histAR", 2, list(printed_calibration().names))
    lagged = [[factor + lag for factor in FACTORS] for lag in ("", "1", "2")]
    mapping = read(
        "mapping", history.shape[1], ["intercept", "f1", "f2", "ivar", "irvar", "trvar", "rcorr", *np.ravel(lagged)]
    )
    f1, f2 = mapping["f1"], mapping["f2"]
    bad = (
        (f1 + f2 >= 1)
        | (f2 - f1 >= 1)
        | (f2 <= -1)
        | (mapping["rcorr"].abs() > 1)
        | (mapping[["ivar", "irvar", "trvar"]] < 0).any(axis=1)
    )
    problem = "has explosive lags, a negative variance or a correlation beyond 1. Correct it."
    refuse(str(files["mapping"]), [f"row {row + 2} ({history.columns[row]}) {problem}" for row in np.flatnonzero(bad)])
    migration, term_mix = read("migration", 5, width=7).to_numpy(), read("termmix", 5).to_numpy()
    for name, shares, whole in [("migration", migration[:, :6], 100), ("termmix", term_mix, 1)]:
        if (shares < 0).any() or not np.allclose(shares.sum(axis=1), whole, rtol=1e-3):
            raise InputError(f"{files[name]}: each row's shares must add up to {whole}, and none be negative.")

    shocks = correlation_factor("var1chol", len(FACTORS))[[_CHOLESKY_ORDER.index(name) for name in FACTORS]]
    folder.understood(
        f"a VAR of {len(FACTORS)} factors with a largest eigenvalue of {largest:.3f}, and {len(mapping)} mapped series"
    )
    return MacroModel(
        names=tuple(history.columns),
        constant=var["const"].to_numpy(),
        transition=transition,
        shock_factor=var[["residual"]].to_numpy() * shocks,
        intercept=mapping["intercept"].to_numpy(),
        own_lags=mapping[["f1", "f2"]].to_numpy(),
        loadings=np.stack([mapping[names] for names in lagged], axis=1),
        residual_sd=np.sqrt(mapping[["ivar", "irvar"]].to_numpy().T),
        residual_factor=np.stack(
            [correlation_factor(name, len(mapping)) for name in ("normalcholf", "recessioncholf")]
        ),
        recession_correlation=mapping["rcorr"].to_numpy(),
        systemic_sd=np.sqrt(mapping["trvar"].to_numpy()),
        factor_history=read("histMF", 2, list(FACTORS))[list(FACTORS)].to_numpy(),
        series_history=history.to_numpy(),
        term_mix=term_mix,
        migration=migration[:, :6] / 200,
        recovery=migration[:, 6],
    )


def _matrix(source: Source) -> pd.DataFrame:
    """One row of names, which may be numbers, over a full matrix."""
    grid = read_grid(source)
    grid = grid.loc[(grid != "").any(axis=1), (grid != "").any()]
    if len(grid) < 2 or grid.iloc[0].str.lower().duplicated().any():
        raise source.error("it needs a row of distinct names, and numbers below it.")
    cells = pd.Series(grid.iloc[1:].to_numpy().ravel(), dtype="str")
    values = parse_numbers(cells, decimal_evidence(cells) or ".").reshape(len(grid) - 1, -1)
    refuse(
        str(source.path),
        [
            f"row {grid.index[i + 1]}, column {grid.iloc[0, j]} is not a number. Correct it."
            for i, j in np.argwhere(np.isnan(values))
        ],
    )
    return pd.DataFrame(values, columns=list(grid.iloc[0].str.lower()))
