"""What the allocation studies' reports share: the plain names of assets, mixes and bounds."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from alm_jax.settings.bounds import Bounds
from experiments.report.names import Column, listed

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


def describe_bounds(bounds: Bounds) -> str:
    limits = [
        f"from {bound.low:.1%} to {bound.high:.1%} in {listed(map(asset_name, bound.assets or [name]))}"
        for name, bound in bounds.items()
        if bound is not None
    ]
    return f"The mix is to hold {listed(limits)}." if limits else "The mix has no bounds, and no asset is sold short."
