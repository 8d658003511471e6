"""The benchmarks by name."""

import importlib

from experiments.benchmarks.timing import Figures

BENCHMARKS = {
    "ppo_sb3": "sb3.ppo",
    "ppo_rejax": "rejax_ppo.ppo",
    "eight_seeds_rejax": "rejax_ppo.eight_seeds",
    "ddpg_sb3": "sb3.ddpg",
    "dqn_sb3": "sb3.dqn",
    "deep_hedging_pfhedge": "deep_hedging.against_pfhedge",
    "valuation_lifelib": "valuation.against_lifelib",
    "valuation_numpy": "valuation.against_numpy",
    "greeks": "valuation.cost_of_greeks",
    "lifetime": "lifetime.measure",
    "heston_quantlib": "calibration.against_quantlib",
    "random_rates": "calibration.cost_of_random_rates",
    "company": "company.projection",
    "company_gradients": "company.cost_of_gradients",
    "company_quantlib": "company.against_quantlib",
    "insurer": "company.insurer",
    "strategy": "company.strategy",
    "term_book": "term_book.against_peers",
    "nested": "nested.against_plain_nesting",
    "steps_numpy": "steps.against_numpy",
    "limits": "limits.measure",
    "scale": "scale.measure",
    "sampling": "sampling.measure",
    "realistic_book": "commands.realistic_book",
    "a_million_contracts": "commands.a_million_contracts",
    "daily": "commands.daily",
    "hedge_and_capital": "commands.hedge_and_capital",
    "mixed_book": "commands.mixed_book",
    "mixed_book_with_lapses": "commands.mixed_book_with_lapses",
    "time_to_an_error": "commands.time_to_an_error",
    "start_up": "commands.start_up",
    "slowest_starts": "commands.slowest_starts",
    "device": "device.measure",
}
"""Each is imported only in the process that runs it, so that one peer's threads never slow another's race."""


def measure(name: str) -> Figures:
    module, function = BENCHMARKS[name].split(".")
    return getattr(importlib.import_module(f"experiments.benchmarks.{module}"), function)()
