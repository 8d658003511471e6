# @package _global_
defaults:
  - /schema: va_book_hedge
  - /env: valuation_basis
  - /market: five_indices
  - /shared/fitted_book@_global_
  - /agent: pathwise_book
  - /agent@ppo: ppo_book
  - _self_
  - /preset: default
  - optional /preset/va_book_hedge@_global_: ${preset}

# A second factor lets the curve twist, and adds the key-rate hedge. Try second_volatility=0.007.
market:
  rates: {second_volatility: 0.0, second_reversion: 0.5, factor_correlation: -0.6}

hedge:
  swaps: []                 # a ladder of interest rate swaps, in whole years, as [2, 5, 10, 30]
  variance_swap: 1.0        # its term in years, or null for none
  swap_cost_multiple: 40    # times hedge.cost, on its fixed leg
  holdings: {}              # the notionals held now, as in +hedge.holdings.US=-9e6
  months: null              # the horizon. By default until the book has run off
  objective: mean_square    # or tail, for the mean of the worst 5%
  whole_profit_weight: 0.4  # the rest of the learner's objective is the monthly rewards
  learner: pathwise         # or ppo

training_scenarios: 6144
validation: {scenarios: 2048, checks: 8}
test_scenarios: 5120
check_scenarios: 512        # from each state that is revalued in full

robustness:
  volatility_multiple: 1.25
  correlation_multiple: 0.75
  lapse_multiple: 1.5
  extra_lapses: 0.01        # yearly, on top of that

# With inputs.prices:
history:
  dividend_yield: 0.0       # added to the price returns, yearly and continuous
  half_life_days: 16        # of realised variance, unless inputs.implied_volatility is given
  worst_windows: 4          # so many are revalued in full
