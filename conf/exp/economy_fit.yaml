# @package _global_
defaults:
  - /schema: economy_fit
  - /market: five_indices
  - _self_
  - /preset: default
  - optional /preset/economy_fit@_global_: ${preset}

scenarios: 20000          # for the checks by simulation, and for the calibration points
horizon_years: 30         # how long a book runs: the checks go so far, and extrapolation is measured to it
dividend_yield: 0.0       # yearly and continuous, added to the returns of inputs.prices
