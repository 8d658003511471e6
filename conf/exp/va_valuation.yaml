# @package _global_
defaults:
  - /schema: va_valuation
  - /env: valuation_basis
  - /market: five_indices
  - _self_
  - /preset: default
  - optional /preset/va_valuation@_global_: ${preset}

scenarios: 1000           # any even number, unless inputs.scenarios is given. A power of two suits Sobol's points best
sampling: sobol           # or antithetic
tolerance: null           # add scenarios until the book's standard error is below this share of its gross guarantees
most_scenarios: 65536     # but go no further than this
sample_contracts: 190     # of the sample book, unless inputs.book is given
sample: gan_valdez        # or mixed, of which half is for life and half is charged on the base
precision: float32
chunk: 0                  # contracts in a block; 0 chooses. It changes results only by rounding
totals_only: false        # true deals the scenarios out among a large book's contracts, and writes no contracts.csv
group_by: []              # columns of the book: write groups.csv
greeks: true
stress: true
trace: null               # a contract's id: write it month by month to trace.csv
trace_scenarios: 5        # in so many of the first scenarios
export_scenarios: false   # write scenarios.parquet, which inputs.scenarios reads

# With inputs.previous, an earlier run:
movement:
  months: null            # since then. By default from the two books' valuation dates
  returns: null           # each index's total return over that time, by name or in the order of market.indices

# Each reuses the scenarios. equity, volatility and rates are shifts; mortality and lapse are multiples.
stresses:
  equity_down_30: {equity: -0.3}
  equity_up_10: {equity: 0.1}
  rates_down_100bp: {rates: -0.01}
  rates_up_100bp: {rates: 0.01}
  mortality_up_15: {mortality: 1.15}
  mortality_down_20: {mortality: 0.8}
  lapse_up_50: {lapse: 1.5}
  lapse_down_50: {lapse: 0.5}
  volatility_up_5: {volatility: 0.05}
  crash: {equity: -0.3, volatility: 0.1, rates: -0.01}
