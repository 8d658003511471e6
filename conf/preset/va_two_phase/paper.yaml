# The authors' own run, and Table 16, with 1e8 steps for each learner. docs/annuity.md lists the departures.
env: {reward: anchor}
market: {fair_fee: true}
agent:
  updates: 12207
  lanes: 4
  horizon: 2048
  epochs: 10
  minibatches: 16
  shuffle: steps
  stagger: false
  learning_rate: 1.0e-5
  final_learning_rate: 1.0
  adam_epsilon: 1.0e-5      # that of Stable Baselines
  gae_lambda: 0.95
  clip: 0.18
  value_clip: 0.18
  value_weight: 0.125       # their 0.25, on half the squared error
  entropy_weight: 0.01
  normalise_within: minibatch
  reward_scale: 1.4161      # 1.19 squared, which leaves rewards in money
  noise: 0.84               # one index unit
  learn_noise: true
  noise_by_state: false
  initialisation: orthogonal
  shared: [32, 64, 128]
  hidden: [64, 32]
  scales:                   # the log of the account, and the others as they are
    log_moneyness: [-4.60517, 1]
    portfolio: [0, 1]
    survivors: [0, 1]
    term: [0, 1]
    scaled_moneyness: null
deep_hedging:
  updates: 24802
  lanes: 16
  learning_rate: 0.0001
  final_learning_rate: 1.0
  hidden: [32, 64, 128, 64, 32]
  activation: relu
validation: {checks: 100}
test_scenarios: 5000
online:
  trajectories: 1000
  scenarios: 500
  rolling_trajectories: null
  rolling_contract: new     # as the spreads in their Table 15 show
  batch: 50
  agent: {noise: 0.84, noise_by_state: false}   # the network scales that noise as it learned to
