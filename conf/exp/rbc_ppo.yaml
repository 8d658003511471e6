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
second_penalty: null      # also train ppo_second, with this in place of env.penalty
scenarios: 15000          # split 70/15/15 into training, validation and test
checks: 20                # of the policy on the validation scenarios; the best is kept
look_aheads: [1, 2, 3, 4, 5, 6, 12, 60]                   # months, for the mean-variance baselines
no_trade_zones: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35]   # of the ratio, for car_rule
export_scenarios: false   # write the scenarios to the run folder, in the layout of inputs.scenarios
paths: null               # test scenarios to write to paths.parquet; null for all

# For ppo_constrained and capital_optimal, which seek the most wealth within two limits. null leaves both out.
constraint:
  floor: null             # of the capital ratio. By default 1.75
  share: 0.99             # of the months, which must end at or above it
  worst_wealth: null      # the least mean final wealth of the worst 5%. By default that of car_rule
  margin: 2.0             # standard errors, by which both limits must be met on the validation scenarios
  look_aheads: [3, 12, 60]               # months, for capital_optimal's expected returns
  no_trade_zones: [0, 0.1, 0.2, 0.35]  # the sum of the weights' distances that it leaves untraded
  risk_aversions: [0, 3, 4, 4.5, 5, 6, 8]   # prices of variance, among which each strategy is tuned
  gearing_powers: [0, 2, 3]              # capital_optimal's price moves with this power of wealth over surplus
  training_buffer: 0.25   # above the floor, while PPO trains. Each strategy's own is then tuned
  agent:
    updates: 600
    lanes: 512
    horizon: 16
    epochs: 2
    minibatches: 8
    learning_rate: 0.003
    discount: 0.5
    gae_lambda: 0.5
    reward_scale: 50
    noise: 0.3
    final_noise: 0.1
    hidden: [32, 32]
