# @package _global_
defaults:
  - /schema: va_capital
  - /env: valuation_basis
  - /market: five_indices
  - /shared/fitted_book@_global_
  - _self_
  - /preset: default
  - optional /preset/va_capital@_global_: ${preset}

market: {risk_premium: 0.04}      # illustrative
regression: {scenarios: 8192, steps: 9000}

level: 0.995                      # of the percentile of the year's loss
scenarios: 200000                 # real-world ones, of that year
tolerance: 0.02                   # the proxy fails if it is further than this share from full revaluation
today_scenarios: 4096             # for today's value, and for the allocation to products
tuning_scenarios: 1024            # for the hedge's bond and no-trade bands

nested:
  scenarios: 64                   # risk-neutral ones, from each year's end that is revalued
  most: 1024                      # year's ends that may be revalued around the percentile

standard_formula:
  rules: solvency2_2016           # or solvency2_2027, unless inputs.rules is given
  scenarios: 8192
  sampling: sobol                 # or antithetic
  type_2: []                      # equity indices of type 2. The others are of type 1
  symmetric_adjustment: 0.0

reserve:
  scenarios: 5120                 # unless inputs.scenarios is given
  error_factor: 0.1
