quarters: 40
valuation_date: "2016-12-31"
liabilities: 10000000     # the plan is scaled to this today; null keeps the census's own size
funding_ratio: 1.0

# The report's Table 1. Rates are yearly, and lists go by occupation.
rules:
  accrual: 0.01
  averaging_years: 5
  vesting_years: 3
  turnover: [0.05, 0.04, 0.03, 0.02, 0.01]
  wage_multiples: [0.9, 1.0, 1.1, 1.2, 1.5]
  cola_share: 0.8
  cola_cap: 0.05
  lump_sum_share: 0.1
  lump_sum_rate: 0.04
  improvement: 0.01
  open_to_accrual: true
sponsor_adjustment: 0.0   # of contributions, for each unit of the sponsor's excess equity return

assets: [aa_bonds, large_cap]
bounds: {}                # as in +env.bounds.large_cap=[0,0.6]
divisions: 50             # weights are multiples of one over this
moves: false              # true: move one such step between two assets, or hold
delayed: false            # true: a choice takes effect only after the coming quarter's return
cost: 0.001
reward: funding_ratio     # or asset_return, or surplus
loss_multiple: 1.5
discount: 0.99
history: 3                # quarters in the state
factors_visible: true
