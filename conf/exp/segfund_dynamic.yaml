# @package _global_
defaults:
  - /schema: segfund_dynamic
  - /env: segregated_three_assets
  - /agent: ddpg_segregated_fund
  - /agent@fixed_mix: pathwise_opening_mix
  - _self_
  - /preset: default
  - optional /preset/segfund_dynamic@_global_: ${preset}

env: {penalty: 3.0}         # a single year counts a thirtieth, and a learner would pay 1 to break the bound
pathwise: {updates: 800, lanes: 128, learning_rate: 0.005, hidden: [32, 32]}
fixed_mix: {updates: 100}   # refines the two baselines, beside a search of the grid
parameter_noise: true
warm_up_divisions: 5
grid_divisions: [10]
training_scenarios: 20000
validation: {scenarios: 1000, checks: 20}
test_scenarios: 5000
paths: null                 # test scenarios to write to paths.parquet; null for all
