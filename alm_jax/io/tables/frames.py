"""A DataFrame or a Parquet file as a grid, laid out as its CSV would be."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from alm_jax.errors import InputError
from alm_jax.io.tables.cells import LIKE_THOUSANDS, as_grid, check_shape, from_rows
from alm_jax.io.tables.source import Source


def read_parquet(source: Source) -> pd.DataFrame:
    """With the index that pandas stored, which may be in the file's metadata alone."""
    try:
        facts = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data)).metadata
        check_shape(source, facts.num_rows, facts.num_columns)
        source.check_size(sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups)))
        frame = pd.read_parquet(io.BytesIO(source.data))
    except InputError:
        raise
    except Exception as error:  # Arrow and pandas raise many unrelated types on damaged bytes and metadata.
        raise source.error(f"the Parquet file cannot be read as a flat table ({error}). Write it again.") from None
    source.attributes = frame.attrs
    return _grid(source, frame)


def read_frame(source: Source, frame: pd.DataFrame) -> pd.DataFrame:
    """Its first row of data is row 1."""
    grid = _grid(source, frame)
    names = len(grid) - len(frame)
    if source.first_row is not None:
        source.first_row -= names
    return grid.set_axis(grid.index - names)


def _grid(source: Source, frame: pd.DataFrame) -> pd.DataFrame:
    check_shape(source, *frame.shape)
    index = frame.index
    only_counts = index.names == [None] and index.equals(pd.RangeIndex(len(index)))
    keys = [] if only_counts else [index.get_level_values(level) for level in range(index.nlevels)]
    columns = [*map(pd.Series, keys), *(frame.iloc[:, i].reset_index(drop=True) for i in range(frame.shape[1]))]
    body = pd.DataFrame(dict(enumerate(map(_as_text, columns))))
    names = _name_rows(frame, [_name(key.name) for key in keys])
    # A frame that pandas made from a file with titles has its true header among the rows, where it is looked for.
    if any(map(any, names)) and not any(str(name).startswith("Unnamed: ") for name in frame.columns[1:]):
        source.first_row = len(names) + 1
    return as_grid(from_rows(source, names), body)


def _name(name: object) -> str:
    return "" if name is None or str(name).startswith("Unnamed: ") else str(name)


def _name_rows(frame: pd.DataFrame, keys: list[str]) -> list[list[str]]:
    columns = frame.columns
    if isinstance(columns, pd.RangeIndex) and columns.start == 0 and not any(keys):
        return []
    if columns.nlevels == 1:
        return [[*keys, *map(_name, columns)]]
    levels = [columns.get_level_values(level) for level in range(columns.nlevels)]
    corner = [[_name(level.name), *[""] * len(keys)][: len(keys)] for level in levels]
    return [*([*first, *map(_name, level)] for first, level in zip(corner, levels, strict=True)), keys]


def _as_text(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if pd.api.types.is_datetime64_any_dtype(column):
        return column.dt.strftime("%Y-%m-%d").astype("str")
    if not pd.api.types.is_float_dtype(column):
        return column.astype("str")
    text = pa.array(column, from_pandas=True).cast(pa.large_string()).to_pandas().astype("str")
    return text.str.replace(f"^({LIKE_THOUSANDS})$", r"\1e0", regex=True)
