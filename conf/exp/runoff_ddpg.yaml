# @package _global_
defaults:
  - /schema: runoff_ddpg
  - /env: runoff
  - /agent: ddpg_runoff
  - _self_
  - /preset: default
  - optional /preset/runoff_ddpg@_global_: ${preset}

training_scenarios: 10000   # on which the constant mix is chosen
test_scenarios: 50000
validation: {scenarios: 10000, checks: 15}
paths: null                 # test scenarios to write to paths.parquet; null for all

# DDPG trains on short stretches from random years and funding levels. Off, it plays whole run-offs.
practice:
  enabled: true
  years: 4
  spread: 0.4               # of the log funding level

optimum:
  levels: 701               # of funding
  mixes: 48                 # along the efficient frontiers
