# @package _global_
defaults:
  - /schema: segfund_three_assets
  - /env: segregated_three_assets
  - /agent: ddpg_opening_mix
  - /agent@pathwise: pathwise_opening_mix
  - _self_
  - /preset: default
  - optional /preset/segfund_opening@_global_: ${preset}

parameter_noise: true       # false: multiplicative noise on the action
warm_up_divisions: 5        # a grid of 21 mixes
grid_divisions: [5, 10, 20, 50, 100]
validation: {scenarios: 500, checks: 300}   # the fixed scenarios, on which every method searches
test_scenarios: 5000
paths: null                 # test scenarios to write to paths.parquet; null for all
