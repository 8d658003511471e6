# Tables 6, 11 and 16, with 1e8 steps for each learner. docs/annuity.md lists the departures.
env: {reward: anchor}
agent:
  updates: 48828
  lanes: 64
  horizon: 32
  minibatches: 1
  optimiser: sgd
  learning_rate: 0.07
  final_learning_rate: 1.0
  gae_lambda: 1.0
  clip: 0.18
  value_weight: 0.25
  entropy_weight: 0.01
  learn_noise: true
  shared: [32, 64, 128]
  hidden: [64, 32]
  activation: relu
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
  batch: 50
  agent: {noise: 0.2}
