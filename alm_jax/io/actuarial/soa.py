"""The two formats of the Society of Actuaries' table site: its CSV export, and XTbML."""

import io
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from alm_jax import limits
from alm_jax.errors import InputError
from alm_jax.io.tables.grid import is_xml, read_grid
from alm_jax.io.tables.source import Source
from alm_jax.io.tables.table import Table
from alm_jax.names import simplify


class Published(NamedTuple):
    values: pd.DataFrame
    """By the first axis and, in rising order, the second. A table with one axis has one column."""
    description: str
    axes: list[str]
    """Their names."""


class PublishedTables(NamedTuple):
    """The tables of one file, and what it says of them."""

    name: str
    content_type: str
    comments: str
    tables: list[Published]

    @property
    def is_a_scale(self) -> bool:
        return bool(re.search("projection scale|improvement", self.content_type, re.IGNORECASE))


def open_by_age(source: Source) -> PublishedTables | Table:
    """A file in either format, or else a plain table."""
    if is_xml(source):
        return read_xtbml(source)
    grid = read_grid(source)
    return read_export(source, grid) or Table(source, grid)


def read_export(source: Source, grid: pd.DataFrame) -> PublishedTables | None:
    """The tables of a CSV export, or None if the grid is not one."""
    grid = grid.loc[:, (grid != "").any()]
    if grid.shape[1] < 2:
        return None
    labels = grid.iloc[:, 0].head(5000).map(simplify)
    starts, ends = labels.index[labels == "rowcolumn"], labels.index[labels == "table"]
    if starts.empty:
        return None

    def fact(label: str, before: int) -> str:
        rows = labels.index[(labels == label) & (labels.index < before)]
        return grid.loc[rows[-1]].iloc[1] if len(rows) else ""

    axis_rows = labels.index[labels.str.endswith("axisname")]
    tables = []
    for start in starts:
        table = Table(source, grid.loc[start : min(ends[ends > start], default=grid.index[-1] + 1) - 1])
        ages = table.numbers(0)
        values = {table.header[i]: table.numbers(i, required=False) for i in table.columns[1:]}
        table.check()
        axes = [name for row in axis_rows[axis_rows < start][-1:] for name in grid.loc[row].iloc[1:] if name]
        frame = _scaled(source, pd.DataFrame(values, index=ages), fact("scalingfactor", start))
        tables.append(Published(frame, fact("tabledescription", start), axes))
    name, content_type, comments = (fact(label, starts[0]) for label in ("tablename", "contenttype", "comments"))
    return PublishedTables(name, content_type, comments, tables)


def read_xtbml(source: Source) -> PublishedTables:
    root = _parse(source)
    tables = []
    for table in root.iterfind("Table"):
        try:
            if any(axis.get("t") for axis in table.iterfind("Values/Axis")):
                rows = {float(axis.get("t", "")): _values(axis) for axis in table.iterfind("Values/Axis")}
            else:
                rows = {age: {1.0: value} for age, value in _values(table).items()}
        except ValueError as error:
            raise source.error(f"an age or a rate is not a number ({error}). Correct it.") from None
        limits.check_limit(str(source.path), "the number of ages", len(rows), 1000)
        limits.check_limit(
            str(source.path), "the number of durations", len({d for r in rows.values() for d in r}), 1000
        )
        frame = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
        frame = _scaled(source, frame, table.findtext("MetaData/ScalingFactor", ""))
        axes = [axis.findtext("AxisName", "") or "age" for axis in table.iterfind("MetaData/AxisDef")]
        tables.append(Published(frame, table.findtext("MetaData/TableDescription", "").strip(), axes))
    if not tables:
        raise source.error("this XML holds no XTbML table. Download the table again, as XML or CSV.")
    name, content_type, comments = (root.findtext(f".//{tag}", "") for tag in ("TableName", "ContentType", "Comments"))
    return PublishedTables(name.strip(), content_type, comments, tables)


def _values(element: Element) -> dict[float, float]:
    return {float(y.get("t", "")): float((y.text or "").strip() or "nan") for y in element.iter("Y")}


def _scaled(source: Source, table: pd.DataFrame, factor: str) -> pd.DataFrame:
    try:
        table = table.dropna(axis=1, how="all")
        table = table.set_axis(table.columns.astype(float), axis=1).sort_index(axis=1)
        return table / 10 ** np.clip(float(factor or 0), -9, 9)
    except ValueError:
        raise source.error("a duration or the scaling factor is not a number. Correct it.") from None


def _parse(source: Source) -> Element:
    """The document without namespaces. Entities are refused, never expanded."""
    limits.check_limit(str(source.path), "the size of the XML in bytes", len(source.data), limits.XML_BYTES)
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(source.text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            limits.check_limit(str(source.path), "the depth of the XML", depth, limits.XML_DEPTH)
            element.tag = element.tag.rpartition("}")[2]
    except InputError:
        raise
    except DefusedXmlException:
        raise source.error("the XML declares entities, which are never expanded. Remove its DOCTYPE.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise source.error(f"the XML is damaged ({error}). Download it again.") from None
    return element
