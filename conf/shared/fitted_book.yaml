# @package _global_
# What the studies that fit a book's value along paths have in common. The market is illustrative.
market:
  model: heston
  heston: {shared: true}
  rates: {volatility: 0.007}

sample_contracts: 190       # of the sample book, unless inputs.book is given
totals_only: false          # true takes a weighted sample of a large book, and shows its error
representatives: 1000       # contracts in that sample
batch: 1024                 # scenarios that are projected at a time

# The fit of the book's value and Greeks.
regression:
  scenarios: 16384
  steps: 12000
  rounds: 6                 # each takes more noise out of the labels
  hidden: [64, 64, 64]
  learning_rate: 0.005

hedge:
  futures: null             # the indices that can be traded. By default all that the book holds
  bonds: [5, 10, 30]        # terms of zero-coupon bonds, in years
  cost: 0.0005              # of a future's notional traded. 0 turns all costs off
  bond_cost_multiple: 0.1   # times that, for each year of a bond's term
