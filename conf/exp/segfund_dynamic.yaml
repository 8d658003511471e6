# @package _global_
defaults:
  - /schema: segfund_dynamic
  - /env: segregated_three_assets
  - /agent: ddpg_segregated_fund
  - _self_
  - /preset: default
  - optional /preset/segfund_dynamic@_global_: ${preset}

bounded: true               # every strategy is held to env.bounds. With false, only env.penalty holds it
env: {penalty: 3.0}         # a single year counts a thirtieth, and a learner would pay 1 to break the bound
pathwise: {updates: 800, lanes: 128, learning_rate: 0.005, hidden: [32, 32]}
refinements: 8              # rounds of local search for each baseline, from the best mix of the grid
parameter_noise: true
warm_up_divisions: 5
grid_divisions: [10]
training_scenarios: 20000
validation: {scenarios: 1000, checks: 20}
test_scenarios: 5000
paths: null                 # test scenarios to write to paths.parquet; null for all
