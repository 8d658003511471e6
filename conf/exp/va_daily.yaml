# @package _global_
# The seed, the scenarios, env, market, read.book and all that is below are the previous run's, unless you give them.
defaults:
  - /schema: va_daily
  - /env: valuation_basis
  - /market: five_indices
  - _self_
  - /preset: default

date: null                # today, as YYYY-MM-DD. By default the files', or else the weekday after the previous run's
moves: {}                 # since then: an index's return by its name, rates and volatility, as -0.03, -3% or 10bp

scenarios: 1024
sampling: sobol

grid:                     # the shocks of all equities and of every rate that are crossed
  equities: [-0.2, -0.05, 0.0, 0.05]
  rates: [-0.005, 0.0, 0.005]

# How far each net Greek may be from 0, in the units of the table greeks. One left at null is this share of the largest
# of its kind in the liability, or what a lot adds if that is more. Gamma has no limit unless it is given one, and nor
# has Vega where no put is on offer.
limits: {share: 0.05, delta: null, key_rate: null, dv01: null, vega: null, gamma: null}

# All of this is illustrative. What is on offer counts only until inputs.positions says what is.
desk:
  levels: {}              # today's, by index, unless inputs.levels has them
  multiplier: 50          # of a future on each equity index that the book holds
  swaps: [1, 2, 3, 5, 7, 10, 15, 30]
  swap_lot: 10000         # of notional
  future_cost: 0.0002     # of the notional traded
  rate_cost: 0.25         # in basis points of yield, for swaps and bond futures
  volatility_cost: 0.25   # in points of volatility, for puts
