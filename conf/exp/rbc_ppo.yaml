# @package _global_
defaults:
  - /schema: rbc_ppo
  - /env: singapore_insurer
  - /market: singapore_factors
  - /agent: ppo_capital
  - _self_
  - /preset: default
  - optional /preset/rbc_ppo@_global_: ${preset}

head: logits              # where PPO's noise goes: logits, or weights as in the thesis
scenarios: 15000          # split 70/15/15 into training, validation and test
checks: 20                # of the policy on the validation scenarios; the best is kept
look_aheads: [1, 2, 3, 4, 5, 6, 12, 60]                   # months, for the mean-variance baselines
no_trade_zones: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35]   # of the ratio, for car_rule
export_scenarios: false   # write the scenarios to the run folder, in the layout of inputs.scenarios
paths: null               # test scenarios to write to paths.parquet; null for all
