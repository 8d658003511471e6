"""Lifetime withdrawals to the end of the mortality table, on 1,000 scenarios."""

from functools import partial

import numpy as np

from alm_jax.valuation import Basis, Contracts, VM21Lapse, sample_lifetime_book, sample_mortality, value_book
from experiments.benchmarks.timing import Figures, in_new_process, time_and_memory
from experiments.benchmarks.valuation import SCENARIOS, simulated_economy


def value(contracts: int, greeks: bool, on_base: bool = True) -> float:
    """On five funds, with dynamic lapses. Half have a death benefit, and with `on_base` half a charge on the base."""
    book = sample_lifetime_book(contracts)
    if not on_base:
        del book["fee_basis"]
    basis = Basis(sample_mortality(), lapse_rates=[0.04], dynamic_lapse=VM21Lapse())
    economy = simulated_economy(SCENARIOS, 5, 0.15, Contracts(book, basis).months)
    net_liability = value_book(book, basis, economy, greeks=greeks).net_liability
    assert np.isfinite(net_liability)
    return net_liability


def measure() -> Figures:
    """Each in a new process, with its compilation."""
    timed = partial(in_new_process, time_and_memory, value)
    runs = {
        "values": timed(10_000, False),
        "with_greeks": timed(10_000, True),
        "ten_times_the_contracts": timed(100_000, False),
        "values_charged_on_the_account": timed(10_000, False, False),
        "with_greeks_charged_on_the_account": timed(10_000, True, False),
    }
    plain = runs["values"]["seconds"]
    return runs | {
        "greeks_over_values": runs["with_greeks"]["seconds"] / plain,
        "ten_times_over_once": runs["ten_times_the_contracts"]["seconds"] / plain,
    }
