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
history_quarters: 104     # to which the economy was fitted. It sets the size of the estimation error

# dqn_robust is trained across economies that are redrawn within that error. null leaves it out.
robust:
  economies: 80
  share_without_timing: 0.85   # of them, in which nothing predicts one fund's return over another's

frontier:
  divisions: 50
  scenarios: 1000         # the first of the test scenarios
  years: [1, 3, 5, 10]
  level: 0.95             # of VaR and CTE
  risk_aversion: 2.0      # utility = return − this × risk²
  risk_aversions: [0.5, 1, 2, 5, 10]   # for each of which the best constant mix is given
