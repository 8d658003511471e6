"""The report as one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from experiments.report.content import Figure, Report, Table
from experiments.settings import flatten


def render(report: Report, notes: Sequence[str], config: Mapping[str, Any], manifest: Mapping[str, Any]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("experiments.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.tests |= {"table": lambda item: isinstance(item, Table), "figure": lambda item: isinstance(item, Figure)}
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    given = {key: value for key, value in flatten(config).items() if value is not None}
    return templates.get_template("page.html").render(
        report=report, notes=notes, config=given, manifest=flatten(manifest)
    )
