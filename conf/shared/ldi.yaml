# @package _global_
defaults:
  - /env@env: pension_plan
  - /agent@agent: dqn_pension
  - _self_

training_scenarios: 20000
validation: {scenarios: 2000, checks: 20}
test_scenarios: 5000
without_factors: true     # also train an agent that cannot see the economic factors
supervised_check: false   # the check of the report's section 4.3
paths: null               # test scenarios to write to paths.parquet; null for all

frontier:
  divisions: 50
  scenarios: 1000         # the first of the test scenarios
  years: [1, 3, 5, 10]
  level: 0.95             # of VaR and CTE
  risk_aversion: 2.0      # utility = return − this × risk²
