"""Readers of users' files. Each takes a path or a DataFrame, and its `read.` options as keywords.

Bad input raises `InputError`. How a file was understood is logged to the `alm_jax.io` logger at level INFO, and
anything doubtful is an `InputWarning`.
"""

from alm_jax.economy.scenario_set import ScenarioSet
from alm_jax.io.book import read_book
from alm_jax.io.calibration import read_calibration
from alm_jax.io.cashflows import read_cashflows
from alm_jax.io.census import read_census
from alm_jax.io.curves import read_curve
from alm_jax.io.economy_files import economy_record, read_economy
from alm_jax.io.fund_map import read_fund_map
from alm_jax.io.holdings import read_holdings
from alm_jax.io.improvement import read_improvement
from alm_jax.io.liability_files import load_liability, save_liability
from alm_jax.io.mortality import read_mortality
from alm_jax.io.options import read_options
from alm_jax.io.prices import read_price_histories, read_prices
from alm_jax.io.product_table import ProductTable, read_product_table, read_surrender_table
from alm_jax.io.rate_histories import read_implied_volatility, read_yields
from alm_jax.io.returns import read_returns
from alm_jax.io.rule_files import read_rules
from alm_jax.io.scenario_files import scenario_table, write_scenarios
from alm_jax.io.scenarios import read_scenarios
from alm_jax.io.swaptions import read_swaptions

__all__ = [
    "ProductTable",
    "ScenarioSet",
    "economy_record",
    "load_liability",
    "read_book",
    "read_calibration",
    "read_cashflows",
    "read_census",
    "read_curve",
    "read_economy",
    "read_fund_map",
    "read_holdings",
    "read_implied_volatility",
    "read_improvement",
    "read_mortality",
    "read_options",
    "read_price_histories",
    "read_prices",
    "read_product_table",
    "read_returns",
    "read_rules",
    "read_scenarios",
    "read_surrender_table",
    "read_swaptions",
    "read_yields",
    "save_liability",
    "scenario_table",
    "write_scenarios",
]
