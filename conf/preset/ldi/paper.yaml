# Table 3: 800 scenarios, and 200 passes of 32 batches. The networks' sizes are only in a figure, so ours stay.
env: {loss_multiple: 1.0, cost: 0.0}
training_scenarios: 800
agent:
  updates: 800
  lanes: 1
  gradient_steps: 8
  batch: 1000
  capacity: 800
  optimiser: rmsprop
  learning_rate: 0.01
  discount: 0.99
  target_period: 10
  double: false
  use_action_features: false
  exploration_decay: 25     # 1,000 quarters
  reward_scale: 1
