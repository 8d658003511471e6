"""What the allocation studies' reports share: the assets' plain names, and paired comparisons."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from alm_jax.risk import mean_estimate
from experiments.report import plots
from experiments.report.content import Table
from experiments.report.digits import with_error
from experiments.report.names import INTERVAL, Column, Names, listed

_SHIPPED_ASSETS = {
    "bond": "bonds",
    "equity_world": "world equity",
    "private_equity": "private equity",
    "equity_asia": "Asian equity",
    "equity_singapore": "Singapore equity",
    "real_estate": "real estate",
    "bonds_singapore": "Singapore bonds",
    "emerging_debt": "emerging-market debt",
    "credit_singapore_a": "Singapore credit, A",
    "credit_asia_a": "Asian credit, A",
    "credit_singapore_bbb": "Singapore credit, BBB",
    "credit_asia_bbb": "Asian credit, BBB",
    "government_bonds": "government bonds",
    **{f"{rating.lower()}_bonds": f"{rating} bonds" for rating in ("AAA", "AA", "A", "BBB")},
    **{f"{size}_cap": f"{size}-cap equity" for size in ("large", "mid", "small")},
    "high_dividend": "high-dividend equity",
    "reits": "property trusts",
    "mortgage_reits": "mortgage trusts",
}


def asset_name(key: str) -> str:
    """The plain name of an asset that comes with a study. A user's own keeps its name."""
    bond = re.fullmatch(r"bond_(\d+)", key)
    return f"{bond[1]}-year bond" if bond else _SHIPPED_ASSETS.get(key, key)


def weight_columns(assets: Iterable[str], prefix: str = "") -> dict[str, Column]:
    return {f"{prefix}{asset}": Column(f"In {asset_name(asset)}", share=True, of_a_whole=True) for asset in assets}


def describe_mix(assets: Sequence[str], weights: np.ndarray) -> str:
    """Its weights of 0.05% and more, in words."""
    held = zip(assets, np.asarray(weights).tolist(), strict=True)
    return listed(f"{weight:.1%} in {asset_name(asset)}" for asset, weight in held if weight >= 0.0005)


def paired_table(name: str, samples: Mapping[str, np.ndarray], strategy: str, what: str, names: Names) -> Table:
    """One strategy's lead over each other, on the same scenarios."""
    leads = {rival: mean_estimate(samples[strategy] - sample) for rival, sample in samples.items() if rival != strategy}
    return Table.from_rows(
        name,
        {rival: lead._asdict() | {"low": lead.low, "high": lead.high} for rival, lead in leads.items()},
        f"The lead of {names.quoted(strategy)} in {what}",
        "The difference is taken scenario by scenario, so its error is smaller than those of the two figures.",
        names.plus(columns={"value": Column("Lead"), **INTERVAL}, heading="Against"),
        row_name="against",
    )


def describe_lead(samples: Mapping[str, np.ndarray], strategy: str, rival: str, names: Names) -> str:
    """`beats X by ...`, `trails X by ...` or `cannot be told from X`, at two standard errors."""
    lead = mean_estimate(samples[strategy] - samples[rival])
    gap = with_error(abs(lead.value), lead.stderr)
    if abs(lead.value) <= 2 * lead.stderr:
        return f"cannot be told from {names.quoted(rival)}, with a gap of {gap}"
    return f"{'beats' if lead.value > 0 else 'trails'} {names.quoted(rival)} by {gap}"


def against_the_best(table: Table, strategy: str, rivals: Sequence[str], column: str, higher: bool = True) -> str:
    """A strategy's figure beside that of whichever rival is best on the same column."""
    figures = table.frame.loc[list(rivals), column]
    rival = figures.idxmax() if higher else figures.idxmin()
    own, other = table.pair(strategy, rival, column)
    return f"{own}, against {other} for {table.names.quoted(rival)}"


def column_panel(table: Table, column: str, title: str = "") -> plots.Panel:
    """Each row's figure in this column, with its 95% interval."""
    kind = table.names.column(column)
    scale, unit = (100, " (%)") if kind.share else (1, "")
    estimates = {
        row: (scale * table.frame.loc[row, column], scale * table.error(row, column)) for row in table.frame.index
    }
    return plots.estimates(table.names.named(estimates), xlabel=kind.label + unit, title=title)
