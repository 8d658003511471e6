"""A program that imports a module by its name in an earlier release gets that module where it is now."""

import importlib
import sys
from collections.abc import Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


def moved_into(package: str, folder: str, modules: str) -> dict[str, str]:
    """By former name, the present names of a package's `modules`, which are separated by spaces."""
    return {f"{package}.{name}": f"{package}.{folder}.{name}" for name in modules.split()}


MOVED = {
    **moved_into("alm_jax.io", "tables", "cell_kinds cells dates frames grid header_words headers layout numbers"),
    **moved_into("alm_jax.io", "tables", "source table totals units unused workbooks"),
    **moved_into("alm_jax.io", "market", "calibration cboe curve_kinds curves economy_files holdings options prices"),
    **moved_into(
        "alm_jax.io", "market", "quote_tables rate_histories returns scenario_files scenarios swaptions terms"
    ),
    **moved_into("alm_jax.io", "actuarial", "ages cashflows census improvement mortality published_mortality"),
    **moved_into("alm_jax.io", "actuarial", "rule_files select_tables soa"),
    **moved_into("alm_jax.io", "books", "book book_funds book_premiums book_times fund_map liability_files"),
    **moved_into("alm_jax.io", "books", "product_table"),
    **moved_into("alm_jax.economy", "models", "academy bond_markets cir equity factor_model hull_white indices macro"),
    **moved_into("alm_jax.economy", "models", "macro_calibration macro_uncertainty shared_variance volatility yearly"),
    **moved_into("alm_jax.valuation", "book", "basis columns contracts layout sample"),
    "alm_jax.valuation.movement_steps": "alm_jax.valuation.movement.steps",
    "alm_jax.valuation.roll": "alm_jax.valuation.movement.roll",
    "alm_jax.valuation.stressed_flows": "alm_jax.valuation.by_date",
}


class FormerNames(MetaPathFinder, Loader):
    """It goes first in `sys.meta_path`, or Python would load the modules of a moved package a second time."""

    def __init__(self, moved: Mapping[str, str]) -> None:
        self._moved = moved

    def _present_name(self, name: str) -> str | None:
        package, _, module = name.rpartition(".")
        return self._moved.get(name) or (f"{self._moved[package]}.{module}" if package in self._moved else None)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return None if self._present_name(name) is None else ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(self._present_name(module.__name__)))
