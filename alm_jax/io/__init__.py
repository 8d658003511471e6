"""Readers of users' files. Each takes a path or a DataFrame, and its `read.` options as keywords.

Bad input raises `InputError`. How a file was understood is logged to the `alm_jax.io` logger at level INFO, and
anything doubtful is an `InputWarning`.
"""

from alm_jax.economy.scenario_set import ScenarioSet
from alm_jax.io.actuarial.cashflows import read_cashflows
from alm_jax.io.actuarial.census import read_census
from alm_jax.io.actuarial.improvement import read_improvement
from alm_jax.io.actuarial.mortality import read_mortality
from alm_jax.io.actuarial.rule_files import read_rules
from alm_jax.io.books.book import read_book
from alm_jax.io.books.exits import read_exits
from alm_jax.io.books.fund_map import read_fund_map
from alm_jax.io.books.liability_files import load_liability, save_liability
from alm_jax.io.books.product_table import ProductTable, read_product_table, read_surrender_table
from alm_jax.io.company.assumptions import read_assumptions, read_correlation, read_transitions
from alm_jax.io.company.liability_flows import read_liability_flows
from alm_jax.io.company.policies import read_policies
from alm_jax.io.company.positions import read_assets
from alm_jax.io.market.calibration import read_calibration
from alm_jax.io.market.curves import read_curve
from alm_jax.io.market.desk_files import read_hedge_positions, read_index_levels, read_volatilities
from alm_jax.io.market.economy_files import economy_record, read_economy
from alm_jax.io.market.holdings import read_holdings
from alm_jax.io.market.options import read_options
from alm_jax.io.market.prices import read_price_histories, read_prices
from alm_jax.io.market.rate_histories import read_implied_volatility, read_yields
from alm_jax.io.market.returns import read_returns
from alm_jax.io.market.scenario_files import scenario_table, write_scenarios
from alm_jax.io.market.scenarios import read_scenarios
from alm_jax.io.market.swaptions import read_swaptions

__all__ = [
    "ProductTable",
    "ScenarioSet",
    "economy_record",
    "load_liability",
    "read_assets",
    "read_assumptions",
    "read_book",
    "read_calibration",
    "read_cashflows",
    "read_census",
    "read_correlation",
    "read_curve",
    "read_economy",
    "read_exits",
    "read_fund_map",
    "read_hedge_positions",
    "read_holdings",
    "read_implied_volatility",
    "read_improvement",
    "read_index_levels",
    "read_liability_flows",
    "read_mortality",
    "read_options",
    "read_policies",
    "read_price_histories",
    "read_prices",
    "read_product_table",
    "read_returns",
    "read_rules",
    "read_scenarios",
    "read_surrender_table",
    "read_swaptions",
    "read_transitions",
    "read_volatilities",
    "read_yields",
    "save_liability",
    "scenario_table",
    "write_scenarios",
]
